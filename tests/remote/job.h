/* Shared by the parts of the test that runs under mpirun. */
#ifndef TESTS_REMOTE_JOB_H
#define TESTS_REMOTE_JOB_H

#include <unknot/mpi.h>

enum { MOST_RANKS = 8, ITEMS = 512 };

/* Ends the whole job, so that no rank waits for this one. */
#define CHECK(condition) ((condition) ? (void)0 : job_fail(__FILE__, __LINE__, #condition))
_Noreturn void job_fail(const char *file, int line, const char *condition);

struct item {
    int index;
};

extern uk_heap *heap;
extern int rank, ranks;

/* Each rank numbers its own items, from 0. */
struct item *new_item(int index);
bool is_freed(int index);

/* Polls and naps once. It collects only if the heap has no thread to do that. */
void idle(uk_mpi *mpi);

/* Several threads on every rank pass references about at random. */
void churn(const uk_mpi_config *config);

#endif
