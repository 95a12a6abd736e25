/* A splay tree (Sleator and Tarjan, 1985) for each thread, with a small tree as each key's payload.
 * It has no cycle, and every access rewires it. */
#include "workloads/programs/program.h"
#include "workloads/tree.h"

enum { SPLAY_KEYS = 20000, SPLAY_STEPS = 120000, PAYLOAD_NODES = 31 };
enum { SMALLER, LARGER, PAYLOAD };

CELL_TYPE(splay_node, 3);

struct splay {
    struct vertex *top;   /* the tree hangs from its SMALLER edge */
    struct vertex *sides; /* gathers the two trees that a search leaves behind */
    long *keys;
    size_t key_count;
    struct dice dice;
};

static struct vertex *splay_root(const struct splay *tree)
{
    return cell_peek(&edges_of(tree->top)[SMALLER]);
}

/* Top down. Afterwards the root is the key, or a neighbour of it. */
static void splay_to(const struct splay *tree, long key)
{
    struct vertex *ends[2] = {tree->sides, tree->sides};
    root held = edge_hold(&edges_of(tree->top)[SMALLER]);
    for (struct vertex *at; (at = cell_of(held))->value != key;) {
        int way = key > at->value;
        root next = edge_hold(&edges_of(at)[way]);
        struct vertex *child = cell_of(next);
        if (child && child->value != key && (key > child->value) == way) {
            edge_copy(at, &edges_of(at)[way], &edges_of(child)[!way]);
            edge_give(child, &edges_of(child)[!way], held);
            root_move(held, next);
            at = child;
            next = edge_hold(&edges_of(at)[way]);
        }
        if (!next)
            break;
        edge_give(ends[way], &edges_of(ends[way])[way], held);
        ends[way] = at;
        root_move(held, next);
    }
    struct vertex *found = cell_of(held);
    for (int way = SMALLER; way <= LARGER; way++)
        edge_copy(ends[way], &edges_of(ends[way])[way], &edges_of(found)[!way]);
    for (int way = SMALLER; way <= LARGER; way++) {
        edge_copy(found, &edges_of(found)[!way], &edges_of(tree->sides)[way]);
        edge_clear(tree->sides, &edges_of(tree->sides)[way]);
    }
    edge_give(tree->top, &edges_of(tree->top)[SMALLER], held);
}

/* The least key is zero, and stays. */
static void splay_remove(struct worker *worker, const struct splay *tree, long key)
{
    splay_to(tree, key);
    root gone = edge_hold(&edges_of(tree->top)[SMALLER]);
    edge *its = edges_of(cell_of(gone));
    expect("the key found", (uint64_t)cell_of(gone)->value, (uint64_t)key);
    if (key % 64 == 0)
        tree_check(worker, edge_peek(&its[PAYLOAD]), PAYLOAD_NODES);
    edge_copy(tree->top, &edges_of(tree->top)[SMALLER], &its[SMALLER]);
    splay_to(tree, key);
    edge_copy(splay_root(tree), &edges_of(splay_root(tree))[LARGER], &its[LARGER]);
    root_drop(gone);
}

static long splay_insert(struct worker *worker, struct splay *tree)
{
    long key = 0;
    do
        splay_to(tree, key = (long)roll(&tree->dice, UINT32_MAX));
    while (splay_root(tree)->value == key);
    struct vertex *old = splay_root(tree);
    int way = key > old->value;
    root held = cell_new(splay_node, key);
    struct vertex *added = cell_of(held);
    edge_give(added, &edges_of(added)[PAYLOAD], tree_new(worker, PAYLOAD_NODES));
    edge_copy(added, &edges_of(added)[way], &edges_of(old)[way]);
    edge_copy(added, &edges_of(added)[!way], &edges_of(tree->top)[SMALLER]);
    edge_clear(old, &edges_of(old)[way]);
    edge_give(tree->top, &edges_of(tree->top)[SMALLER], held);
    return key;
}

static size_t splay_pass(struct worker *worker, void *state, size_t steps)
{
    struct splay *tree = (struct splay *)state;
    for (size_t i = 0; i < steps; i++) {
        long *key = &tree->keys[roll(&tree->dice, tree->key_count)];
        splay_remove(worker, tree, *key);
        *key = splay_insert(worker, tree);
    }
    return steps;
}

void run_splay(struct worker *worker)
{
    root top = cell_new(splay_node, 0);
    root sides = cell_new(splay_node, 0);
    size_t count = scaled(worker, SPLAY_KEYS);
    struct splay tree = {cell_of(top), cell_of(sides), (long *)allocate(count, sizeof(long)), count,
                         dice_of(worker)};
    edge_give(tree.top, &edges_of(tree.top)[SMALLER], cell_new(splay_node, 0));
    for (size_t i = 0; i < count; i++)
        tree.keys[i] = splay_insert(worker, &tree);
    measure(worker, splay_pass, &tree, scaled(worker, SPLAY_STEPS));
    expect_objects(worker, (3 + count * (1 + PAYLOAD_NODES)) * worker->settings->threads);
    root_drop(top);
    root_drop(sides);
    free(tree.keys);
}
