#include "tests/core/recording.h"

static struct recording elongation, cuff;
static struct outcome outcome;
static const double CIRCUMFERENCE_CM = 30.9;

/* The cuff is on from 10 to 40 s. The limb jolts, grows straight for `straight_s`, then ever more slowly. */
static void occlude(double cm_per_min, double straight_s, double leak_mmhg)
{
    uint64_t seed = 1;
    double pct_per_s = cm_per_min / CIRCUMFERENCE_CM * 100 / 60;
    elongation.count = cuff.count = 0;
    for (int i = 0; i < 45 * 25; i++) {
        double t = i / 25.0, on = ramp(t, 10, 10.5) - ramp(t, 40, 40.5), since = fmax(0, t - 10);
        double grown = fmin(since, straight_s) + 6 * (1 - exp(-fmax(0, since - straight_s) / 6));
        double ripple =
            0.03 * beat_height(fmod(t * 1.1, 1)) + 0.005 * sin(t * 1.6) + 0.003 * random_gauss(&seed);
        record(&elongation, t, on * (0.15 + pct_per_s * grown) + ripple);
        record(&cuff, t, on * (60 - leak_mmhg * ramp(t, 10, 40)));
    }
}

static void measure(const struct moved_point *moved, size_t count)
{
    outcome_init(&outcome, moved, count);
    measure_venous(&(struct venous_input){recorded(&elongation), recorded(&cuff), CIRCUMFERENCE_CM},
                   &outcome);
}

TEST(gives_the_reference_inflows)
{
    occlude(0.3167, 30, 0);
    measure(NULL, 0);
    assert_near(value_of(&outcome, "inflow_ml_min_100ml"), 2.05, 0.02);
    assert_near(value_of(&outcome, "growth_cm_per_min"), 0.3167, 0.003);
    assert_near(value_of(&outcome, "volume_gained_ml_100ml"), 0.3 + 2.05 * 29 / 60, 0.03);

    occlude(2.2016, 9, 0);
    measure(NULL, 0);
    assert_near(value_of(&outcome, "inflow_ml_min_100ml"), 14.25, 0.14);
}

TEST(takes_the_slope_between_moved_ends)
{
    occlude(2.2016, 9, 0);
    measure((struct moved_point[]){{"slope_start", 21}, {"slope_end", 29}}, 2);
    assert_near(value_of(&outcome, "inflow_ml_min_100ml"), 14.25 / M_E, 0.2);
    measure((struct moved_point[]){{"slope_start", 27}, {"slope_end", 23}}, 2);
    assert_invalid(&outcome, "points_out_of_order");
}

TEST(each_mishap_is_invalid_with_its_reason)
{
    occlude(0.3167, 30, 30);
    measure(NULL, 0);
    assert_invalid(&outcome, "cuff_leak");

    occlude(0.3167, 30, 0);
    distort(&elongation, 20, 45, 1, -0.5);
    measure(NULL, 0);
    assert_invalid(&outcome, "sensor_slipped");

    distort(&elongation, 20, 45, 1, 1);
    measure(NULL, 0);
    assert_invalid(&outcome, "sensor_slipped");

    distort(&elongation, 20, 45, NAN, 0);
    measure(NULL, 0);
    assert_invalid(&outcome, "out_of_range");

    drop_samples(&elongation, 20, 25);
    measure(NULL, 0);
    assert_invalid(&outcome, "board_lost");

    elongation.count = 0;
    measure(NULL, 0);
    assert_invalid(&outcome, "not_calibrated");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(gives_the_reference_inflows),
        cmocka_unit_test(takes_the_slope_between_moved_ends),
        cmocka_unit_test(each_mishap_is_invalid_with_its_reason),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
