/* The Valsalva manoeuvre, with the pulse wave and the mouth's pressure. */
#include <math.h>

#include "base/memory.h"
#include "model/exam/kind.h"

enum { PULSE, WAVE, BASELINE, MOUTH, RED };

static double mouth_pressure(const struct live_reading *inputs)
{
    return inputs[MOUTH].level;
}

static bool is_blowing(const struct live_reading *inputs, const cJSON *params)
{
    return inputs[MOUTH].level >= exam_param(params, "low_mmhg") / 2;
}

static const struct exam_gauge band = {
    .label = "Mouth pressure",
    .unit = "mmHg",
    .read = mouth_pressure,
    .low = "{low_mmhg}",
    .high = "{high_mmhg}",
    .most = "60",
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
        .seconds = "1",
        .control = "{\"zero\": true}",
    },
    {
        .name = "rest",
        .title = "Rest",
        .instruction = "Breathe normally and keep the hand still.",
        .seconds = "{rest_s}",
        .is_rest = true,
        .control = "{\"baseline_control\": false}",
        .control_hint = "This board takes no commands. Switch its baseline control off with its own button.",
    },
    {
        .name = "blow",
        .title = "Blow",
        .instruction =
            "Take a breath and blow into the mouthpiece, to between {low_mmhg} and {high_mmhg} mmHg.",
        .seconds = "20",
        .until = is_blowing,
        .body = "mouth_mmhg={target}",
        .gauge = &band,
    },
    {
        .name = "hold",
        .title = "Hold",
        .instruction = "Keep blowing. Stay between {low_mmhg} and {high_mmhg} mmHg.",
        .seconds = "{strain_s}",
        .gauge = &band,
    },
    {
        .name = "recover",
        .title = "Recover",
        .instruction = "Stop blowing. Breathe normally and keep the hand still.",
        .seconds = "{recovery_s}",
        .body = "mouth_mmhg=0",
    },
    {0},
};

static bool check_params(const cJSON *params, struct problem *problem)
{
    return exam_param(params, "low_mmhg") < exam_param(params, "high_mmhg") ||
           problem_invalid(problem, "high_mmhg", "high_mmhg must be above low_mmhg");
}

static void measure(const struct exam_data *data, struct outcome *outcome)
{
    const struct tracing *pulse = &data->inputs[PULSE], *red = &data->inputs[RED];
    size_t paired = red->count == pulse->count ? red->count : 0;
    double *over_red = allocated(calloc(paired + 1, sizeof *over_red));
    for (size_t i = 0; i < paired; i++)
        over_red[i] = red->v[i] > 0 ? pulse->v[i] / red->v[i] : NAN;
    struct valsalva_input input = {
        .pulse = *pulse,
        .steadied = tracing_of(pulse->t, over_red, paired),
        .baseline = data->inputs[BASELINE],
        .mouth = data->inputs[MOUTH],
        .low_mmhg = exam_param(data->params, "low_mmhg"),
        .high_mmhg = exam_param(data->params, "high_mmhg"),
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
    .params =
        (const struct field[]){
            {.name = "low_mmhg",
             .label = "Blow at least",
             .type = FIELD_NUMBER,
             .unit = "mmHg",
             .min = 10,
             .max = 55,
             .fallback = "25"},
            {.name = "high_mmhg",
             .label = "Blow at most",
             .type = FIELD_NUMBER,
             .unit = "mmHg",
             .min = 15,
             .max = 60,
             .fallback = "30"},
            {.name = "rest_s",
             .label = "Rest",
             .type = FIELD_NUMBER,
             .unit = "s",
             .min = 10,
             .max = 600,
             .fallback = "20"},
            {.name = "strain_s",
             .label = "Strain",
             .type = FIELD_NUMBER,
             .unit = "s",
             .min = 11,
             .max = 30,
             .fallback = "15"},
            {.name = "recovery_s",
             .label = "Recovery",
             .type = FIELD_NUMBER,
             .unit = "s",
             .min = 10,
             .max = 600,
             .fallback = "25"},
            {0},
        },
    .check_params = check_params,
    .demo_params = "{\"rest_s\": 12, \"strain_s\": 13, \"recovery_s\": 12}",
    .demo_rest = "mouth_mmhg=0",
    /* Amplitudes come from the unfiltered light: the wave's high-pass lets more through as the heart
       quickens. */
    .inputs =
        {
            [PULSE] = {.name = "pulse",
                       .label = "Pulse",
                       .channels = CHOICES("-light/ir_v", "pleth"),
                       .flags = INPUT_NEEDED},
            [WAVE] = {.name = "wave", .label = "Pulse", .channels = CHOICES("pleth"), .flags = INPUT_DRAWN},
            [BASELINE] = {.name = "baseline",
                          .label = "Baseline",
                          .channels = CHOICES("light/ir_v"),
                          .flags = INPUT_DRAWN},
            [RED] = {.name = "red", .label = "Red light", .channels = CHOICES("light/red_v")},
            [MOUTH] = {.name = "mouth",
                       .label = "Mouth pressure",
                       .channels = CHOICES("pressure_mmhg", "mouth_mmhg"),
                       .flags = INPUT_NEEDED | INPUT_DRAWN},
        },
    .period_s = 0.01,
    .steps = steps,
    .measure = measure,
};
