#include "tests/core/recording.h"

static struct recording spo2, pulse, irregular;
static struct outcome outcome;

static void steady(double seconds, double rate_hz)
{
    spo2.count = pulse.count = irregular.count = 0;
    for (int i = 0; i < seconds * rate_hz; i++)
        record(&spo2, i / rate_hz, 96);
}

/* An hour of dips, one each `cycle_s`. Each falls for three quarters of `dip_s`, and recovers in the rest. */
static void apnoeas(double cycle_s, double dip_s, double depth)
{
    steady(3600 + 60, 1);
    for (size_t i = 60; i < spo2.count; i++) {
        double since = fmod(spo2.t[i] - 60, cycle_s);
        spo2.v[i] -= round(depth * (ramp(since, 0, 0.75 * dip_s) - ramp(since, 0.75 * dip_s, dip_s)));
    }
}

static void measure(void)
{
    outcome_init(&outcome, NULL, 0);
    measure_overnight(&(struct overnight_input){recorded(&spo2), recorded(&pulse), recorded(&irregular)},
                      &outcome);
}

TEST(counts_falls_by_depth_and_length_at_any_rate)
{
    const double rates[] = {0.5, 1, 4, 10};
    for (size_t i = 0; i < 4; i++) {
        steady(3600, rates[i]);
        distort(&spo2, 200, 210, 1, -3);
        distort(&spo2, 400, 430, 1, -4);
        distort(&spo2, 600, 608, 1, -10);
        distort(&spo2, 800, 860, 1, -2.9);
        distort(&spo2, 1000, 1100, 1, -6);
        measure();
        assert_near(value_of(&outcome, "odi3_per_h"), 3, 1e-6);
        assert_near(value_of(&outcome, "odi4_per_h"), 2, 1e-6);
        assert_near(value_of(&outcome, "burden_pct_min_per_h"), (30 + 120 + 600) / 60.0, 1e-6);
        assert_near(value_of(&outcome, "t90_s"), 8, 1e-6);
        assert_near(value_of(&outcome, "min_pct"), 86, 0);

        assert_int_equal(outcome.dip_count, 3);
        const struct dip *dip = &outcome.dips[1];
        assert_true(dip->from == 400 && dip->to == 430 && dip->level_pct == 96 && dip->lowest_pct == 92);
    }
}

TEST(the_level_does_not_sink_with_dips_that_follow_each_other)
{
    const double cycles[][3] = {{60, 50, 5}, {40, 36, 6}, {30, 24, 6}, {45, 45, 20}, {90, 80, 12}};
    for (size_t i = 0; i < 5; i++) {
        apnoeas(cycles[i][0], cycles[i][1], cycles[i][2]);
        measure();
        assert_near(value_of(&outcome, "falls3"), 3600 / cycles[i][0], 0);
    }
}

TEST(noise_and_drift_are_no_dips)
{
    uint64_t seed = 1;
    steady(7200, 1);
    for (size_t i = 0; i < spo2.count; i++)
        spo2.v[i] = round(94 + 3 * sin(spo2.t[i] / 300) + 0.6 * random_gauss(&seed));
    measure();
    assert_near(value_of(&outcome, "falls3"), 0, 0);
}

TEST(values_from_a_converter_count_as_the_whole_numbers_that_they_stand_for)
{
    steady(600, 1);
    distort(&spo2, 0, 300, 0, 100.001);
    distort(&spo2, 200, 220, 0, 97.02);
    distort(&spo2, 300, 600, 0, 89.9999);
    measure();
    assert_near(outcome.dips[0].from, 200, 0);
    assert_near(value_of(&outcome, "valid_s"), 600, 0);
    assert_near(value_of(&outcome, "t90_s"), 0, 0);
}

TEST(time_without_a_value_never_counts)
{
    steady(5400, 1);
    distort(&spo2, 200, 220, 1, -8);
    distort(&spo2, 500, 1100, 0, 0);
    distort(&spo2, 1300, 1600, NAN, 0);
    distort(&spo2, 1700, 2000, 0, 127);
    distort(&spo2, 2395, 3005, 1, -8);
    drop_samples(&spo2, 2400, 3000);
    measure();
    assert_near(value_of(&outcome, "valid_s"), 3600, 1e-6);
    assert_near(value_of(&outcome, "t90_s"), 30, 1e-6);
    assert_near(value_of(&outcome, "mean_pct"), 96 - 8 * 30 / 3600.0, 1e-6);
    assert_near(value_of(&outcome, "odi4_per_h"), 1, 1e-6);
}

TEST(an_artefact_beside_a_gap_is_no_minimum_and_no_dip)
{
    const double codes[] = {0, 127, NAN};
    for (size_t i = 0; i < 4; i++) {
        steady(1200, 1);
        distort(&spo2, 200, 230, 0, 88);
        distort(&spo2, 478, 500, 0, 55);
        distort(&spo2, 560, 585, 0, 70);
        distort(&spo2, 900, 902, 0, 40);
        if (i < 3)
            distort(&spo2, 500, 560, 0, codes[i]);
        else
            drop_samples(&spo2, 500, 560);
        measure();
        assert_near(value_of(&outcome, "min_pct"), 88, 0);
        assert_near(value_of(&outcome, "falls3"), 1, 0);
    }
}

TEST(a_dip_that_recovers_before_a_gap_or_spans_a_brief_one_counts)
{
    steady(1200, 1);
    distort(&spo2, 200, 220, 0, 80);
    distort(&spo2, 232, 300, 0, 0);
    distort(&spo2, 600, 630, 0, 88);
    distort(&spo2, 612, 615, 0, 0);
    measure();
    assert_near(value_of(&outcome, "min_pct"), 80, 0);
    assert_near(value_of(&outcome, "falls4"), 2, 0);
}

TEST(lost_packets_hide_no_minimum_and_frequent_losses_leave_it_unknown)
{
    steady(1200, 1);
    distort(&spo2, 300, 1200, 0, 82);
    for (int t = 280; t < 1200; t += 20)
        distort(&spo2, t, t + 1, 0, 0);
    measure();
    assert_near(value_of(&outcome, "min_pct"), 82, 0);

    for (int t = 280; t < 1200; t += 20)
        distort(&spo2, t, t + 5, 0, 0);
    measure();
    assert_missing(&outcome, "min_pct", "sensor_off");
}

TEST(a_lasting_fall_counts_once_and_hides_no_later_one)
{
    steady(1200, 1);
    distort(&spo2, 200, 1200, 1, -5);
    distort(&spo2, 800, 820, 1, -5);
    measure();
    assert_near(value_of(&outcome, "falls4"), 2, 0);
}

TEST(a_pause_of_years_is_passed_over)
{
    steady(300, 1);
    for (int i = 0; i < 300; i++)
        record(&spo2, 1e10 + i, i / 20 == 10 ? 90 : 96);
    measure();
    assert_near(value_of(&outcome, "falls4"), 1, 0);
    assert_near(outcome.dips[0].from, 1e10 + 200, 0);
}

TEST(an_index_needs_an_hour_and_a_night_four)
{
    steady(3599, 1);
    measure();
    assert_near(value_of(&outcome, "mean_pct"), 96, 0);
    assert_missing(&outcome, "odi3_per_h", "too_short");
    assert_missing(&outcome, "odi4_per_h", "too_short");
    assert_missing(&outcome, "burden_pct_min_per_h", "too_short");

    steady(4 * 3600, 1);
    measure();
    assert_warning(&outcome, "none");
    distort(&spo2, 100, 102, 0, 0);
    measure();
    assert_warning(&outcome, "short_night");
}

TEST(gives_the_figures_of_the_pulse)
{
    steady(1000, 1);
    measure();
    assert_missing(&outcome, "pulse_mean_bpm", "not_recorded");
    assert_missing(&outcome, "irregular_pct", "not_recorded");

    for (int t = 0; t < 1000; t++) {
        record(&pulse, t, t < 400 ? 50 : 70);
        record(&irregular, t, t < 200);
    }
    distort(&pulse, 800, 1000, 0, 255);
    distort(&irregular, 800, 1000, NAN, 0);
    distort(&pulse, 796, 800, 0, 170);
    measure();
    assert_near(value_of(&outcome, "pulse_mean_bpm"), 60.5, 1e-6);
    assert_near(value_of(&outcome, "pulse_min_bpm"), 50, 0);
    assert_near(value_of(&outcome, "pulse_max_bpm"), 70, 0);
    assert_near(value_of(&outcome, "irregular_pct"), 25, 1e-6);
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
        cmocka_unit_test(the_level_does_not_sink_with_dips_that_follow_each_other),
        cmocka_unit_test(noise_and_drift_are_no_dips),
        cmocka_unit_test(values_from_a_converter_count_as_the_whole_numbers_that_they_stand_for),
        cmocka_unit_test(time_without_a_value_never_counts),
        cmocka_unit_test(an_artefact_beside_a_gap_is_no_minimum_and_no_dip),
        cmocka_unit_test(a_dip_that_recovers_before_a_gap_or_spans_a_brief_one_counts),
        cmocka_unit_test(lost_packets_hide_no_minimum_and_frequent_losses_leave_it_unknown),
        cmocka_unit_test(a_lasting_fall_counts_once_and_hides_no_later_one),
        cmocka_unit_test(a_pause_of_years_is_passed_over),
        cmocka_unit_test(an_index_needs_an_hour_and_a_night_four),
        cmocka_unit_test(gives_the_figures_of_the_pulse),
        cmocka_unit_test(no_value_at_all_is_invalid),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
