#include "tests/core/recording.h"

static struct recording pulse, baseline, mouth;
static struct outcome outcome;

/* The heart's rate at the depth of the strain, and at its slowest after it, in beats a second. */
static double fastest_hz, slowest_hz;

/* A blow from 20 s on. The pulse shrinks to `ratio` and quickens, on a rising baseline. */
static void blow(double ratio, double mmhg, double seconds)
{
    uint64_t seed = 1;
    double phase = 0, end = 20 + seconds;
    pulse.count = baseline.count = mouth.count = 0;
    for (int i = 0; i < 55000; i++) {
        double t = i / 1000.0, strain = ramp(t, 23, 30) - ramp(t, end, end + 4);
        double quickening = fastest_hz ? fastest_hz - 1.1 : 0.7 * (1 - ratio);
        double slowing =
            slowest_hz ? (1.1 - slowest_hz) * (ramp(t, end + 4, end + 5) - ramp(t, end + 10, end + 14)) : 0;
        phase = fmod(phase + (1.1 + quickening * strain - slowing) / 1000, 1);
        double wave = (1 + (ratio - 1) * strain) * beat_height(phase) + 2 * strain;
        if (i % 20)
            continue;
        record(&pulse, t, wave + 0.01 * random_gauss(&seed));
        record(&baseline, t, 1000 - 50 * strain);
        record(&mouth, t, (mmhg + random_gauss(&seed)) * (ramp(t, 20, 20.4) - ramp(t, end, end + 0.2)));
    }
}

static void measure(void)
{
    struct valsalva_input input = {recorded(&pulse), {0}, recorded(&baseline), recorded(&mouth), 25, 30};
    outcome_init(&outcome, NULL, 0);
    measure_valsalva(&input, &outcome);
}

TEST(gives_both_ratios_from_healthy_to_square_wave)
{
    const double ratios[] = {0.3, 0.55, 0.8, 1};
    for (size_t i = 0; i < 4; i++) {
        blow(ratios[i], 27, 15);
        measure();
        assert_near(value_of(&outcome, "ratio_silber"), ratios[i], 0.03);
        assert_near(value_of(&outcome, "ratio_mcintyre"), ratios[i], 0.04);
        assert_near(value_of(&outcome, "baseline_shift_pct"), -5, 0.01);
        assert_near(value_of(&outcome, "baseline_recovery_s"), 1.9, 0.1);
        assert_near(value_of(&outcome, "on_target_s"), 14.4, 0.3);
    }
}

TEST(movement_is_invalid_unless_the_two_colours_cancel_it)
{
    static struct recording quotient;
    blow(0.55, 27, 15);
    quotient = pulse;
    for (size_t i = 0; i < pulse.count; i++)
        pulse.v[i] += pulse.t[i] > 30 && pulse.t[i] < 35 ? 0.15 * sin(17 * pulse.t[i]) : 0;
    measure();
    assert_invalid(&outcome, "movement");

    struct valsalva_input input = {recorded(&pulse), recorded(&quotient), {0}, recorded(&mouth), 25, 30};
    outcome_init(&outcome, NULL, 0);
    measure_valsalva(&input, &outcome);
    assert_near(value_of(&outcome, "ratio_silber"), 0.55, 0.03);
}

static void measure_by_hand(double start, double end)
{
    const struct moved_point moved[] = {{"strain_start", start}, {"strain_end", end}};
    outcome_init(&outcome, moved, 2);
    measure_valsalva(&(struct valsalva_input){.pulse = recorded(&pulse)}, &outcome);
}

TEST(follows_a_heart_that_more_than_doubles_its_rate)
{
    const double rates[][2] = {{1.1, 1.1}, {1.5, 0.9}, {2.6, 0.7}};
    for (size_t i = 0; i < 3; i++) {
        fastest_hz = rates[i][0];
        slowest_hz = rates[i][1];
        blow(0.5, 27, 15);
        fastest_hz = slowest_hz = 0;
        distort(&pulse, 50, 50.9, 0, 0); /* a beat that does not reach the finger */
        measure();
        double ratio = rates[i][0] / rates[i][1];
        assert_near(value_of(&outcome, "ratio_heart_rate"), ratio, 0.03 * ratio);
        assert_near(value_of(&outcome, "ratio_silber"), 0.5, 0.04);
    }
}

TEST(with_both_points_it_needs_no_mouth_pressure)
{
    blow(0.55, 27, 15);
    for (int late_s = -1; late_s <= 1; late_s++) {
        measure_by_hand(20, 35 + late_s);
        assert_near(value_of(&outcome, "ratio_silber"), 0.55, 0.04);
        assert_missing(&outcome, "on_target_s", "not_recorded");
        assert_warning(&outcome, "pressure_unknown");
    }
    measure_by_hand(20, 28);
    assert_invalid(&outcome, "strain_too_short");
}

TEST(a_mishap_counts_only_against_the_results_that_rest_on_it)
{
    blow(0.55, 27, 15);
    drop_samples(&pulse, 20.5, 22);
    drop_samples(&pulse, 28, 29);
    distort(&pulse, 47, 55, 0.1, 0);
    distort(&baseline, 47, 55, 0.3, 0);
    measure();
    assert_near(value_of(&outcome, "ratio_silber"), 0.55, 0.03);
    assert_missing(&outcome, "ratio_mcintyre", "board_lost");
    assert_missing(&outcome, "ratio_heart_rate", "board_lost");

    blow(0.55, 27, 15);
    drop_samples(&pulse, 38, 55);
    measure();
    assert_missing(&outcome, "ratio_heart_rate", "recovery_too_short");
}

TEST(each_mishap_is_invalid_with_its_reason)
{
    const struct {
        double mmhg, seconds;
        const char *reason;
    } blows[] = {{0, 15, "weak_blow"}, {18, 15, "weak_blow"}, {27, 9, "weak_blow"}, {45, 15, "strong_blow"}};
    for (size_t i = 0; i < 4; i++) {
        blow(0.55, blows[i].mmhg, blows[i].seconds);
        measure();
        assert_invalid(&outcome, blows[i].reason);
    }
    blow(1, 27, 15);
    distort(&pulse, 28, 55, 0.3, 0);
    measure();
    assert_invalid(&outcome, "sensor_slipped");

    blow(0.55, 27, 15);
    distort(&baseline, 28, 55, 0.6, 0);
    measure();
    assert_invalid(&outcome, "sensor_slipped");

    blow(0.55, 27, 15);
    drop_samples(&pulse, 33, 34);
    measure();
    assert_invalid(&outcome, "board_lost");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(gives_both_ratios_from_healthy_to_square_wave),
        cmocka_unit_test(movement_is_invalid_unless_the_two_colours_cancel_it),
        cmocka_unit_test(follows_a_heart_that_more_than_doubles_its_rate),
        cmocka_unit_test(with_both_points_it_needs_no_mouth_pressure),
        cmocka_unit_test(a_mishap_counts_only_against_the_results_that_rest_on_it),
        cmocka_unit_test(each_mishap_is_invalid_with_its_reason),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
