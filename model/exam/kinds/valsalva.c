/* The Valsalva manoeuvre, with the pulse wave and the mouth's pressure. */
#include <math.h>

#include "base/memory.h"
#include "model/exam/kind.h"

/* The inputs. */
enum { PULSE, WAVE, BASELINE, MOUTH, RED };

/* The parameters. */
enum { LOW_MMHG, HIGH_MMHG, REST_S, STRAIN_S, RECOVERY_S };
static const struct field params[] = {
    [LOW_MMHG] = {.name = "low_mmhg",
                  .label = "Blow at least",
                  .type = FIELD_NUMBER,
                  .unit = "mmHg",
                  .min = 10,
                  .max = 55,
                  .fallback = "25"},
    [HIGH_MMHG] = {.name = "high_mmhg",
                   .label = "Blow at most",
                   .type = FIELD_NUMBER,
                   .unit = "mmHg",
                   .min = 15,
                   .max = 60,
                   .fallback = "30"},
    [REST_S] = {.name = "rest_s",
                .label = "Rest",
                .type = FIELD_NUMBER,
                .unit = "s",
                .min = 10,
                .max = 600,
                .fallback = "20"},
    [STRAIN_S] = {.name = "strain_s",
                  .label = "Strain",
                  .type = FIELD_NUMBER,
                  .unit = "s",
                  .min = 11,
                  .max = 30,
                  .fallback = "15"},
    [RECOVERY_S] = {.name = "recovery_s",
                    .label = "Recovery",
                    .type = FIELD_NUMBER,
                    .unit = "s",
                    .min = 10,
                    .max = 600,
                    .fallback = "25"},
    {0},
};

static double mouth_pressure(const struct live_reading *inputs)
{
    return inputs[MOUTH].level;
}

/* As in the measure, a blow begins at half the band's lower edge. */
static bool is_blowing(const struct live_reading *inputs, const struct exam_params *values)
{
    return inputs[MOUTH].level >= exam_param_number(values, &params[LOW_MMHG]) / 2;
}

static const struct exam_gauge band = {
    .label = "Mouth pressure",
    .unit = "mmHg",
    .read = mouth_pressure,
    .low = EXAM_PARAM(params[LOW_MMHG]),
    .high = EXAM_PARAM(params[HIGH_MMHG]),
    .max = EXAM_CONSTANT(60),
};

static const struct control_value zero_pressure[] = {
    {.name = "zero", .type = CONTROL_FLAG, .flag = true},
    {0},
};

/* The board's baseline control would cancel the shift of the baseline, which is one of the results. */
static const struct control_value baseline_control_off[] = {
    {.name = "baseline_control", .type = CONTROL_FLAG, .flag = false},
    {0},
};

static const struct exam_step steps[] = {
    {
        .name = "prepare",
        .title = "Prepare",
        .instruction =
            "Put the sensor on a finger and rest that hand. Hold the mouthpiece ready, but do not blow.",
        .next_label = "Begin",
    },
    {
        .name = "zero",
        .title = "Zero",
        .instruction = "Do not blow yet.",
        .duration_s = EXAM_CONSTANT(1),
        .controls = zero_pressure,
    },
    {
        .name = "rest",
        .title = "Rest",
        .instruction = "Breathe normally and keep the hand still.",
        .duration_s = EXAM_PARAM(params[REST_S]),
        .is_rest = true,
        .controls = baseline_control_off,
        .refusal_warning =
            "This board takes no commands. Switch its baseline control off with its own button.",
    },
    {
        .name = "blow",
        .title = "Blow",
        .instruction =
            "Take a breath and blow into the mouthpiece, to between {low_mmhg} and {high_mmhg} mmHg.",
        .duration_s = EXAM_CONSTANT(20),
        .until = is_blowing,
        .gauge = &band,
    },
    {
        .name = "hold",
        .title = "Hold",
        .instruction = "Keep blowing. Stay between {low_mmhg} and {high_mmhg} mmHg.",
        .duration_s = EXAM_PARAM(params[STRAIN_S]),
        .gauge = &band,
    },
    {
        .name = "recover",
        .title = "Recover",
        .instruction = "Stop blowing. Breathe normally and keep the hand still.",
        .duration_s = EXAM_PARAM(params[RECOVERY_S]),
    },
    {0},
};

static bool check_params(const struct exam_params *values, struct problem *problem)
{
    double low_mmhg = exam_param_number(values, &params[LOW_MMHG]);
    double high_mmhg = exam_param_number(values, &params[HIGH_MMHG]);
    if (low_mmhg < high_mmhg)
        return true;
    return problem_invalid(problem, "high_mmhg", "high_mmhg must be above low_mmhg");
}

static void measure(const struct exam_data *data, struct outcome *outcome)
{
    const struct tracing *pulse = &data->inputs[PULSE];
    const struct tracing *red = &data->inputs[RED];

    /* Movement changes both colours alike, so the pulse over the red light is steadier than the pulse alone.
     * The one element more keeps calloc() from returning NULL where there is no red light. */
    size_t paired = red->count == pulse->count ? red->count : 0;
    double *over_red = allocated(calloc(paired + 1, sizeof *over_red));
    for (size_t i = 0; i < paired; i++)
        over_red[i] = red->v[i] > 0 ? pulse->v[i] / red->v[i] : NAN;

    struct valsalva_input input = {
        .pulse = *pulse,
        .quotient = tracing_of(pulse->t, over_red, paired),
        .baseline = data->inputs[BASELINE],
        .mouth = data->inputs[MOUTH],
        .low_mmhg = exam_param_number(data->params, &params[LOW_MMHG]),
        .high_mmhg = exam_param_number(data->params, &params[HIGH_MMHG]),
    };
    measure_valsalva(&input, outcome);
    free(over_red);
}

const struct exam_kind valsalva_exam = {
    .name = "valsalva",
    .title = "Valsalva manoeuvre",
    .summary = "How far the finger's pulse shrinks while the subject blows against a closed tube.",
    .drivers = CHOICES("valsalva"),
    .site = "finger",
    .params = params,
    .check_params = check_params,
    /* Amplitudes come from the unfiltered light: the wave's high-pass lets more through as the heart
       quickens. */
    .inputs =
        {
            [PULSE] = {.name = "pulse",
                       .label = "Pulse",
                       .channels = CHOICES("-light/ir_v", "pleth"),
                       .is_needed = true,
                       .drawn_without = "wave"},
            [WAVE] = {.name = "wave", .label = "Pulse", .channels = CHOICES("pleth"), .is_drawn = true},
            [BASELINE] = {.name = "baseline",
                          .label = "Baseline",
                          .channels = CHOICES("light/ir_v"),
                          .is_drawn = true},
            [RED] = {.name = "red", .label = "Red light", .channels = CHOICES("light/red_v")},
            [MOUTH] = {.name = "mouth",
                       .label = "Mouth pressure",
                       .channels = CHOICES("pressure_mmhg", "mouth_mmhg"),
                       .is_needed = true,
                       .unless_points = CHOICES("strain_start", "strain_end"),
                       .is_drawn = true},
        },
    .period_s = 0.01,
    .steps = steps,
    .measure = measure,
    .method_version = VALSALVA_METHOD_VERSION,
};
