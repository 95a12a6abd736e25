#include "driver/report.h"

#include <string.h>
#include <sys/utsname.h>
#include <time.h>
#include <unistd.h>
#include <unknot.h>

static struct label processor_name(const char *otherwise)
{
    struct label name = label("%s", otherwise);
    FILE *info = fopen("/proc/cpuinfo", "r");
    if (!info)
        return name;
    char line[256];
    while (fgets(line, sizeof line, info)) {
        const char *colon = strstr(line, ": ");
        if (colon && strncmp(line, "model name", 10) == 0) {
            name = label("%.*s", (int)strcspn(colon + 2, "\n"), colon + 2);
            break;
        }
    }
    fclose(info);
    return name;
}

struct machine describe_machine(void)
{
    struct utsname system = {0};
    uname(&system);
    struct machine machine = {.processor = processor_name(system.machine),
                              .kernel = label("%s %s", system.sysname, system.release),
                              .memory_gib = (double)sysconf(_SC_PHYS_PAGES) *
                                            (double)sysconf(_SC_PAGESIZE) / (1 << 30)};
    time_t now = time(NULL);
    strftime(machine.date.text, sizeof machine.date.text, "%F", gmtime(&now));
    uk_heap *heap =
        uk_heap_new(&(uk_config){.options = label("collector=%s", uk_collector_name(0)).text});
    if (heap)
        machine.heap_options = label("%s", uk_heap_options(heap));
    uk_heap_free(heap);
    return machine;
}
