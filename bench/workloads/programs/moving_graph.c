/* A graph whose edges move, and whose vertices come and go. In `social` all threads share one, and
 * in `moving` each has its own. */
#include "workloads/programs/program.h"

enum { PEOPLE = 1 << 17, FRIENDS = 3, GRAPH_STEPS = 1000000, CHANGES_A_STEP = 4 };

CELL_TYPE(directory, PEOPLE);
CELL_TYPE(person, FRIENDS);

struct moving_graph {
    struct vertex *directory;
    size_t people;
    struct dice dice;
};

static void add_person(const struct moving_graph *graph, size_t place)
{
    edge_publish(graph->directory, &edges_of(graph->directory)[place],
                 cell_new(person, (long)place));
}

static struct vertex *look_up(const struct moving_graph *graph, size_t place)
{
    struct vertex *found = edge_load(graph->directory, &edges_of(graph->directory)[place]);
    expect("a person's place", (uint64_t)found->value, place);
    return found;
}

/* One who leaves links only to itself, and is garbage once the others have moved their links. */
static size_t moving_pass(struct worker *worker, void *state, size_t steps)
{
    struct moving_graph *graph = state;
    for (size_t i = 0; i < steps; i++) {
        size_t place = roll(&graph->dice, graph->people);
        struct vertex *one = look_up(graph, place);
        struct vertex *other = look_up(graph, roll(&graph->dice, graph->people));
        if (i % CHANGES_A_STEP != 0) {
            edge_store(one, &edges_of(one)[i % FRIENDS], other);
            edge_store(other, &edges_of(other)[(i + 1) % FRIENDS], one);
        } else {
            for (size_t each = 0; each < FRIENDS; each++)
                edge_store(one, &edges_of(one)[each], one);
            add_person(graph, place);
            tick(worker);
        }
        root_drop(one);
        root_drop(other);
    }
    return steps;
}

static void move_edges(struct worker *worker, bool shared)
{
    bool makes = !shared || worker->index == 0;
    root own = makes ? cell_new(directory, 0) : NULL;
    size_t people = scaled(worker, PEOPLE);
    struct moving_graph graph = {shared ? share_cell(worker, &own) : own,
                                 people < PEOPLE ? people : PEOPLE, dice_of(worker)};
    for (size_t place = 0; makes && place < graph.people; place++)
        add_person(&graph, place);
    measure(worker, moving_pass, &graph, scaled(worker, GRAPH_STEPS));
    root_drop(own);
}

void run_social(struct worker *worker)
{
    move_edges(worker, true);
}

void run_moving(struct worker *worker)
{
    move_edges(worker, false);
}
