#include "collectors/common/audit.h"

#include <errno.h>

#include "memory/layout.h"
#include "platform/error.h"

struct uk_recount {
    uint64_t links;
    unsigned buffers, finalizable;
    bool covered;
    uk_object *next; /* in `reached` */
};

static struct uk_recount *recount_of(const struct uk_audit *audit, const uk_object *object)
{
    return &audit->recounts[uk_slot_number(object)];
}

static bool broken(const char *invariant, const uk_object *object, const char *how)
{
    return uk_fail(EFAULT, "invariant %s is broken: the %s at %p %s", invariant,
                   uk_type_name(uk_kind_of(object)->type), uk_payload(object), how);
}

void uk_audit_buffer(struct uk_audit *audit, const struct uk_list *buffer)
{
    struct uk_reader reader = read_list(buffer);
    for (const uk_object *object; (object = next_object(&reader));)
        recount_of(audit, object)->buffers++;
}

void uk_audit_suspects(struct uk_audit *audit, const struct uk_suspects *suspects)
{
    uk_audit_buffer(audit, &suspects->candidates);
    struct uk_reader reader = read_list(&suspects->finalizable);
    for (const uk_object *object; (object = next_object(&reader));)
        recount_of(audit, object)->finalizable++;
}

bool uk_audit_begin(struct uk_audit *audit, const struct uk_agenda *agenda, size_t slots)
{
    *audit = (struct uk_audit){.recounts = uk_os_alloc((slots + 1) * sizeof(struct uk_recount))};
    if (!audit->recounts)
        return uk_fail(ENOMEM, "uk_verify: out of memory");
    uk_audit_suspects(audit, &agenda->suspects);
    uk_audit_buffer(audit, &agenda->tenured);
    return true;
}

static bool recount_links(uk_object *object, void *audit)
{
    uint64_t visited = 0;
    struct uk_walk walk = walk_links(object);
    for (const uk_object *target; (target = next_target(&walk, &visited));)
        recount_of(audit, target)->links++;
    return true;
}

static bool check_object(uk_object *object, void *audit)
{
    const struct uk_recount *recount = recount_of(audit, object);
    if (object->state & DEAD) /* it awaits its destroy callback, and `word` is not ours */
        return recount->links == 0 || broken("dead-unreachable", object, "is dead and linked to");
    if (recount->buffers != !!(object->state & BUFFERED))
        return broken("buffered", object, "is not in exactly one buffer while BUFFERED");
    if (uk_has(object, UK_PERMANENT))
        return true;
    if (object->state & SPILLED ? links_to(object) < recount->links
                                : links_to(object) != recount->links)
        return broken("exact-counts", object, "has a wrong link count");
    if (recount->finalizable != is_unreferenced(object))
        return broken("freed-once", object,
                      "is not waiting for finalization exactly while unreferenced");
    bool waits = is_candidate(object) || colour_of(object) == ORANGE;
    if ((object->state & STACKED) || (colour_of(object) != BLACK && !waits))
        return broken("no-colour-left", object, "has the mark of a round that has ended");
    return !waits || recount->buffers != 0 ||
           broken("buffered", object, "is a candidate and in no buffer");
}

static void reach(struct uk_audit *audit, uk_object *object)
{
    struct uk_recount *recount = recount_of(audit, object);
    if (!recount->covered) {
        recount->covered = true;
        recount->next = audit->reached;
        audit->reached = object;
    }
}

static bool cover_from(uk_object *object, void *context)
{
    struct uk_audit *audit = context;
    if (object->roots != 0 || colour_of(object) != BLACK || (object->state & DEAD) ||
        uk_has(object, UK_PERMANENT) || is_unreferenced(object))
        reach(audit, object);
    for (uint64_t visited = 0; audit->reached;) {
        struct uk_walk walk = walk_links(audit->reached);
        audit->reached = recount_of(audit, audit->reached)->next;
        for (uk_object *target; (target = next_target(&walk, &visited));)
            reach(audit, target);
    }
    return true;
}

static bool check_covered(uk_object *object, void *audit)
{
    return recount_of(audit, object)->covered ||
           broken("covered", object,
                  "is garbage that no candidate leads to; is a type wrongly UK_ACYCLIC?");
}

bool uk_audit_end(struct uk_audit *audit, struct uk_memory *memory)
{
    bool sound = uk_each_object(memory, recount_links, audit) &&
                 uk_each_object(memory, check_object, audit) &&
                 uk_each_object(memory, cover_from, audit) &&
                 uk_each_object(memory, check_covered, audit);
    uk_os_free(audit->recounts);
    return sound;
}
