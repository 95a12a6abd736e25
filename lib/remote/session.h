/* A session: a site, its channel and whatever drives them. */
#ifndef UK_REMOTE_SESSION_H
#define UK_REMOTE_SESSION_H

#include "channel.h"
#include "site.h"

#include <pthread.h>
#include <stdatomic.h>
#include <unknot/mpi.h>

struct uk_mpi {
    uk_heap *heap;
    uk_mpi_config config;
    int ranks;
    int thread_level;
    struct uk_channel channel;
    struct uk_site *site;

    bool threaded; /* fixed at the open */
    pthread_t thread;
    atomic_bool stopping;
};

/* ---- driver.c ------------------------------------------------------------------------------- */

/* uk_site_progress, at the present time. */
int uk_session_progress(uk_mpi *mpi, bool hurry);

/* Sleeps, for longer each time that `*naps` has not been reset to zero. */
void uk_session_nap(unsigned *naps);

bool uk_session_start_thread(uk_mpi *mpi);
void uk_session_stop_thread(uk_mpi *mpi);

#endif
