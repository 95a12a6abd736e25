#include "workloads/workloads.h"

const struct workload workloads[] = {
    {"trees", run_trees},
    {"gcbench", run_gcbench},
    {"lru", run_lru},
    {"readers", run_readers},
    {"counted-readers", run_counted_readers},
    {"handoff", run_handoff},
#ifndef __cplusplus
    {"rings", run_rings},
    {"pointing-rings", run_pointing_rings},
    {"noise", run_noise},
    {"graph", run_graph},
#endif
#ifdef BENCH_UNKNOT
    {"cycle", run_cycle},
    {"list", run_list},
    {"clique", run_clique},
    {"separate-rings", run_separate_rings},
    {"chained-rings", run_chained_rings},
    {"random-graph", run_random_graph},
    {"flood", run_flood},
    {"huge", run_huge},
    {"idle", run_idle},
#endif
    {NULL, NULL},
};
