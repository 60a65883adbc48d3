/* Reactive hyperaemia, with the laser Doppler board. */
#include <string.h>

#include "model/exam/kind.h"

enum { FLOW, LIGHT, CUFF };

static double flow_of_rest(const struct live_reading *inputs)
{
    return 100 * inputs[FLOW].mean / inputs[FLOW].rest_level;
}

static const struct exam_gauge falling = {
    .label = "Flow",
    .unit = "% of rest",
    .read = flow_of_rest,
    .low = "0",
    .high = "50",
    .most = "150",
};
static const struct exam_gauge rising = {
    .label = "Flow",
    .unit = "% of rest",
    .read = flow_of_rest,
    .most = "800",
};

static const struct exam_step steps[] = {
    {
        .name = "prepare",
        .title = "Prepare",
        .instruction = "Fasten the probe to the skin and put an empty cuff on the limb above it. Nobody may "
                       "look into the probe.",
        .next_label = "Light the laser and begin",
    },
    {
        .name = "rest",
        .title = "Rest",
        .instruction = "Keep the limb still.",
        .seconds = "{rest_s}",
        .is_rest = true,
        .control = "{\"mode\": \"flow\", \"action\": \"play\"}",
    },
    {
        .name = "occlude",
        .title = "Cuff on",
        .instruction = "Inflate the cuff quickly to 50 mmHg above systolic pressure, and hold it there.",
        .seconds = "{occlusion_s}",
        .body = "cuff_mmhg=200",
        .gauge = &falling,
    },
    {
        .name = "release",
        .title = "Release",
        .instruction = "Release the cuff at once, and keep the limb still.",
        .seconds = "{recovery_s}",
        .body = "cuff_mmhg=0",
        .gauge = &rising,
    },
    {0},
};

static void measure(const struct exam_data *data, struct outcome *outcome)
{
    struct hyperaemia_input input = {
        .flow = data->inputs[FLOW],
        .cuff = data->inputs[CUFF],
        .light = data->inputs[LIGHT],
    };
    for (size_t i = 0; i < data->step_count; i++) {
        if (strcmp(data->steps[i].name, "occlude") == 0) {
            input.guided = true;
            input.told_on = data->steps[i].from;
            input.told_off = data->steps[i].to;
        }
    }
    measure_hyperaemia(&input, outcome);
}

const struct exam_kind hyperaemia_exam = {
    .name = "hyperaemia",
    .title = "Reactive hyperaemia",
    .summary = "How far and how fast skin blood flow overshoots after a cuff has stopped it.",
    .drivers = CHOICES("ldf"),
    .site = "finger",
    .params =
        (const struct field[]){
            {.name = "rest_s",
             .label = "Rest",
             .type = FIELD_NUMBER,
             .unit = "s",
             .min = 5,
             .max = 1800,
             .fallback = "300"},
            {.name = "occlusion_s",
             .label = "Cuff on",
             .type = FIELD_NUMBER,
             .unit = "s",
             .min = 10,
             .max = 600,
             .fallback = "180"},
            {.name = "recovery_s",
             .label = "Recovery",
             .type = FIELD_NUMBER,
             .unit = "s",
             .min = 10,
             .max = 1800,
             .fallback = "180"},
            {0},
        },
    .demo_params = "{\"rest_s\": 10, \"occlusion_s\": 15, \"recovery_s\": 30}",
    .demo_rest = "cuff_mmhg=0",
    .inputs =
        {
            [FLOW] = {.name = "flow",
                      .label = "Flow",
                      .channels = CHOICES("perfusion_pu", "flow", "perfusion"),
                      .flags = INPUT_NEEDED | INPUT_DRAWN},
            [LIGHT] = {.name = "light", .label = "Light", .channels = CHOICES("flow/dc_v")},
            [CUFF] =
                {.name = "cuff", .label = "Cuff", .channels = CHOICES("cuff_mmhg"), .flags = INPUT_DRAWN},
        },
    .period_s = 0.04,
    .steps = steps,
    .measure = measure,
};
