/* The plethysmograph's strain gauge: balance, calibration, and the limb's inflow. */
#include "tests/firmware/pleth_host.h"
#include "tests/support/unit.h"

/* Whole breaths, so that the limb's own waves cancel. */
static double elongation_pct(const char *keys)
{
    rig_set(keys);
    rig_run(1000);
    return pleth_mean("ch2_elongation_pct", 4000);
}

static double measured_stretch_pct(void)
{
    double rest_pct = elongation_pct("stretch_pct=0");
    return elongation_pct("stretch_pct=1.5") - rest_pct;
}

static void start_with_gauge(double ohm)
{
    char keys[40];
    snprintf(keys, sizeof keys, "ch1_sensor=0 gauge_ohm=%g", ohm);
    pleth_start(keys);
}

TEST(any_gauge_is_balanced_in_its_range_and_then_measures)
{
    static const struct {
        double ohm, range;
    } gauges[] = {{0.3, 1}, {2.45, 1}, {2.55, 2}, {3.4, 2},  {3.5, 3},
                  {5.4, 3}, {5.5, 4},  {11.3, 4}, {11.4, 5}, {28.1, 5}};
    for (size_t i = 0; i < sizeof gauges / sizeof *gauges; i++) {
        start_with_gauge(gauges[i].ohm);
        pleth_command("ch2_range=2 ch2_balance_pct=0");
        assert_string_equal(pleth_command("ch2_auto_balance=1 ch2_calibrate=0"), "");
        assert_near(pleth_value("ch2_range"), gauges[i].range, 0);
        assert_near(pleth_mean("ch2_gauge_v", 1000), 0, 0.1);
        assert_near(measured_stretch_pct(), 1.5, 0.015);
    }
}

TEST(a_broken_gauge_is_named_and_the_settings_stay)
{
    start_with_gauge(4.2);
    double balance_pct = pleth_value("ch2_balance_pct");
    rig_set("gauge_ohm=29");
    assert_string_equal(pleth_command("ch2_auto_balance=1 ch2_calibrate=0"), "gauge_out_of_range");
    assert_near(pleth_value("ch2_balance_pct"), balance_pct, 0);
    assert_string_equal(pleth_command("ch2_calibrate=0"), "out_of_range");
    assert_false(pleth_has_channel("ch2_elongation_pct"));
}

TEST(the_small_step_is_found_under_pulse_and_hum)
{
    static const char *const bodies[] = {"pulse_bpm=45", "pulse_bpm=72 mains_hz=60",
                                         "pulse_bpm=130 hum_v=0.1"};
    for (size_t i = 0; i < sizeof bodies / sizeof *bodies; i++) {
        pleth_start(bodies[i]);
        assert_string_equal(pleth_command("ch2_calibrate=1"), "");
        assert_near(measured_stretch_pct(), 1.5, 0.03);
    }
}

TEST(a_stretch_by_hand_calibrates_too)
{
    start_with_gauge(8);
    assert_string_equal(pleth_command("ch2_stretch_pct=2"), "no_rest_mark");
    assert_string_equal(pleth_command("ch2_stretch_pct=0"), "");
    assert_string_not_equal(pleth_command("ch2_stretch_pct=2"), "");
    rig_set("stretch_pct=2");
    assert_string_equal(pleth_command("ch2_stretch_pct=0.2"), "implausible");
    assert_string_equal(pleth_command("ch2_stretch_pct=10"), "implausible");
    assert_string_equal(pleth_command("ch2_stretch_pct=2"), "");
    assert_near(measured_stretch_pct(), 1.5, 0.015);
}

TEST(a_restless_limb_is_refused_rather_than_miscalibrated)
{
    start_with_gauge(4.2);
    rig_set("noise=1000");
    assert_string_not_equal(pleth_command("ch2_calibrate=1"), "");
    assert_near(pleth_value("ch2_calibrated"), 0, 0);
}

TEST(the_calibration_outlasts_gain_baseline_and_balance_but_not_range_or_gauge)
{
    start_with_gauge(4.2);
    pleth_command("ch2_calibrate=0");
    rig_set("gauge_ohm=5");
    pleth_command("ch2_gain=1 ch2_baseline_v=3 ch2_auto_balance=1");
    assert_near(elongation_pct(""), 0, 0.03);
    assert_near(measured_stretch_pct(), 1.5, 0.015);
    pleth_command("ch2_range=4");
    assert_false(pleth_has_channel("ch2_elongation_pct"));
    pleth_command("ch2_auto_balance=1 ch2_calibrate=0");
    assert_true(pleth_has_channel("ch2_elongation_pct"));
    rig_set("ch2_sensor=0");
    rig_run(200);
    rig_set("ch2_sensor=2");
    rig_run(200);
    assert_false(pleth_has_channel("ch2_elongation_pct"));
}

TEST(out_of_range_there_is_no_elongation)
{
    start_with_gauge(4.2);
    pleth_command("ch2_calibrate=0");
    rig_set("stretch_pct=6");
    rig_run(100);
    const struct pleth_trace *trace = pleth_record("ch2_elongation_pct", 1000);
    for (size_t i = 0; i < trace->count; i++)
        assert_true(isnan(trace->values[i]));
}

TEST(under_a_venous_cuff_the_slope_gives_the_inflow_until_the_plateau)
{
    static const double inflows[] = {2.05, 14.25};
    for (size_t i = 0; i < 2; i++) {
        char keys[60];
        snprintf(keys, sizeof keys, "ch1_sensor=0 inflow=%g", inflows[i]);
        pleth_start(keys);
        pleth_command("ch2_calibrate=0");
        double early_pct = elongation_pct("cuff_mmhg=55"), late_pct = pleth_mean("ch2_elongation_pct", 4000);
        assert_near(2 * (late_pct - early_pct) * 60 / 4, inflows[i], 0.02 * inflows[i]);
    }
    rig_run(40000);
    assert_near(elongation_pct(""), 5.0 / 2 + 0.2, 0.05);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_gauge_is_balanced_in_its_range_and_then_measures),
        cmocka_unit_test(a_broken_gauge_is_named_and_the_settings_stay),
        cmocka_unit_test(the_small_step_is_found_under_pulse_and_hum),
        cmocka_unit_test(a_stretch_by_hand_calibrates_too),
        cmocka_unit_test(a_restless_limb_is_refused_rather_than_miscalibrated),
        cmocka_unit_test(the_calibration_outlasts_gain_baseline_and_balance_but_not_range_or_gauge),
        cmocka_unit_test(out_of_range_there_is_no_elongation),
        cmocka_unit_test(under_a_venous_cuff_the_slope_gives_the_inflow_until_the_plateau),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
