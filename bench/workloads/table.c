#include "workloads/workloads.h"

const struct workload workloads[] = {
    {"trees", run_trees},
    {"gcbench", run_gcbench},
    {"lru", run_lru},
    {"readers", run_readers},
    {"counted-readers", run_counted_readers},
    {"handoff", run_handoff},
#if !FREES_BY_HAND
    {"splay", run_splay},
    {"table", run_table},
    {"persistent", run_persistent},
    {"queue", run_queue},
#endif
#if FREES_CYCLES
    {"dom", run_dom},
    {"copied-dom", run_copied_dom},
    {"mail", run_mail},
    {"copied-mail", run_copied_mail},
    {"social", run_social},
    {"moving", run_moving},
    {"closures", run_closures},
#endif
#ifndef __cplusplus
    {"ring-sizes", run_ring_sizes},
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
