/* Several copies of the library in one process. */
#include <dlfcn.h>

#include "support/support.h"

static size_t (*objects_left[2])(void);

static void use_both(void)
{
    REQUIRE(objects_left[0]() == 0 && objects_left[1]() == 0);
}

static void plugins_that_embed_the_library_load_work_and_fork(void **state)
{
    (void)state;
    const char *paths[] = {FIRST_PLUGIN, SECOND_PLUGIN};
    for (size_t i = 0; i < 2; i++) {
        void *plugin = dlopen(paths[i], RTLD_NOW);
        if (!plugin)
            fail_msg("%s", dlerror());
        objects_left[i] = __extension__(size_t(*)(void)) dlsym(plugin, "objects_left");
    }
    use_both();
    assert_child_succeeds(use_both);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(plugins_that_embed_the_library_load_work_and_fork)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
