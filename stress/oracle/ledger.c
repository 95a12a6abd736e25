/* Unless they say otherwise, atomics here are relaxed and pair with nothing, on purpose. Any
 * ordering that the oracle added could hide a race in the library from the processor and from
 * ThreadSanitizer. A record's state is one word, so its changes need no order beyond the one that
 * the library promises. */
#include "oracle/ledger.h"

#include <cli.h>
#include <inttypes.h>
#include <stdatomic.h>
#include <stdlib.h>

enum { PAGE_RECORDS = 1024, MAX_PAGES = 1 << 20 };

/* A state is flags, roots and a generation. The generation is odd while the object lives. An id is
 * the record's index above its generation. */
#define GENERATION UINT64_C(0xffffffff)
#define ONE_ROOT (UINT64_C(1) << 32)
#define ROOTS (ONE_ROOT * 0xfffffff)
#define FLAG(flag) ((uint64_t)(flag) << 60)

struct record {
    _Atomic uint64_t state;
    void *object;
    uint64_t mark;
};

static _Atomic(struct record *) pages[MAX_PAGES];
static atomic_uint pages_used;

static struct record *find_record(uint64_t index)
{
    if (index / PAGE_RECORDS >= MAX_PAGES)
        return NULL;
    /* Pairs with the release in add_pages, which is too rare to hide anything. */
    struct record *page = atomic_load_explicit(&pages[index / PAGE_RECORDS], memory_order_acquire);
    return page ? &page[index % PAGE_RECORDS] : NULL;
}

static struct record *record_at(uint64_t index)
{
    struct record *record = find_record(index);
    if (!record)
        fail("an object's payload was overwritten, or is in use after it was freed");
    return record;
}

static _Atomic uint64_t *state_of(node_id id)
{
    return &record_at(id >> 32)->state;
}

static bool describes(uint64_t state, node_id id)
{
    return (id & 1) && (state & GENERATION) == (id & GENERATION);
}

/* Zero if the object is dead. */
static uint64_t live_state(node_id id)
{
    uint64_t state = atomic_load_explicit(state_of(id), memory_order_relaxed);
    return describes(state, id) ? state : 0;
}

void book_open(struct book *book)
{
    *book = (struct book){0};
    pthread_mutex_init(&book->lock, NULL);
}

void book_close(struct book *book)
{
    pthread_mutex_destroy(&book->lock);
    free(book->pages);
}

static void add_pages(struct book *book, size_t count)
{
    book->pages = resize(book->pages, book->page_count + count, sizeof *book->pages);
    while (count--) {
        unsigned page = atomic_fetch_add_explicit(&pages_used, 1, memory_order_relaxed);
        if (page >= MAX_PAGES)
            give_up("more objects at once than the oracle can record");
        /* Pairs with the acquire in find_record. */
        atomic_store_explicit(&pages[page], allocate(PAGE_RECORDS, sizeof(struct record)),
                              memory_order_release);
        book->pages[book->page_count++] = page;
    }
}

/* Sweeps the book in a circle. Growing after a poor sweep keeps the cost per record constant. */
static uint64_t next_index(struct book *book)
{
    if (book->cursor == book->page_count * PAGE_RECORDS) {
        if (book->filled <= book->cursor / 4)
            add_pages(book, book->page_count / 2 + 1);
        else
            book->cursor = book->filled = 0;
    }
    size_t at = book->cursor++;
    return (uint64_t)book->pages[at / PAGE_RECORDS] * PAGE_RECORDS + at % PAGE_RECORDS;
}

node_id ledger_enter(struct book *book, void *object)
{
    uint64_t index, state;
    pthread_mutex_lock(&book->lock);
    do {
        index = next_index(book);
        state = atomic_load_explicit(&record_at(index)->state, memory_order_relaxed);
    } while (state & 1);
    struct record *record = record_at(index);
    record->object = object;
    /* An addition, so that it continues the release sequence of ledger_destroy. */
    atomic_fetch_add_explicit(&record->state, 1 + ONE_ROOT, memory_order_relaxed);
    book->filled++;
    pthread_mutex_unlock(&book->lock);
    return index << 32 | (state + 1);
}

static uint64_t expect_alive(uint64_t state, node_id id)
{
    if (!describes(state, id))
        fail("object %" PRIx64 " was destroyed while the program could still reach it", id);
    return state;
}

void ledger_add_root(node_id id)
{
    expect_alive(atomic_fetch_add_explicit(state_of(id), ONE_ROOT, memory_order_relaxed), id);
}

void ledger_drop_root(node_id id)
{
    expect_alive(atomic_fetch_sub_explicit(state_of(id), ONE_ROOT, memory_order_relaxed), id);
}

bool ledger_set(node_id id, enum ledger_flag flag)
{
    uint64_t state = atomic_fetch_or_explicit(state_of(id), FLAG(flag), memory_order_relaxed);
    return expect_alive(state, id) & FLAG(flag);
}

void ledger_destroy(node_id id)
{
    /* Pairs with the acquire in ledger_known_dead, which only a suspected fault reaches. */
    uint64_t state =
        atomic_exchange_explicit(state_of(id), (id + 1) & GENERATION, memory_order_release);
    if (!describes(state, id))
        fail("object %" PRIx64 " was destroyed twice", id);
    if (state & ROOTS)
        fail("object %" PRIx64 " was destroyed while it had a root", id);
    if (state & FLAG(LEDGER_PERMANENT))
        fail("permanent object %" PRIx64 " was destroyed before its heap", id);
    if ((state & FLAG(LEDGER_FINALIZABLE)) && !(state & FLAG(LEDGER_FINALIZED)))
        fail("object %" PRIx64 " was destroyed without being finalized", id);
}

bool ledger_alive(node_id id)
{
    return live_state(id) != 0;
}

bool ledger_rooted(node_id id)
{
    return live_state(id) & (ROOTS | FLAG(LEDGER_PERMANENT));
}

bool ledger_has(node_id id, enum ledger_flag flag)
{
    return live_state(id) & FLAG(flag);
}

static bool is_later(uint64_t state, node_id id)
{
    return (int32_t)(uint32_t)(state - id) > 0;
}

bool ledger_known_dead(node_id id)
{
    struct record *record = find_record(id >> 32);
    if (!record || !is_later(atomic_load_explicit(&record->state, memory_order_relaxed), id))
        return false;
    /* Pairs with the release in ledger_destroy. */
    return is_later(atomic_load_explicit(&record->state, memory_order_acquire), id);
}

void *ledger_object(node_id id)
{
    return record_at(id >> 32)->object;
}

void ledger_each(void (*visit)(node_id id, void *context), void *context)
{
    uint64_t end = (uint64_t)atomic_load(&pages_used) * PAGE_RECORDS;
    for (uint64_t index = 0; index < end; index++) {
        uint64_t state = atomic_load_explicit(&record_at(index)->state, memory_order_relaxed);
        if (state & 1)
            visit(index << 32 | (state & GENERATION), context);
    }
}

bool ledger_mark(node_id id, uint64_t mark)
{
    struct record *record = record_at(id >> 32);
    bool marked = record->mark == mark;
    record->mark = mark;
    return marked;
}

static void make_mortal(node_id id, void *unused)
{
    (void)unused;
    atomic_fetch_and(state_of(id), ~FLAG(LEDGER_PERMANENT));
}

void ledger_end_permanence(void)
{
    ledger_each(make_mortal, NULL);
}

void ledger_clear(void)
{
    for (unsigned page = atomic_exchange(&pages_used, 0); page > 0; page--)
        free(atomic_exchange(&pages[page - 1], NULL));
}
