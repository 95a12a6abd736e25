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

/* Not for manual frees. */
void run_splay(struct worker *worker);
void run_table(struct worker *worker);
void run_persistent(struct worker *worker);
void run_queue(struct worker *worker);

/* Only for systems that free cycles. */
void run_dom(struct worker *worker);
void run_copied_dom(struct worker *worker);
void run_mail(struct worker *worker);
void run_copied_mail(struct worker *worker);
void run_social(struct worker *worker);
void run_moving(struct worker *worker);
void run_closures(struct worker *worker);

/* Not for shared_ptr. */
void run_ring_sizes(struct worker *worker);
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
