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

static const struct exam_gauge band = {"Mouth pressure", "mmHg",        mouth_pressure,
                                       "{low_mmhg}",     "{high_mmhg}", "60"};

static const struct exam_step steps[] = {
    {"prepare", "Prepare",
     "Put the sensor on a finger and rest that hand. Hold the mouthpiece ready, but do not blow.",
     .next_label = "Begin"},
    {"zero", "Zero", "Do not blow yet.", .seconds = "1", .control = "{\"zero\": true}"},
    {"rest", "Rest", "Breathe normally and keep the hand still.", .seconds = "{rest_s}", .is_rest = true,
     .control = "{\"baseline_control\": false}",
     .control_hint = "This board takes no commands. Switch its baseline control off with its own button."},
    {"blow", "Blow",
     "Take a breath and blow into the mouthpiece, to between {low_mmhg} and {high_mmhg} mmHg.",
     .seconds = "20", .until = is_blowing, .body = "mouth_mmhg={target}", .gauge = &band},
    {"hold", "Hold", "Keep blowing. Stay between {low_mmhg} and {high_mmhg} mmHg.", .seconds = "{strain_s}",
     .gauge = &band},
    {"recover", "Recover", "Stop blowing. Breathe normally and keep the hand still.",
     .seconds = "{recovery_s}", .body = "mouth_mmhg=0"},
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
            {"low_mmhg", "Blow at least", FIELD_NUMBER, "mmHg", 10, 55, .fallback = "25"},
            {"high_mmhg", "Blow at most", FIELD_NUMBER, "mmHg", 15, 60, .fallback = "30"},
            {"rest_s", "Rest", FIELD_NUMBER, "s", 10, 600, .fallback = "20"},
            {"strain_s", "Strain", FIELD_NUMBER, "s", 11, 30, .fallback = "15"},
            {"recovery_s", "Recovery", FIELD_NUMBER, "s", 10, 600, .fallback = "25"},
            {0},
        },
    .check_params = check_params,
    .demo_params = "{\"rest_s\": 12, \"strain_s\": 13, \"recovery_s\": 12}",
    .demo_rest = "mouth_mmhg=0",
    /* Amplitudes come from the unfiltered light: the wave's high-pass lets more through as the heart
       quickens. */
    .inputs =
        {
            [PULSE] = {"pulse", "Pulse", CHOICES("-light/ir_v", "pleth"), INPUT_NEEDED},
            [WAVE] = {"wave", "Pulse", CHOICES("pleth"), INPUT_DRAWN},
            [BASELINE] = {"baseline", "Baseline", CHOICES("light/ir_v"), INPUT_DRAWN},
            [RED] = {"red", "Red light", CHOICES("light/red_v")},
            [MOUTH] = {"mouth", "Mouth pressure", CHOICES("pressure_mmhg", "mouth_mmhg"),
                       INPUT_NEEDED | INPUT_DRAWN},
        },
    .period_s = 0.01,
    .steps = steps,
    .measure = measure,
};
