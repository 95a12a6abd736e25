/* A user's graph as the heap. */
#ifndef STRESS_GRAPH_H
#define STRESS_GRAPH_H

#include "flags.h"

/* Builds the graph with a root on every node, then has the mutators drop the roots in random order
 * and in waves, checking the survivors of each. Repeats until the duration has passed. */
void run_graph(const struct flags *flags);

#endif
