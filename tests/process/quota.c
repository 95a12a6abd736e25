/* Reading a container's CPU quota, from a mock of the files. */
#include <limits.h>
#include <sys/stat.h>

#include "platform/proc.h"
#include "support/support.h"

static void write_file(const char *path, const char *text)
{
    FILE *file = fopen(path, "w");
    REQUIRE(file && fputs(text, file) >= 0 && fclose(file) == 0);
}

static void the_tightest_quota_counts(void **state)
{
    (void)state;
    char folder[] = "quota-XXXXXX";
    REQUIRE(mkdtemp(folder) && chdir(folder) == 0);
    REQUIRE(mkdir("pod", 0700) == 0 && mkdir("pod/app", 0700) == 0 && mkdir("cpu", 0700) == 0);
    assert_int_equal(uk_cpu_quota("groups", "."), UINT_MAX);
    write_file("groups", "1:name=systemd:/\n0::/pod/app\n");
    write_file("pod/app/cpu.max", "max 100000\n");
    assert_int_equal(uk_cpu_quota("groups", "."), UINT_MAX);
    write_file("cpu.max", "800000 100000\n");
    assert_int_equal(uk_cpu_quota("groups", "."), 8);
    write_file("pod/cpu.max", "250000 100000\n");
    assert_int_equal(uk_cpu_quota("groups", "."), 3);
    write_file("cpu/cpu.cfs_period_us", "100000\n");
    write_file("cpu/cpu.cfs_quota_us", "-1\n");
    assert_int_equal(uk_cpu_quota("groups", "."), 3);
    write_file("cpu/cpu.cfs_quota_us", "50000\n");
    assert_int_equal(uk_cpu_quota("groups", "."), 1);

    const char *made[] = {"groups",      "cpu.max", "pod/app/cpu.max",       "pod/app",
                          "pod/cpu.max", "pod",     "cpu/cpu.cfs_period_us", "cpu/cpu.cfs_quota_us",
                          "cpu"};
    for (size_t i = 0; i < sizeof made / sizeof made[0]; i++)
        REQUIRE(remove(made[i]) == 0);
    REQUIRE(chdir("..") == 0 && remove(folder) == 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(the_tightest_quota_counts)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
