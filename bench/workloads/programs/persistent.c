/* One persistent tree for all threads. An update copies the path to a leaf and swaps the root; if
 * two race, one is lost. A node's value is the number of leaves below it. */
#include "workloads/programs/program.h"

enum { LEAVES = 1 << 16, UPDATES = 300000 };

struct persistent {
    struct node *holder; /* `left` is the current version */
    struct dice dice;
};

static root version_new(size_t leaves)
{
    root held = node_new((long)leaves);
    struct node *node = node_of(held);
    if (leaves > 1) {
        edge_give(node, &node->left, version_new(leaves / 2));
        edge_give(node, &node->right, version_new(leaves - leaves / 2));
    }
    return held;
}

static root version_with(const struct node *old, uint64_t path)
{
    root held = node_new(old->value);
    struct node *copy = node_of(held);
    if (old->value == 1)
        return held;
    const struct node *left = edge_peek(&old->left), *right = edge_peek(&old->right);
    const struct node *next = path % 2 ? left : right;
    long wanted = path % 2 ? old->value / 2 : old->value - old->value / 2;
    if (!next || next->value != wanted)
        fail("wrong result: a subtree does not have %ld leaves", wanted);
    edge_copy(copy, path % 2 ? &copy->right : &copy->left, path % 2 ? &old->right : &old->left);
    edge_give(copy, path % 2 ? &copy->left : &copy->right, version_with(next, path / 2));
    return held;
}

static size_t persistent_pass(struct worker *worker, void *state, size_t updates)
{
    struct persistent *tree = (struct persistent *)state;
    for (size_t i = 0; i < updates; i++) {
        root old = edge_load(tree->holder, &tree->holder->left);
        root updated = version_with(node_of(old), roll(&tree->dice, UINT32_MAX));
        edge_publish(tree->holder, &tree->holder->left, updated);
        root_drop(old);
        tick(worker);
    }
    return updates;
}

void run_persistent(struct worker *worker)
{
    size_t leaves = scaled(worker, LEAVES);
    root holder = worker->index == 0 ? node_new(0) : NULL;
    struct persistent tree = {(struct node *)share(worker, node_of(holder)), dice_of(worker)};
    if (worker->index == 0)
        edge_publish(tree.holder, &tree.holder->left, version_new(leaves));
    measure(worker, persistent_pass, &tree, scaled(worker, UPDATES));
    expect_objects(worker, 2 * leaves);
    root_drop(holder);
}
