#include "world.h"

#include <stdlib.h>
#include <string.h>

static const struct node *node_of(const struct actor *actor)
{
    return &actor->world->scenario->nodes[actor - actor->world->actors];
}

static void *need(void *result)
{
    if (!result)
        give_up("%s", uk_error());
    return result;
}

/* ---- Reachability in the file's terms ---- */

void world_flood(struct world *world)
{
    const struct scenario *scenario = world->scenario;
    size_t depth = 0;
    for (size_t i = 0; i < scenario->node_count; i++)
        if (world->reached[i])
            world->stack[depth++] = i;
    while (depth != 0) {
        const struct node *node = &scenario->nodes[world->stack[--depth]];
        for (size_t i = node->first_edge; i < node->first_edge + node->edges; i++) {
            const struct edge *edge = &scenario->edges[i];
            if (world->ties[i].present && !edge->weak && !world->reached[edge->to]) {
                world->reached[edge->to] = true;
                world->stack[depth++] = edge->to;
            }
        }
    }
}

void world_flood_from_roots(struct world *world)
{
    for (size_t i = 0; i < world->scenario->node_count; i++) {
        const struct node *node = &world->scenario->nodes[i];
        const struct actor *actor = &world->actors[i];
        world->reached[i] =
            (node->rooted || node->counted_roots) && (actor->counted || actor->half);
    }
    world_flood(world);
}

static void flood_from(struct actor *actor)
{
    struct world *world = actor->world;
    memset(world->reached, 0, world->scenario->node_count * sizeof *world->reached);
    world->reached[actor - world->actors] = true;
    world_flood(world);
}

/* ---- Edges and roots ---- */

static void count_callback(void *holder, void *tie)
{
    (void)holder;
    ((struct tie *)tie)->callbacks++;
}

static void set_edge(struct world *world, size_t index, bool present)
{
    const struct edge *edge = &world->scenario->edges[index];
    const struct actor *from = &world->actors[edge->from];
    const struct actor *to = &world->actors[edge->to];
    size_t field = index - node_of(from)->first_edge;
    struct tie *tie = &world->ties[index];
    tie->present = present;
    if (edge->weak && !present) {
        uk_weak_free(tie->weak);
        tie->weak = NULL;
    } else if (edge->weak) {
        tie->weak =
            need(edge->callback ? uk_weak_watch(to->counted, from->counted, count_callback, tie)
                                : uk_weak_new(to->counted));
    } else if (edge->counted) {
        uk_store(from->counted, &from->counted->links[field], present ? to->counted : NULL);
    } else {
        traced_store(world->host, from->half, field, present ? to->half : NULL);
    }
}

/* One root on each half that there is. */
static void root(struct actor *actor)
{
    uk_retain(actor->counted);
    traced_root(actor->world->host, actor->half);
}

static void unroot(struct actor *actor)
{
    uk_release(actor->counted);
    traced_unroot(actor->world->host, actor->half);
}

/* On one side only, so that the pair has to keep the other. */
static void add_roots(struct actor *actor, bool traced_side, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (actor->half && (traced_side || !actor->counted))
            traced_root(actor->world->host, actor->half);
        else
            uk_retain(actor->counted);
    }
}

/* ---- Callbacks ---- */

static void destroy(void *object)
{
    atomic_store(&((struct counted *)object)->actor->destroyed, true);
}

static void sweep(void *bytes)
{
    struct actor *actor = *(struct actor **)bytes;
    if (actor)
        actor->swept = true;
}

static void finalize(void *object)
{
    struct actor *actor = ((struct counted *)object)->actor;
    struct world *world = actor->world;
    const struct node *node = node_of(actor);
    actor->finalized++;
    flood_from(actor);
    for (size_t i = 0; i < world->scenario->node_count; i++)
        if (world->reached[i] &&
            (atomic_load(&world->actors[i].destroyed) || world->actors[i].swept))
            actor->saw_damage = true;
    if (actor->saw_damage)
        return;
    if (node->resurrects != NO_NODE && world->reached[node->resurrects])
        add_roots(&world->actors[node->resurrects], false, 1);
    for (size_t i = node->first_edge; i < node->first_edge + node->edges; i++)
        if (world->scenario->edges[i].to == node->deletes)
            set_edge(world, i, false);
}

#define COUNTED_LAYOUT UK_LAYOUT(struct counted, UK_TAIL(links))

static const uk_type types[] = {
    [NO_FINALIZER] = {COUNTED_LAYOUT, .destroy = destroy},
    [MODERN] = {COUNTED_LAYOUT, .destroy = destroy, .finalize = finalize},
    [LEGACY] = {COUNTED_LAYOUT, .destroy = destroy, .finalize = finalize, .flags = UK_KEEP_CYCLES}};
static const uk_type scaffold_type = {COUNTED_LAYOUT};

/* ---- Building ---- */

static struct counted *new_counted(struct world *world, const uk_type *type, size_t links)
{
    return need(uk_new_sized(world->heap, type, sizeof(struct counted) + links * sizeof(uk_link)));
}

static void make_counted(struct actor *actor)
{
    const struct node *node = node_of(actor);
    actor->counted = new_counted(actor->world, &types[node->finalizer], node->edges);
    actor->counted->actor = actor;
}

static void make_actor(struct actor *actor)
{
    const struct node *node = node_of(actor);
    if (node->side != COUNTED_ONLY) {
        actor->half = traced_new(actor->world->host, node->edges, sizeof(struct actor *));
        *(struct actor **)traced_bytes(actor->half) = actor;
    }
    if (node->side != TRACED_ONLY && node->arrival != LINKED_AFTER_SNAPSHOT)
        make_counted(actor);
    if (actor->half && actor->counted)
        traced_pair(actor->world->host, actor->half, actor->counted);
    add_roots(actor, true, node->rooted);
    add_roots(actor, false, node->counted_roots);
}

/* Until a late pair is made, neither half keeps the other. */
static void need_counted(struct actor *actor)
{
    if (!actor->counted) {
        make_counted(actor);
        actor->lent = true;
    }
}

/* A program could not change what it cannot reach. Where the file asks for that, a root is lent. */
static void lend_roots(struct world *world)
{
    const struct scenario *scenario = world->scenario;
    for (size_t i = 0; i < scenario->node_count; i++) {
        size_t target = scenario->nodes[i].resurrects;
        if (target == NO_NODE)
            continue;
        flood_from(&world->actors[i]);
        if (!world->reached[target] && scenario->nodes[i].arrival != AFTER_SNAPSHOT)
            root(&world->actors[target]); /* the finalizer's own, for good */
    }
    world_flood_from_roots(world);
    for (size_t i = 0; i < scenario->edge_count; i++) {
        const struct edge *edge = &scenario->edges[i];
        if (edge->added || edge->removed) {
            world->actors[edge->from].lent |= !world->reached[edge->from];
            world->actors[edge->to].lent |= edge->added && !world->reached[edge->to];
        }
    }
    for (size_t i = 0; i < scenario->node_count; i++)
        if (scenario->nodes[i].arrival == LINKED_AFTER_SNAPSHOT && !world->reached[i])
            world->actors[i].lent = true;
}

/* As in the paper's harness, nothing dies before the first collection, and then all at once: a dead
 * pair of our own leads to every counted object. */
static void drop_builder_roots(struct world *world)
{
    size_t count = world->scenario->node_count;
    struct counted *scaffold = new_counted(world, &scaffold_type, count);
    traced *half = traced_new(world->host, 0, sizeof(struct actor *));
    traced_pair(world->host, half, scaffold);
    for (size_t i = 0; i < count; i++) {
        uk_store(scaffold, &scaffold->links[i], world->actors[i].counted);
        if (!world->actors[i].lent)
            unroot(&world->actors[i]);
    }
    traced_unroot(world->host, half);
    uk_release(scaffold);
}

bool world_build(struct world *world, const struct scenario *scenario, enum algorithm algorithm,
                 const char *collector)
{
    char options[128];
    snprintf(options, sizeof options, "finalizers=manual%s%.64s", collector ? ",collector=" : "",
             collector ? collector : "");
    *world = (struct world){.scenario = scenario};
    world->heap = uk_heap_new(&(uk_config){.options = options});
    if (!world->heap)
        return false;
    /* A few dozen steps a collection, whatever the size of the graph. */
    size_t step = 4 + (scenario->node_count + scenario->edge_count) / 4;
    world->host = need(tracer_new(world->heap, &(struct tracer_config){algorithm, step, sweep}));
    world->actors = allocate(scenario->node_count, sizeof *world->actors);
    world->ties = allocate(scenario->edge_count, sizeof *world->ties);
    world->reached = allocate(scenario->node_count, sizeof *world->reached);
    world->stack = allocate(scenario->node_count, sizeof *world->stack);
    for (size_t i = 0; i < scenario->node_count; i++) {
        world->actors[i].world = world;
        if (scenario->nodes[i].arrival != AFTER_SNAPSHOT)
            make_actor(&world->actors[i]);
    }
    for (size_t i = 0; i < scenario->edge_count; i++) {
        const struct edge *edge = &scenario->edges[i];
        if (edge->counted && !edge->added) {
            need_counted(&world->actors[edge->from]);
            need_counted(&world->actors[edge->to]);
        }
        if (!edge->added)
            set_edge(world, i, true);
    }
    lend_roots(world);
    drop_builder_roots(world);
    return true;
}

static void link_late(struct actor *actor)
{
    if (!actor->lent)
        root(actor);
    need_counted(actor);
    traced_pair(actor->world->host, actor->half, actor->counted);
    actor->lent = true;
}

void world_change(struct world *world)
{
    const struct scenario *scenario = world->scenario;
    for (size_t i = 0; i < scenario->node_count; i++) {
        if (scenario->nodes[i].arrival == LINKED_AFTER_SNAPSHOT) {
            link_late(&world->actors[i]);
        } else if (scenario->nodes[i].arrival == AFTER_SNAPSHOT) {
            make_actor(&world->actors[i]);
            world->actors[i].lent = true;
        }
    }
    for (size_t i = 0; i < scenario->edge_count; i++)
        if (scenario->edges[i].added)
            set_edge(world, i, true);
    /* One cut must not free the source of the next. */
    for (size_t i = 0; i < scenario->edge_count; i++) {
        struct actor *source = &world->actors[scenario->edges[i].from];
        if (scenario->edges[i].removed && !source->lent) {
            root(source);
            source->lent = true;
        }
    }
    for (size_t i = 0; i < scenario->edge_count; i++)
        if (scenario->edges[i].removed)
            set_edge(world, i, false);
    for (size_t i = 0; i < scenario->node_count; i++)
        if (world->actors[i].lent)
            unroot(&world->actors[i]);
}

void world_free(struct world *world)
{
    uk_heap_free(world->heap);
    tracer_free(world->host);
    for (size_t i = 0; i < world->scenario->edge_count; i++)
        uk_weak_free(world->ties[i].weak);
    free(world->actors);
    free(world->ties);
    free(world->reached);
    free(world->stack);
}
