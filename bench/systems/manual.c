/* A system that needs nothing of the harness: malloc, mimalloc in its place, or shared_ptr. */
#include "runner/system.h"

const struct system system_under_test = {0};
