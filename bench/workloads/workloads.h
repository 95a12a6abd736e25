/* docs/benchmark.md describes each workload. */
#ifndef BENCH_WORKLOADS_H
#define BENCH_WORKLOADS_H

#include "runner/harness.h"
#include "systems/objects.h"

void run_trees(struct worker *worker);
void run_gcbench(struct worker *worker);
void run_lru(struct worker *worker);
void run_readers(struct worker *worker);
void run_counted_readers(struct worker *worker);
void run_handoff(struct worker *worker);

/* Not for shared_ptr. */
void run_rings(struct worker *worker);
void run_pointing_rings(struct worker *worker);
void run_graph(struct worker *worker);
void run_noise(struct worker *worker);

/* For unknot alone. */
void run_cycle(struct worker *worker);
void run_list(struct worker *worker);
void run_clique(struct worker *worker);
void run_separate_rings(struct worker *worker);
void run_chained_rings(struct worker *worker);
void run_random_graph(struct worker *worker);
void run_flood(struct worker *worker);
void run_huge(struct worker *worker);
void run_idle(struct worker *worker);

#endif
