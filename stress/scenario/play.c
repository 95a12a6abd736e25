/* Runs a scenario and compares each object's fate with the file's. */
#include <stdlib.h>
#include <string.h>

#include "world.h"

/* One for what is cut loose in mid-collection, one to finalize it, and one to free it. */
enum { COLLECTIONS = 3 };

struct judge {
    struct world *world;
    char setting[128];
    bool differs;
};

static void object_to(struct judge *judge, size_t node, const char *what, const char *other)
{
    const struct scenario *scenario = judge->world->scenario;
    printf("%s (%s): \"%s\" %s", scenario->path, judge->setting, scenario->nodes[node].name, what);
    printf(other ? " \"%s\"\n" : "\n", other);
    judge->differs = true;
}

/* `reached` holds what the roots lead to. */
static void judge_object(struct judge *judge, size_t index)
{
    const struct node *node = &judge->world->scenario->nodes[index];
    struct actor *actor = &judge->world->actors[index];
    bool counted_lives = actor->counted && !atomic_load(&actor->destroyed);
    bool half_lives = actor->half && !actor->swept;
    if (node->side == BOTH && counted_lives != half_lives)
        object_to(judge, index,
                  half_lives ? "lost only its counted half" : "lost only its traced half", NULL);
    else if ((counted_lives || half_lives) != node->alive)
        object_to(judge, index, node->alive ? "was freed, but alive=y" : "lives, but alive=n",
                  NULL);
    bool owed = node->finalizer == MODERN && !counted_lives;
    bool allowed = node->finalizer == MODERN || !counted_lives;
    if (actor->finalized < owed || actor->finalized > allowed)
        object_to(judge, index, actor->finalized ? "was finalized too often" : "was not finalized",
                  NULL);
    if (actor->saw_damage)
        object_to(judge, index, "was finalized after something that it reaches was freed", NULL);
}

/* A reference to a revived or kept object may have been cleared or not. */
static void judge_weak_reference(struct judge *judge, size_t index)
{
    struct world *world = judge->world;
    const struct edge *edge = &world->scenario->edges[index];
    const struct tie *tie = &world->ties[index];
    const char *target = world->scenario->nodes[edge->to].name;
    bool died = atomic_load(&world->actors[edge->to].destroyed);
    void *upgraded = uk_weak_get(tie->weak);
    uk_release(upgraded);
    if (upgraded ? died : world->reached[edge->to])
        object_to(judge, edge->from,
                  upgraded ? "still has its weak reference to" : "lost its weak reference to",
                  target);
    bool owed = edge->callback && !edge->no_callback && died && world->reached[edge->from];
    bool allowed = !edge->no_callback && !upgraded;
    if (tie->callbacks < owed || tie->callbacks > allowed)
        object_to(judge, edge->from,
                  tie->callbacks ? "had a callback too many for" : "had no callback for", target);
}

/* The paper lists all that only the uncollectable objects keep; uk_take_kept lists those alone. */
static void judge_garbage(struct judge *judge)
{
    struct world *world = judge->world;
    const struct scenario *scenario = world->scenario;
    for (size_t i = 0; i < scenario->node_count; i++)
        if (world->actors[i].finalized && scenario->nodes[i].resurrects != NO_NODE)
            world->reached[scenario->nodes[i].resurrects] = true;
    world_flood(world);
    size_t bytes = scenario->node_count * sizeof *world->reached;
    bool *rooted = memcpy(allocate(bytes, 1), world->reached, bytes);
    for (struct counted *kept; (kept = uk_take_kept(world->heap));)
        world->reached[kept->actor - world->actors] = true;
    world_flood(world);
    for (size_t i = 0; i < scenario->node_count; i++) {
        bool garbage = world->reached[i] && !rooted[i];
        if (garbage != scenario->nodes[i].garbage)
            object_to(judge, i,
                      garbage ? "is uncollectable, but garbage=n"
                              : "is not uncollectable, but garbage=y",
                      NULL);
    }
    free(rooted);
}

static void judge_all(struct judge *judge)
{
    struct world *world = judge->world;
    world_flood_from_roots(world);
    for (size_t i = 0; i < world->scenario->node_count; i++)
        judge_object(judge, i);
    for (size_t i = 0; i < world->scenario->edge_count; i++)
        if (world->ties[i].weak)
            judge_weak_reference(judge, i);
    judge_garbage(judge);
}

static bool changes(const struct scenario *scenario)
{
    for (size_t i = 0; i < scenario->node_count; i++)
        if (scenario->nodes[i].arrival != AT_START)
            return true;
    for (size_t i = 0; i < scenario->edge_count; i++)
        if (scenario->edges[i].added || scenario->edges[i].removed)
            return true;
    return false;
}

/* Returns whether the first collection had ended by the time of the change. */
static bool collect(struct world *world, size_t steps_before_change)
{
    bool ended = false;
    for (size_t step = 0; step < steps_before_change && !ended; step++)
        ended = tracer_step(world->host);
    world_change(world);
    for (unsigned done = ended; done < COLLECTIONS; done++) {
        if (done != 0)
            uk_collect(world->heap);
        tracer_collect(world->host);
    }
    uk_collect(world->heap);
    return ended;
}

static void describe(struct judge *judge, enum algorithm algorithm, size_t steps)
{
    const char *collector = strstr(uk_heap_options(judge->world->heap), "collector=");
    int length = snprintf(judge->setting, sizeof judge->setting, "%s, %.*s",
                          algorithm == INCREMENTAL ? "incremental" : "semi-incremental",
                          collector ? (int)strcspn(collector, ",") : 0, collector ? collector : "");
    if (changes(judge->world->scenario))
        snprintf(judge->setting + length, sizeof judge->setting - (size_t)length,
                 ", changed after step %zu", steps);
}

/* A graph that changes is run once for each step of the first collection that the change can
 * follow.
 */
enum outcome scenario_play(const struct scenario *scenario, enum algorithm algorithm,
                           const char *collector)
{
    struct world world;
    struct judge judge = {.world = &world};
    bool last = false;
    for (size_t steps = 1; !last && !judge.differs; steps++) {
        if (!world_build(&world, scenario, algorithm, collector)) {
            complain("%s", uk_error());
            return UNPLAYABLE;
        }
        describe(&judge, algorithm, steps);
        last = collect(&world, steps) || !changes(scenario);
        judge_all(&judge);
        world_free(&world);
    }
    return judge.differs ? DIFFERS : MATCHES;
}
