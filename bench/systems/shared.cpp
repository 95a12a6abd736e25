/* The workloads that std::shared_ptr can do, compiled as C++. */
// NOLINTBEGIN(bugprone-suspicious-include)
#include "workloads/handoff.c"
#include "workloads/lru.c"
#include "workloads/programs/hash_table.c"
#include "workloads/programs/persistent.c"
#include "workloads/programs/queue.c"
#include "workloads/programs/splay.c"
#include "workloads/readers.c"
#include "workloads/table.c"
#include "workloads/trees.c"
// NOLINTEND(bugprone-suspicious-include)
