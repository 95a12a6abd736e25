/* The one place outside its own folder that names a collector. */
#include "heap/hooks.h"

extern const struct uk_collector uk_swp_collector;
extern const struct uk_collector uk_bacon_rajan_collector;
extern const struct uk_collector uk_lins_collector;
extern const struct uk_collector uk_lin_hou_collector;
extern const struct uk_collector uk_trial_deletion_collector;

const struct uk_collector *const uk_collectors[] = {
    &uk_swp_collector,     &uk_bacon_rajan_collector,    &uk_lins_collector,
    &uk_lin_hou_collector, &uk_trial_deletion_collector, NULL,
};
