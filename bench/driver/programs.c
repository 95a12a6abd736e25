#include "driver/programs.h"

#include "driver/workloads.h"

#include <math.h>

double program_ratio(const struct suite *suite, const char *workload, size_t threads,
                     const char *peer, const char *metric)
{
    struct key ours = {.workload = workload, .system = "unknot", .threads = threads};
    struct key theirs = {.workload = workload, .system = peer, .threads = threads};
    return suite_median(suite, ours, metric) /
           suite_median(suite, at_its_fastest(suite, theirs), metric);
}

double programs_mean(const struct suite *suite, size_t threads, const char *peer, enum kind kind,
                     const char *metric)
{
    double logarithms = 0, count = 0;
    for (const struct entry *entry = entries; entry->name; entry++) {
        if (entry->family == PROGRAM && (entry->kinds & kind)) {
            logarithms += log(program_ratio(suite, entry->name, threads, peer, metric));
            count++;
        }
    }
    return exp(logarithms / count);
}
