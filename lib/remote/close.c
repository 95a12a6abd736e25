/* The collective close. */
#include "failure.h"
#include "session.h"

#include <errno.h>
#include <stdlib.h>

enum { SENT, RECEIVED, FAILED, OBJECTS, PROXIES, EXPORTED, USED, TOTALS };

/* A `destroy` can release roots, and so make garbage that one collection does not answer for. */
static void collect_fully(uk_heap *heap)
{
    size_t before, after = uk_object_count(heap);
    do {
        before = after;
        uk_collect(heap);
        after = uk_object_count(heap);
    } while (after < before);
}

/* Collects and exchanges messages until this rank has nothing left to do. The first failure is kept
 * in `failure`, and ends the work. */
static void work_until_idle(uk_mpi *mpi, bool collect, struct uk_failure *failure)
{
    while (!failure->code) {
        if (collect)
            collect_fully(mpi->heap);
        int moved = uk_session_progress(mpi, true);
        if (moved == 0)
            return;
        if (moved < 0)
            *failure = *uk_remote_failure();
        collect = true;
    }
}

/* Waits without spinning. With `serving`, this rank answers the others meanwhile. */
static bool await(uk_mpi *mpi, MPI_Request *request, struct uk_failure *serving)
{
    for (unsigned naps = 0;; uk_session_nap(&naps)) {
        int finished;
        if (!uk_mpi_succeeded(MPI_Test(request, &finished, MPI_STATUS_IGNORE), "the close"))
            return false;
        if (finished)
            return true;
        if (serving)
            work_until_idle(mpi, false, serving);
    }
}

/* Another rank may wait for an object to be freed before it calls the close. */
static bool await_all_ranks(uk_mpi *mpi, struct uk_failure *failure)
{
    MPI_Request request;
    work_until_idle(mpi, true, failure);
    return uk_mpi_succeeded(MPI_Ibarrier(mpi->channel.comm, &request), "MPI_Ibarrier") &&
           await(mpi, &request, failure);
}

/* No rank moves a message between adding its counts and learning the totals, so those describe one
 * instant. An action that is still queued counts as a message on its way. */
static bool add_up(uk_mpi *mpi, bool failed, uint64_t *totals)
{
    struct uk_site_counts counts = uk_site_counts(mpi->site);
    totals[SENT] = counts.messages_sent + counts.queued;
    totals[RECEIVED] = counts.messages_received;
    totals[FAILED] = failed;
    totals[OBJECTS] = counts.objects;
    totals[PROXIES] = counts.proxies;
    totals[EXPORTED] = counts.exported;
    totals[USED] = counts.imported + counts.cancelled;
    MPI_Request request;
    return uk_mpi_succeeded(MPI_Iallreduce(MPI_IN_PLACE, totals, TOTALS, MPI_UINT64_T, MPI_SUM,
                                           mpi->channel.comm, &request),
                            "MPI_Iallreduce") &&
           await(mpi, &request, NULL);
}

static bool finish(uk_mpi *mpi, uint64_t *totals)
{
    struct uk_failure failure = {0};
    if (!await_all_ranks(mpi, &failure))
        return false;
    do {
        work_until_idle(mpi, true, &failure);
        if (!add_up(mpi, failure.code != 0, totals))
            return false;
    } while (!totals[FAILED] && totals[SENT] != totals[RECEIVED]);

    if (failure.code)
        return uk_remote_repeat(&failure);
    return !totals[FAILED] || uk_remote_fail(ECANCELED, "the session failed on another rank");
}

bool uk_mpi_close(uk_mpi *mpi, uk_mpi_report *report)
{
    if (report)
        *report = (uk_mpi_report){0};
    if (!mpi)
        return true;
    if (mpi->threaded)
        uk_session_stop_thread(mpi);

    uint64_t totals[TOTALS] = {0};
    int finalized;
    MPI_Finalized(&finalized);
    bool finished = finalized ? uk_remote_fail(EINVAL, "uk_mpi_close must come before MPI_Finalize")
                              : finish(mpi, totals);
    struct uk_failure failure = *uk_remote_failure();
    if (report) {
        report->objects = totals[OBJECTS];
        report->proxies = totals[PROXIES];
        report->tokens = totals[EXPORTED] - totals[USED];
    }

    uk_site_free(mpi->site, mpi->config.on_leak, mpi->config.context);
    if (!finalized)
        uk_channel_destroy(&mpi->channel, finished);
    /* Otherwise MPI could reuse its context, and give our stray messages to a later session. */
    if (finished)
        MPI_Comm_free(&mpi->channel.comm);
    free(mpi);
    return finished || uk_remote_repeat(&failure);
}
