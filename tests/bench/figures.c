/* The benchmark's arithmetic, on made-up samples. */
#include "driver/programs.h"
#include "driver/projection.h"
#include "driver/targets.h"
#include "driver/workloads.h"
#include "runner/pauses.h"

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <string.h>

#include <cmocka.h>

static void percentiles_are_within_a_bucket(void **state)
{
    (void)state;
    static struct pauses odd, even;
    for (uint64_t ns = 1; ns <= 100000; ns++)
        pauses_add(ns % 2 ? &odd : &even, ns);
    pauses_merge(&odd, &even);
    assert_int_equal(odd.longest, 100000);
    assert_in_range(pauses_percentile(&odd, 0.0005), 50, 50);
    assert_in_range(pauses_percentile(&odd, 0.5), 50000, 51600);
    assert_in_range(pauses_percentile(&odd, 0.9), 90000, 92900);
    assert_int_equal(pauses_percentile(&odd, 1), 100000);
    pauses_add(&odd, UINT64_MAX);
    assert_true(pauses_percentile(&odd, 1) == UINT64_MAX);
}

static void add_sample(struct suite *suite, struct key key, const char *metric, double value)
{
    if (!suite_find(suite, key)) {
        suite->trials = resize(suite->trials, suite->trial_count + 1, sizeof *suite->trials);
        suite->trials[suite->trial_count++] = (struct trial){.key = key};
    }
    trial_add_sample(suite_find(suite, key), metric, value);
}

static void a_ratio_is_of_medians(void **state)
{
    (void)state;
    size_t count;
    const struct target *target = all_targets(&count);
    struct suite suite = {0};
    static const double ours[] = {9, 1, 2}, theirs[] = {10, 3, 5, 2};
    for (size_t i = 0; i < 3; i++)
        add_sample(&suite, target->ours, target->metric, ours[i]);
    assert_string_equal(target_verdict(&suite, target).word, "not measured");
    for (size_t i = 0; i < 4; i++)
        add_sample(&suite, target->base, target->metric, theirs[i]);
    struct summary ratio = target_verdict(&suite, target).measured;
    assert_float_equal(ratio.median, 0.5, 1e-6);
    assert_float_equal(ratio.least, 0.1, 1e-6);
    assert_float_equal(ratio.most, 4.5, 1e-6);
    suite_find(&suite, target->ours)->outcome = TIMED_OUT;
    assert_string_equal(target_verdict(&suite, target).word, "missed");
    suite_free(&suite);
}

static void the_mean_is_geometric_and_over_the_faster_setting(void **state)
{
    (void)state;
    struct suite suite = {0};
    double programs = 0;
    for (const struct entry *entry = entries; entry->family == PROGRAM; entry++, programs++) {
        assert_true(isnan(programs_mean(&suite, 1, "boehm", TRACING, "wall_s")));
        struct key key = {entry->name, "unknot", .threads = 1};
        add_sample(&suite, key, "wall_s", entry == entries ? 96 : 6);
        key.system = "boehm";
        add_sample(&suite, key, "wall_s", entry == entries ? 3 : 5);
        key.system = "boehm-8M";
        add_sample(&suite, key, "wall_s", entry == entries ? 4 : 3);
    }
    double mean = programs_mean(&suite, 1, "boehm", TRACING, "wall_s");
    assert_true(fabs(mean - 2 * pow(16, 1 / programs)) < 1e-9);
    suite_free(&suite);
}

static const char *verdict_at(const struct target *target, double value)
{
    struct suite suite = {0};
    add_sample(&suite, target->ours, target->metric, target->base.workload ? 3 * value : value);
    if (target->base.workload)
        add_sample(&suite, target->base, target->metric, 3);
    const char *word = target_verdict(&suite, target).word;
    suite_free(&suite);
    return word;
}

static void every_target_can_be_met_and_missed(void **state)
{
    (void)state;
    size_t count;
    const struct target *targets = all_targets(&count);
    for (const struct target *target = targets; target < targets + count; target++) {
        double edge = target->relation == WITHIN ? 1 + target->limit : target->limit;
        bool more_is_better = target->relation == AT_LEAST;
        assert_string_equal(verdict_at(target, edge * 0.99), more_is_better ? "missed" : "met");
        assert_string_equal(verdict_at(target, edge * 1.01), more_is_better ? "met" : "missed");
    }
}

static void contended_locks_lengthen_the_critical_path(void **state)
{
    (void)state;
    struct projection projection = {.work = 1000, .span = 60, .lock_waits = 40};
    assert_float_equal(best_speed_up(&projection, 4), 4, 1e-6);
    assert_float_equal(best_speed_up(&projection, 128), 10, 1e-6);
    assert_float_equal(greedy_speed_up(&projection, 9), 5, 1e-6);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(percentiles_are_within_a_bucket),
        cmocka_unit_test(a_ratio_is_of_medians),
        cmocka_unit_test(the_mean_is_geometric_and_over_the_faster_setting),
        cmocka_unit_test(every_target_can_be_met_and_missed),
        cmocka_unit_test(contended_locks_lengthen_the_critical_path),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
