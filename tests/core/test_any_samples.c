/* Whatever the samples and the moved points, every measure ends, and gives a number or a reason. */
#include "core/measures/flowmotion.h"
#include "core/measures/nirs_occlusion.h"
#include "core/measures/tissue.h"
#include "tests/core/recording.h"

static struct recording recordings[3];
static struct outcome outcome;

static struct tracing make_up(struct recording *recording, uint64_t *seed)
{
    const double sizes[] = {0, 1, 30, 100, 1e30};
    size_t count = random_below(seed, 4) ? random_below(seed, 1500) : random_below(seed, 3);
    double t = 0, level = 0, size = sizes[random_below(seed, 5)], period = random_between(seed, 0.01, 0.1);
    recording->count = 0;
    for (size_t i = 0; i < count; i++) {
        size_t chance = random_below(seed, 600);
        t += chance == 0 ? 0 : chance == 1 ? random_between(seed, 0, 20) : period;
        level = chance < 5 ? random_between(seed, -0.2, 2) : level;
        record(recording, t, chance == 5 ? NAN : size * (level + 0.1 * beat_height(fmod(t, 1))));
    }
    return recorded(recording);
}

static void measure_all(struct tracing a, struct tracing b, struct tracing c)
{
    measure_hyperaemia(&(struct hyperaemia_input){a, b, c}, &outcome);
    measure_systolic(&(struct systolic_input){a, b}, &outcome);
    measure_venous(&(struct venous_input){a, b, 30}, &outcome);
    measure_valsalva(&(struct valsalva_input){a, c, c, b, 10, 60}, &outcome);
    measure_overnight(&(struct overnight_input){a, b, c}, &outcome);
    measure_tissue(&(struct tissue_input){{a, b, {c, c}}, &(struct tissue_task){"task", 5, 20}, 1}, &outcome);
    measure_index(&(struct systolic_input){a, b}, &(struct index_reading){"left_toe", LIMB_TOE, .to = 40}, 1,
                  &outcome);
}

/* These are slow without optimisation, so they get only some of the rounds. */
static void measure_slow_ones(struct tracing a, struct tracing b, struct tracing c)
{
    static struct weighted_sample samples[RECORDING_SIZE];
    static double scratch[2 * RECORDING_SIZE];
    measure_flowmotion(&(struct flowmotion_input){a, {0}, samples}, &outcome);
    measure_nirs_occlusion(&(struct nirs_occlusion_input){{a, b}, c, NAN, NAN, scratch}, &outcome);
    measure_nirs_occlusion(&(struct nirs_occlusion_input){{a}, {0}, 5, 20}, &outcome);

    struct tissue_task apnoea = {"apnoea", 5, 20, .expected = SIDE_ABOVE};
    measure_cerebral(&(struct cerebral_input){{{a, b}, {b, c}}, 2, &apnoea, 1, scratch}, &outcome);
}

TEST(every_result_is_a_number_or_a_reason)
{
    for (uint64_t round = 0; round < 150; round++) {
        uint64_t seed = round;
        struct moved_point moved[] = {
            {"cuff_off"}, {"pulse_return"}, {"slope_end"}, {"strain_start"}, {"end"}};
        for (size_t i = 0; i < 5; i++)
            moved[i].t = random_between(&seed, -10, 100);
        outcome_init(&outcome, moved, round % 3 ? 0 : 5);
        struct tracing a = make_up(&recordings[0], &seed), b = make_up(&recordings[1], &seed);
        measure_all(a, b, make_up(&recordings[2], &seed));
        if (round % 8 == 0)
            measure_slow_ones(a, b, recorded(&recordings[2]));
        for (size_t i = 0; i < outcome.result_count; i++)
            assert_true(outcome.results[i].fault ? isnan(outcome.results[i].value)
                                                 : isfinite(outcome.results[i].value));

        /* However invalid a result is, each of its points is there to be placed by hand. */
        const char *const points[] = {"cuff_on",   "cuff_off",     "pulse_return", "slope_start",
                                      "slope_end", "strain_start", "strain_end",   "start",
                                      "end",       "task_start",   "task_end",     "left_toe_pulse_return"};
        for (size_t i = 0; i < sizeof points / sizeof *points; i++)
            assert_non_null(outcome_find_point(&outcome, points[i]));
    }
}

TEST(every_measure_passes_over_a_pause_of_years)
{
    struct recording *wave = &recordings[0], *cuff = &recordings[1], *level = &recordings[2];
    wave->count = cuff->count = level->count = 0;
    for (int i = 0; i < 2000; i++) {
        double s = i / 25.0, t = s < 40 ? s : s + 1e10;
        bool is_on = s > 20 && s < 60;
        record(wave, t, is_on ? 1 : 1 + beat_height(fmod(s, 1)));
        record(cuff, t, is_on ? 160 : 0);
        record(level, t, is_on ? 60 + 0.01 * s : 70);
    }
    const struct tracing a = recorded(wave), b = recorded(cuff), c = recorded(level);

    outcome_init(&outcome, NULL, 0);
    measure_all(a, b, c);
    measure_venous(&(struct venous_input){c, b, 30}, &outcome);

    outcome_init(&outcome, NULL, 0);
    measure_nirs_occlusion(&(struct nirs_occlusion_input){{c}, {0}, 20, 1e10 + 60}, &outcome);
    assert_invalid(&outcome, "board_lost");

    static struct weighted_sample samples[RECORDING_SIZE];
    outcome_init(&outcome, NULL, 0);
    measure_flowmotion(&(struct flowmotion_input){a, {0}, samples}, &outcome);
    assert_near(value_of(&outcome, "left_out_s"), 1e10, 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_result_is_a_number_or_a_reason),
        cmocka_unit_test(every_measure_passes_over_a_pause_of_years),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
