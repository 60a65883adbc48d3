/* Venous occlusion, with a strain gauge and a cuff. */
#include "model/exam/kind.h"

enum { ELONGATION, CUFF, GAUGE };
static const double OCCLUDING_MMHG = 50, EMPTY_MMHG = 10;

static double cuff_pressure(const struct live_reading *inputs)
{
    return inputs[CUFF].level;
}

static bool veins_are_closed(const struct live_reading *inputs, const cJSON *params)
{
    (void)params;
    return inputs[CUFF].level >= OCCLUDING_MMHG;
}

static bool cuff_is_empty(const struct live_reading *inputs, const cJSON *params)
{
    (void)params;
    return inputs[CUFF].level < EMPTY_MMHG;
}

static const struct exam_gauge holding = {
    .label = "Cuff",
    .unit = "mmHg",
    .read = cuff_pressure,
    .low = "50",
    .high = "70",
    .most = "100",
};
static const struct exam_gauge emptying = {
    .label = "Cuff",
    .unit = "mmHg",
    .read = cuff_pressure,
    .most = "100",
};

static const struct exam_step steps[] = {
    {
        .name = "prepare",
        .title = "Prepare",
        .instruction = "Lay the gauge around the limb's widest part, put an empty cuff above it, and rest "
                       "the limb above the heart.",
        .next_label = "Balance and calibrate",
    },
    {
        .name = "balance",
        .title = "Balance",
        .instruction = "Keep the limb still while the gauge is balanced.",
        .seconds = "1",
        .control = "{\"{socket}_auto_balance\": true}",
    },
    {
        .name = "calibrate",
        .title = "Calibrate",
        .instruction = "Keep the limb still while the gauge is calibrated.",
        .seconds = "1",
        .control = "{\"{socket}_calibrate\": \"step_1\"}",
    },
    {
        .name = "rest",
        .title = "Rest",
        .instruction = "Keep the limb still.",
        .seconds = "{rest_s}",
        .is_rest = true,
    },
    {
        .name = "inflate",
        .title = "Inflate",
        .instruction = "Inflate the cuff quickly to 60 mmHg.",
        .seconds = "60",
        .until = veins_are_closed,
        .body = "cuff_mmhg=60",
        .gauge = &holding,
    },
    {
        .name = "hold",
        .title = "Hold",
        .instruction = "Hold the cuff's pressure, and keep the limb still.",
        .seconds = "{occlusion_s}",
        .gauge = &holding,
    },
    {
        .name = "release",
        .title = "Release",
        .instruction = "Release the cuff.",
        .seconds = "30",
        .until = cuff_is_empty,
        .hold_s = 4,
        .body = "cuff_mmhg=0",
        .gauge = &emptying,
    },
    {0},
};

static void measure(const struct exam_data *data, struct outcome *outcome)
{
    struct venous_input input = {
        .elongation = data->inputs[ELONGATION],
        .cuff = data->inputs[CUFF],
        .circumference_cm = exam_param(data->params, "circumference_cm"),
    };
    measure_venous(&input, outcome);
}

const struct exam_kind venous_exam = {
    .name = "venous_occlusion",
    .title = "Venous occlusion",
    .summary = "Arterial inflow, from how fast a limb swells while a cuff closes its veins.",
    .drivers = CHOICES("plethysmograph"),
    .site = "forearm",
    .params =
        (const struct field[]){
            {.name = "circumference_cm",
             .label = "Circumference",
             .type = FIELD_NUMBER,
             .unit = "cm",
             .min = 2,
             .max = 150},
            {.name = "rest_s",
             .label = "Rest",
             .type = FIELD_NUMBER,
             .unit = "s",
             .min = 5,
             .max = 1800,
             .fallback = "20"},
            {.name = "occlusion_s",
             .label = "Cuff on",
             .type = FIELD_NUMBER,
             .unit = "s",
             .min = 10,
             .max = 300,
             .fallback = "30"},
            {0},
        },
    .demo_params = "{\"circumference_cm\": 30.9, \"rest_s\": 10, \"occlusion_s\": 25}",
    .demo_rest = "cuff_mmhg=0",
    .inputs =
        {
            [ELONGATION] = {.name = "elongation",
                            .label = "Elongation",
                            .channels = CHOICES("ch1_elongation_pct", "ch2_elongation_pct", "elongation_pct"),
                            .flags = INPUT_DRAWN},
            [CUFF] = {.name = "cuff",
                      .label = "Cuff",
                      .channels = CHOICES("cuff_mmhg"),
                      .flags = INPUT_NEEDED | INPUT_DRAWN},
            [GAUGE] = {.name = "gauge",
                       .label = "Strain gauge",
                       .channels = CHOICES("ch1_gauge_v", "ch2_gauge_v"),
                       .flags = INPUT_SENSOR},
        },
    .period_s = 0.04,
    .steps = steps,
    .measure = measure,
};
