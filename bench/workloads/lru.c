/* Move-to-front in a circular doubly linked list, one list for each thread. `left` is the previous
 * node and `right` the next. The list owns its nodes: the index holds uncounted pointers. */
#include "workloads/workloads.h"

enum { LRU_NODES = 1000000, LRU_MOVES = 4000000, MOVES_A_STEP = 4 };

struct lru {
    struct node *head;
    struct node **index;
    size_t nodes, moves;
};

static inline root lru_remove(struct node *node)
{
    struct node *previous = edge_peek(&node->left), *next = edge_peek(&node->right);
    root held = edge_hold(&previous->right);
    edge_copy(previous, &previous->right, &node->right);
    edge_copy(next, &next->left, &node->left);
    return held;
}

/* Takes over the root. */
static inline void lru_push(struct node *head, root *held)
{
    struct node *node = node_of(*held), *first = edge_peek(&head->right);
    edge_copy(node, &node->right, &head->right);
    edge_copy(node, &node->left, &first->left);
    edge_store(first, &first->left, *held);
    edge_give(head, &head->right, *held);
}

static size_t lru_pass(struct worker *worker, void *state, size_t moves)
{
    struct lru *lru = (struct lru *)state;
    for (size_t i = 0; i < moves; i++) {
        root held = lru_remove(lru->index[pick(lru->moves + i, lru->nodes)]);
        lru_push(lru->head, &held);
        if (i % MOVES_A_STEP == 0)
            tick(worker);
    }
    lru->moves += moves;
    return moves;
}

/* Replays the moves on an array. Each node must have been used later than the next. The check
 * goes by the index, because a walk of the list would wait for one cache miss after another. */
static void lru_check(const struct lru *lru)
{
    size_t *used = (size_t *)allocate(lru->nodes, sizeof *used), in_order = 0;
    for (size_t i = 0; i < lru->nodes; i++)
        used[i] = i;
    for (size_t i = 0; i < lru->moves; i++)
        used[pick(i, lru->nodes)] = lru->nodes + i;
    for (size_t i = 0; i < lru->nodes; i++) {
        const struct node *node = lru->index[i], *next = edge_peek(&node->right);
        size_t key = (size_t)next->value;
        bool ordered = next == lru->head || (key < lru->nodes && used[key] < used[i]);
        in_order += ordered && node->value == (long)i && edge_peek(&next->left) == node;
    }
    free(used);
    expect("the number of nodes in order", in_order, lru->nodes);
}

static void lru_take_apart(const struct lru *lru)
{
    for (size_t i = 0; i < lru->nodes; i++) {
        root held = lru_remove(lru->index[i]);
        node_free(node_of(held));
    }
    edge_clear(lru->head, &lru->head->left);
    edge_clear(lru->head, &lru->head->right);
}

void run_lru(struct worker *worker)
{
    root head = node_new(-1);
    size_t nodes = scaled(worker, LRU_NODES);
    struct lru lru = {node_of(head), (struct node **)allocate(nodes, sizeof(void *)), nodes, 0};
    edge_store(lru.head, &lru.head->left, head);
    edge_store(lru.head, &lru.head->right, head);
    for (size_t i = 0; i < nodes; i++) {
        root held = node_new((long)i);
        lru.index[i] = node_of(held);
        lru_push(lru.head, &held);
    }
    measure(worker, lru_pass, &lru, scaled(worker, LRU_MOVES));
    expect_objects(worker, (nodes + 1) * worker->settings->threads);
    lru_check(&lru);
    if (!FREES_CYCLES)
        lru_take_apart(&lru);
    node_free(node_of(head));
    root_drop(head);
    free(lru.index);
}
