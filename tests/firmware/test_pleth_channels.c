/* The plethysmograph's sensors, settings, indicator and cuff. */
#include "firmware/plethysmograph/zone.h"
#include "tests/firmware/pleth_host.h"
#include "tests/support/tone.h"
#include "tests/support/unit.h"

#define STILL "pulse_bpm=0 breathing_depth=0 "

static double photocell_tone(double hz)
{
    rig_run(4000);
    const struct pleth_trace *trace = pleth_record("ch1_photocell_v", 4000);
    return tone_amplitude(trace->values, trace->count, hz / 1000);
}

TEST(each_socket_senses_its_sensor_and_takes_its_usual_settings)
{
    pleth_start("ch1_sensor=0");
    assert_false(pleth_has_channel("ch1_photocell_v"));
    assert_true(isnan(pleth_value("ch1_zone")));
    rig_set("ch1_sensor=2 ch2_sensor=1");
    rig_run(1000);
    assert_true(pleth_has_channel("ch1_gauge_v") && pleth_has_channel("ch2_photocell_v"));
    assert_false(pleth_has_channel("ch2_gauge_v"));
    assert_near(pleth_value("ch1_gain"), 3, 0);
    assert_near(pleth_value("ch1_highpass_hz"), 0, 0);
    assert_near(pleth_value("ch2_gain"), 2, 0);
    assert_near(pleth_value("ch2_lowpass_hz"), 26.7, 1e-5);
    assert_string_equal(pleth_choice("ch1_zone"), "centre");
}

TEST(a_bouncing_contact_keeps_the_settings)
{
    pleth_start("");
    assert_string_equal(pleth_command("ch1_gain=4"), "");
    rig_set("ch1_sensor=0");
    rig_run(30);
    rig_set("ch1_sensor=1");
    rig_run(100);
    assert_near(pleth_value("ch1_gain"), 4, 0);
}

TEST(the_five_gains)
{
    static const double factors[] = {1, 2, 5, 10, 20};
    pleth_start(STILL "tremor=0.4 tremor_hz=5");
    for (int gain = 1; gain <= 5; gain++) {
        char change[20];
        snprintf(change, sizeof change, "ch1_gain=%d", gain);
        pleth_command(change);
        assert_near(photocell_tone(5) / factors[gain - 1], 0.2, 0.002);
    }
}

TEST(the_band_is_3_db_down_at_its_corners)
{
    pleth_start(STILL "tremor=1 tremor_hz=0.5");
    assert_near(decibels(photocell_tone(0.5)), -3, 0.2);
    pleth_command("ch1_highpass_hz=0 ch1_lowpass_hz=8");
    assert_near(decibels(photocell_tone(0.5)), 0, 0.2);
    rig_set("tremor_hz=8");
    assert_near(decibels(photocell_tone(8)), -3, 0.2);
}

TEST(the_notch_takes_40_db_off_the_mains_and_twice_that_frequency)
{
    static const struct {
        const char *hum, *notch;
        double hz;
    } cases[] = {{"mains_hz=50", "ch1_notch=1", 50},
                 {"mains_hz=49.5", "ch1_notch=1", 49.5},
                 {"mains_hz=60", "ch1_notch=2", 60}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        pleth_start(STILL "hum_v=2");
        rig_set(cases[i].hum);
        pleth_command("ch1_notch=0 ch1_lowpass_hz=200");
        double first_v = photocell_tone(cases[i].hz), second_v = photocell_tone(2 * cases[i].hz);
        assert_near(first_v, 4, 0.1);
        pleth_command(cases[i].notch);
        assert_true(decibels(photocell_tone(cases[i].hz) / first_v) < -40);
        assert_true(decibels(photocell_tone(2 * cases[i].hz) / second_v) < -40);
    }
}

TEST(settings_are_made_together_or_not_at_all)
{
    pleth_start("");
    assert_string_equal(pleth_command("ch1_gain=5 ch2_highpass_hz=0.5"), "wrong_sensor");
    assert_string_equal(pleth_command("ch1_gain=5 ch1_highpass_hz=3 ch1_lowpass_hz=2"), "invalid_value");
    assert_near(pleth_value("ch1_gain"), 2, 0);
    assert_string_equal(pleth_command("ch1_auto_balance=1"), "wrong_sensor");
}

TEST(each_border_has_200_mv_of_hysteresis)
{
    static const struct {
        float volts;
        int zone;
    } path[] = {{2.59f, 0},   {2.61f, 1},   {2.41f, 1},   {2.39f, 0},   {9.59f, 1},   {9.61f, 2},
                {9.41f, 2},   {9.39f, 1},   {-2.59f, 0},  {-2.61f, -1}, {-2.41f, -1}, {-9.59f, -1},
                {-9.61f, -2}, {-9.41f, -2}, {-9.39f, -1}, {10, 2}};
    struct zone_indicator indicator = {0};
    for (size_t i = 0; i < sizeof path / sizeof *path; i++) {
        zone_step(&indicator, path[i].volts, 0);
        assert_int_equal(indicator.shown + ZONE_OUTER, path[i].zone + ZONE_OUTER);
    }
}

static void expect_indicator(const char *zone, const char *turn)
{
    rig_run(1000);
    assert_string_equal(pleth_choice("ch2_zone"), zone);
    assert_string_equal(pleth_choice("ch2_turn"), turn);
}

TEST(the_indicator_says_what_to_turn_and_that_helps)
{
    pleth_start(STILL);
    rig_set("stretch_pct=2");
    expect_indicator("high", "balance_up");
    rig_set("panel_channel=2 turn_balance=60");
    expect_indicator("centre", "none");
    rig_set("stretch_pct=-5");
    expect_indicator("far_low", "balance_down");
    rig_set("press_balance");
    expect_indicator("centre", "none");
    pleth_command("ch2_baseline_v=-4");
    expect_indicator("low", "baseline_up");
    assert_near(pleth_mean("ch2_gauge_v", 400), -4, 0.02);
}

TEST(no_baseline_hides_a_clipped_converter)
{
    pleth_start(STILL);
    rig_set("stretch_pct=10");
    pleth_command("ch2_baseline_v=-9");
    expect_indicator("far_high", "balance_up");
}

TEST(a_large_pulse_does_not_make_the_indicator_flicker)
{
    pleth_start("");
    rig_run(3000);
    assert_string_equal(pleth_choice("ch1_zone"), "centre");
    rig_set("turn_gain=2");
    rig_run(5000);
    assert_near(pleth_value("ch1_gain"), 4, 0);
    double zone = pleth_value("ch1_zone");
    for (int i = 0; i < 100; i++) {
        rig_run(50);
        assert_near(pleth_value("ch1_zone"), zone, 0);
    }
    assert_string_equal(pleth_choice("ch1_turn"), "gain_down");
}

static double settled_cuff(const char *keys)
{
    rig_set(keys);
    rig_run(4000);
    return pleth_mean("cuff_mmhg", 200);
}

TEST(two_points_calibrate_the_cuff)
{
    pleth_start("cuff_error_pct=8 cuff_error_mmhg=-4");
    assert_near(settled_cuff("cuff_mmhg=0"), -4, 0.05);
    assert_string_equal(pleth_command("cuff_high_mmhg=200"), "no_low_point");
    assert_string_equal(pleth_command("cuff_low_mmhg=0"), "");
    assert_string_equal(pleth_command("cuff_high_mmhg=200"), "implausible");
    rig_set("cuff_mmhg=200");
    rig_run(500);
    assert_string_equal(pleth_command("cuff_high_mmhg=200"), "unsteady");
    assert_near(settled_cuff("cuff_mmhg=200"), 212, 0.05);
    assert_string_equal(pleth_command("cuff_high_mmhg=200"), "");
    assert_near(settled_cuff("cuff_mmhg=119"), 119, 0.05);
    assert_near(settled_cuff("cuff_mmhg=250"), 250, 0.05);
    assert_true(isnan(settled_cuff("cuff_mmhg=270")));
    assert_string_equal(pleth_command("cuff_clear=1"), "");
    assert_near(pleth_value("cuff_calibrated"), 0, 0);
    assert_near(settled_cuff("cuff_mmhg=100"), 104, 0.05);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_socket_senses_its_sensor_and_takes_its_usual_settings),
        cmocka_unit_test(a_bouncing_contact_keeps_the_settings),
        cmocka_unit_test(the_five_gains),
        cmocka_unit_test(the_band_is_3_db_down_at_its_corners),
        cmocka_unit_test(the_notch_takes_40_db_off_the_mains_and_twice_that_frequency),
        cmocka_unit_test(settings_are_made_together_or_not_at_all),
        cmocka_unit_test(each_border_has_200_mv_of_hysteresis),
        cmocka_unit_test(the_indicator_says_what_to_turn_and_that_helps),
        cmocka_unit_test(no_baseline_hides_a_clipped_converter),
        cmocka_unit_test(a_large_pulse_does_not_make_the_indicator_flicker),
        cmocka_unit_test(two_points_calibrate_the_cuff),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
