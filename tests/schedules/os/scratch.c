/* Holds the collectors' lists to the room that was promised for them (lib/memory/scratch.h). The
 * linker sends the library's calls through here. */
#include "memory/list.h"
#include "os/system.h"
#include "report.h"

enum { MOST_CHUNKS = 4096, MOST_ENTRIES = 512 };

struct uk_chunk *__real_uk_scratch_take(struct uk_scratch *scratch);
struct uk_chunk *__wrap_uk_scratch_take(struct uk_scratch *scratch);
void __real_uk_scratch_return(struct uk_scratch *scratch, struct uk_chunk *chunk);
void __wrap_uk_scratch_return(struct uk_scratch *scratch, struct uk_chunk *chunk);
void __real_uk_list_shrink(struct uk_chunk_cache *cache, struct uk_list *list);
void __wrap_uk_list_shrink(struct uk_chunk_cache *cache, struct uk_list *list);

static const struct uk_chunk *taken[MOST_CHUNKS];
static size_t taken_count;
static bool audits_entries;

void scratch_begin(bool audit_entries)
{
    taken_count = 0;
    audits_entries = audit_entries;
}

struct uk_chunk *__wrap_uk_scratch_take(struct uk_scratch *scratch)
{
    struct uk_chunk *chunk = __real_uk_scratch_take(scratch);
    REQUIRE(taken_count < UK_MIN(scratch->promised, MOST_CHUNKS), "scratch",
            "%zu chunks are out and %zu were promised", taken_count + 1, scratch->promised);
    chunk->count = 0;
    taken[taken_count++] = chunk;
    return chunk;
}

void __wrap_uk_scratch_return(struct uk_scratch *scratch, struct uk_chunk *chunk)
{
    size_t place = 0;
    while (place < taken_count && taken[place] != chunk)
        place++;
    REQUIRE(place < taken_count, "scratch", "the chunk at %p is returned twice", (void *)chunk);
    taken[place] = taken[--taken_count];
    __real_uk_scratch_return(scratch, chunk);
}

/* A spare chunk has no entries, whatever it held last. */
void __wrap_uk_list_shrink(struct uk_chunk_cache *cache, struct uk_list *list)
{
    list->top->count = 0;
    __real_uk_list_shrink(cache, list);
}

/* Small programs come nowhere near the total that was promised, but they do reach the worst case
 * for one object. */
void scratch_audit(void)
{
    const uk_object *listed[MOST_ENTRIES];
    size_t count = 0;
    for (size_t i = 0; audits_entries && i < taken_count; i++) {
        for (size_t entry = 0; entry < taken[i]->count && count < MOST_ENTRIES; entry++) {
            const uk_object *object = uk_entry_object(taken[i]->entries[entry]);
            if (!object)
                continue;
            /* A free slot's page may go, and take its promise with it. */
            REQUIRE(object->traits & UK_IN_USE, "scratch",
                    "a list still names the freed object at %p", uk_payload(object));
            unsigned times = 1;
            for (size_t earlier = 0; earlier < count; earlier++)
                times += listed[earlier] == object;
            REQUIRE(times <= UK_ENTRIES_PER_SLOT, "scratch", "the object at %p is on %u lists",
                    uk_payload(object), times);
            listed[count++] = object;
        }
    }
}
