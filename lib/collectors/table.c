/* The one place outside its own folder that names a collector. */
#include "heap/collector.h"

extern const struct uk_collector uk_swp_collector;

const struct uk_collector *const uk_collectors[] = {
    &uk_swp_collector,
    NULL,
};
