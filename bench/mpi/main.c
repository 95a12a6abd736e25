/* The two benchmarks of Moreau's paper on tree rerooting. docs/mpi.md explains the figures. */
#include "trial.h"

#include <inttypes.h>
#include <stdio.h>

#include <string.h>

static const char usage[] =
    "usage: mpirun -n 3 unknot-mpi-bench cycle|diffuse [OPTION]...\n"
    "Runs the benchmark with each protocol and each queue.\n"
    "  --iterations N  objects that cycle sends round (100)\n"
    "  --depth N       levels of diffuse (6)\n"
    "  --width N       messages that diffuse sends for each it receives (4)\n"
    "  --seed N        for the ranks that diffuse draws (1)\n"
    "  --hold N        microseconds for which the sorted queue waits (the library's default)\n"
    "  --timeout N     seconds after which an object counts as left (60)\n"
    "  --polling       no progress thread\n";

enum { LARGEST = 1000000 };

static long take_number(struct arguments *arguments)
{
    return (long)take_count(arguments, 1, LARGEST);
}

static void read_flag(struct settings *settings, struct arguments *arguments)
{
    if (is_flag(arguments, "--iterations"))
        settings->iterations = take_number(arguments);
    else if (is_flag(arguments, "--depth"))
        settings->depth = take_number(arguments);
    else if (is_flag(arguments, "--width"))
        settings->width = take_number(arguments);
    else if (is_flag(arguments, "--seed"))
        settings->seed = take_number(arguments);
    else if (is_flag(arguments, "--timeout"))
        settings->timeout = take_number(arguments);
    else if (is_flag(arguments, "--hold"))
        settings->config.hold_microseconds = (unsigned)take_number(arguments);
    else if (is_switch(arguments, "--polling"))
        settings->config.progress = UK_MPI_POLLING;
    else
        reject_argument(arguments);
}

static void print_row(const uk_mpi_config *config, const struct figures *figures, bool cycle)
{
    printf("%-10s %-7s %8" PRIu64 " %10" PRIu64 " %13.1f %14" PRIu64,
           config->protocol == UK_MPI_REROOTING ? "rerooting" : "indirect",
           config->queue == UK_MPI_FIFO ? "fifo" : "sorted", figures->mutator_messages,
           figures->collector_messages, 1e3 * figures->seconds, figures->longest_chain);
    if (cycle)
        printf(" %12" PRIu64, figures->final_chain);
    putchar('\n');
}

static void run_all(struct settings *settings, bool cycle, bool prints)
{
    if (prints)
        printf("protocol   queue    mutator  collector  last-free-ms  longest-chain%s\n",
               cycle ? "  final-chain" : "");
    for (int variant = 0; variant < 4; variant++) {
        settings->config.protocol = variant / 2 ? UK_MPI_INDIRECT : UK_MPI_REROOTING;
        settings->config.queue = variant % 2 ? UK_MPI_SORTED : UK_MPI_FIFO;
        struct figures figures = cycle ? run_cycle(settings) : run_diffuse(settings);
        if (prints)
            print_row(&settings->config, &figures, cycle);
    }
}

/* MPI connects two ranks at their first message, which the first row should not pay for. */
static void connect_ranks(void)
{
    int rank, ranks;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    for (int step = 1; step < ranks; step++)
        MPI_Sendrecv(NULL, 0, MPI_BYTE, (rank + step) % ranks, 0, NULL, 0, MPI_BYTE,
                     (rank + ranks - step) % ranks, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
}

int main(int argc, char **argv)
{
    struct arguments arguments = arguments_of(argc, argv, usage);
    if (!next_argument(&arguments)) {
        fputs(usage, stderr);
        return EXIT_CANNOT_RUN;
    }
    bool cycle = strcmp(arguments.word, "cycle") == 0;
    if (!cycle && strcmp(arguments.word, "diffuse") != 0)
        give_up("the first argument is '%s'; it must be cycle or diffuse", arguments.word);
    struct settings settings = {
        .iterations = 100, .depth = 6, .width = 4, .seed = 1, .timeout = 60};
    while (next_argument(&arguments))
        read_flag(&settings, &arguments);

    int level, rank;
    bool polling = settings.config.progress == UK_MPI_POLLING;
    MPI_Init_thread(NULL, NULL, polling ? MPI_THREAD_FUNNELED : MPI_THREAD_MULTIPLE, &level);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    connect_ranks();
    run_all(&settings, cycle, rank == 0);
    MPI_Finalize();
    return 0;
}
