/* Figure 7 of the paper. A reference goes round the ranks. One hop before it would come home, its
 * holder wraps it in a new object, and that goes round in turn. */
#include "trial.h"

struct ending {
    bool waits;  /* for all ranks to fall quiet, before the last release */
    void *proxy; /* the last, while it waits */
};

static void receive(struct trial *trial, void *object, long hops_left)
{
    struct ending *ending = trial->context;
    if (hops_left == 0 && ending->waits) {
        ending->proxy = object;
        trial_stop(trial);
        return;
    }
    if (hops_left > 0 && hops_left % (trial->ranks - 1) == 0) {
        struct object *wrapper = trial_new_object(trial);
        uk_give(wrapper, &wrapper->previous, object);
        object = wrapper;
    }
    if (hops_left > 0)
        trial_send(trial, object, (trial->rank + 1) % trial->ranks, hops_left - 1);
    uk_release(object);
}

static void start(struct trial *trial, const struct settings *settings, struct ending *ending)
{
    int ranks;
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    require(ranks >= 2, "cycle needs at least two ranks");
    long hops = settings->iterations * (ranks - 1);
    *trial =
        (struct trial){settings, .expected = (uint64_t)hops, .receive = receive, .context = ending};
    trial_begin(trial);
    if (trial->rank == 0) {
        struct object *first = trial_new_object(trial);
        first->is_first = true;
        trial_send(trial, first, 1, hops - 1);
        uk_release(first);
    }
}

/* The last release follows everything so far, but by way of collectives, which the library does not
 * see. Tokens to this rank itself lengthen its chain until that is the longest, so that the longest
 * then grows by exactly the chain that the release starts. */
static void outgrow(struct trial *trial, void *proxy, uint64_t longest)
{
    while (uk_mpi_stat_value(trial->mpi, "longest_chain") <= longest) {
        uk_mpi_token token;
        require(uk_mpi_export(trial->mpi, proxy, trial->rank, &token) &&
                    uk_mpi_cancel(trial->mpi, &token),
                "%s", uk_mpi_error());
    }
}

static uint64_t measure_final_chain(const struct settings *settings)
{
    struct trial trial;
    struct ending ending = {.waits = true};
    start(&trial, settings, &ending);
    trial_serve(&trial);
    trial_settle(&trial);

    uint64_t before = trial_statistic(&trial, "longest_chain", MPI_MAX);
    if (ending.proxy)
        outgrow(&trial, ending.proxy, before);
    before = trial_statistic(&trial, "longest_chain", MPI_MAX);
    uk_release(ending.proxy);
    return trial_end(&trial).longest_chain - before;
}

struct figures run_cycle(const struct settings *settings)
{
    struct trial trial;
    struct ending ending = {.waits = false};
    start(&trial, settings, &ending);
    struct figures figures = trial_end(&trial);
    figures.final_chain = measure_final_chain(settings);
    return figures;
}
