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

/* After 40 s the cuff goes down by `step_mmhg` every `step_s`, and the limb shrinks with it. */
static void release_in_steps(double step_mmhg, double step_s)
{
    drop_samples(&cuff, 40, 99);
    drop_samples(&elongation, 40, 99);
    double gained = elongation.v[elongation.count - 1];
    for (int i = 0; i < 150 * 25; i++) {
        double since = i / 25.0, mmhg = fmax(0, 60 - step_mmhg * (1 + floor(since / step_s)));
        record(&cuff, 40 + since, mmhg);
        record(&elongation, 40 + since, gained * mmhg / 60);
    }
}

TEST(the_cuff_may_be_released_slowly_or_in_steps)
{
    const double steps[][2] = {{0.02, 0.04}, {0.1, 0.04}, {0.4, 0.04}, {2, 3},  {5, 5},
                               {10, 10},     {20, 15},    {5, 60},     {5, 200}};
    for (size_t i = 0; i < 9; i++) {
        occlude(0.3167, 30, 0);
        release_in_steps(steps[i][0], steps[i][1]);
        measure(NULL, 0);
        assert_near(value_of(&outcome, "inflow_ml_min_100ml"), 2.05, 0.02);
        assert_near(value_of(&outcome, "volume_gained_ml_100ml"), 0.3 + 2.05 * 29 / 60, 0.04);
    }
}

TEST(a_cuff_may_overshoot_settle_and_be_jolted)
{
    occlude(2.2016, 9, 5);
    distort(&cuff, 10.5, 11, 1, 25);
    distort(&cuff, 28, 29, 1, 35);
    measure(NULL, 0);
    assert_near(value_of(&outcome, "inflow_ml_min_100ml"), 14.25, 0.14);
}

TEST(a_mishap_after_the_slope_costs_only_the_volume)
{
    const double offsets[] = {-0.5, 0.5, NAN};
    for (size_t i = 0; i < 3; i++) {
        occlude(0.3167, 30, 0);
        distort(&elongation, 28, 45, 1, offsets[i]);
        measure(NULL, 0);
        assert_near(value_of(&outcome, "inflow_ml_min_100ml"), 2.05, 0.04);
        assert_missing(&outcome, "volume_gained_ml_100ml", i < 2 ? "sensor_slipped" : "out_of_range");
    }
}

TEST(a_slope_that_is_placed_by_hand_is_judged_by_itself)
{
    const struct moved_point late[] = {{"slope_start", 20}, {"slope_end", 35}};
    occlude(0.3167, 30, 0);
    distort(&elongation, 14, 45, 1, -0.5);
    measure(NULL, 0);
    assert_invalid(&outcome, "sensor_slipped");
    measure(late, 2);
    assert_near(value_of(&outcome, "inflow_ml_min_100ml"), 2.05, 0.04);
    measure((struct moved_point[]){{"slope_start", 12}, {"slope_end", 20}}, 2);
    assert_invalid(&outcome, "sensor_slipped");

    cuff.count = 0;
    measure(late, 2);
    assert_near(value_of(&outcome, "inflow_ml_min_100ml"), 2.05, 0.04);
    assert_warning(&outcome, "pressure_unknown");

    occlude(0.3167, 30, 30);
    measure((struct moved_point[]){{"slope_start", 12}, {"slope_end", 18}}, 2);
    assert_invalid(&outcome, "cuff_leak");
}

TEST(each_mishap_is_invalid_with_its_reason)
{
    for (int leak_mmhg = 18; leak_mmhg <= 54; leak_mmhg += 12) {
        occlude(0.3167, 30, leak_mmhg);
        measure(NULL, 0);
        assert_invalid(&outcome, "cuff_leak");
    }

    occlude(0.3167, 30, 0);
    distort(&cuff, 14, 45, 0, 0);
    measure(NULL, 0);
    assert_invalid(&outcome, "occlusion_too_short");

    occlude(0.3167, 30, 0);
    distort(&elongation, 14, 45, 1, 0.5);
    measure(NULL, 0);
    assert_invalid(&outcome, "sensor_slipped");

    distort(&elongation, 14, 45, NAN, 0);
    measure(NULL, 0);
    assert_invalid(&outcome, "out_of_range");

    drop_samples(&elongation, 14, 25);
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
        cmocka_unit_test(the_cuff_may_be_released_slowly_or_in_steps),
        cmocka_unit_test(a_cuff_may_overshoot_settle_and_be_jolted),
        cmocka_unit_test(a_mishap_after_the_slope_costs_only_the_volume),
        cmocka_unit_test(a_slope_that_is_placed_by_hand_is_judged_by_itself),
        cmocka_unit_test(each_mishap_is_invalid_with_its_reason),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
