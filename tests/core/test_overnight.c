#include "tests/core/recording.h"

static struct recording spo2;
static struct outcome outcome;

static void steady(double seconds, double rate_hz)
{
    spo2.count = 0;
    for (int i = 0; i < seconds * rate_hz; i++)
        record(&spo2, i / rate_hz, 96);
}

static void measure(void)
{
    struct tracing trace = recorded(&spo2);
    outcome_init(&outcome, NULL, 0);
    measure_overnight(&trace, &outcome);
}

TEST(counts_falls_by_depth_and_length_at_any_rate)
{
    const double rates[] = {0.5, 1, 4, 10};
    for (size_t i = 0; i < 4; i++) {
        steady(1800, rates[i]);
        distort(&spo2, 200, 210, 1, -3);
        distort(&spo2, 400, 430, 1, -4);
        distort(&spo2, 600, 608, 1, -10);
        distort(&spo2, 800, 860, 1, -2.9);
        distort(&spo2, 1000, 1100, 1, -6);
        measure();
        assert_near(value_of(&outcome, "odi3_per_h"), 6, 1e-6);
        assert_near(value_of(&outcome, "odi4_per_h"), 4, 1e-6);
        assert_near(value_of(&outcome, "t90_s"), 8, 1e-6);
        assert_near(value_of(&outcome, "min_pct"), 86, 0);
    }
}

TEST(time_without_a_value_never_counts)
{
    steady(3600, 1);
    distort(&spo2, 200, 220, 1, -8);
    distort(&spo2, 500, 1100, 0, 0);
    distort(&spo2, 1300, 1600, NAN, 0);
    distort(&spo2, 1700, 2000, 0, 127);
    distort(&spo2, 2395, 3005, 1, -8);
    drop_samples(&spo2, 2400, 3000);
    measure();
    assert_near(value_of(&outcome, "valid_s"), 1800, 1e-6);
    assert_near(value_of(&outcome, "t90_s"), 30, 1e-6);
    assert_near(value_of(&outcome, "mean_pct"), 96 - 8 * 30 / 1800.0, 1e-6);
    assert_near(value_of(&outcome, "odi4_per_h"), 2, 1e-6);
}

TEST(a_lasting_fall_counts_once_and_hides_no_later_one)
{
    steady(1200, 1);
    distort(&spo2, 200, 1200, 1, -5);
    distort(&spo2, 800, 820, 1, -5);
    measure();
    assert_near(value_of(&outcome, "falls4"), 2, 0);
}

TEST(no_value_at_all_is_invalid)
{
    steady(60, 1);
    distort(&spo2, 0, 60, 0, 0);
    measure();
    assert_invalid(&outcome, "no_data");
    spo2.count = 0;
    measure();
    assert_invalid(&outcome, "no_data");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(counts_falls_by_depth_and_length_at_any_rate),
        cmocka_unit_test(time_without_a_value_never_counts),
        cmocka_unit_test(a_lasting_fall_counts_once_and_hides_no_later_one),
        cmocka_unit_test(no_value_at_all_is_invalid),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
