/* Reactive hyperaemia, with the laser Doppler board. */
#include <string.h>

#include "model/exam/kinds/flow.h"

/* The inputs. */
enum { FLOW, LIGHT, CUFF };

/* The parameters. */
enum { REST_S, OCCLUSION_S, RECOVERY_S };
static const struct field params[] = {
    [REST_S] = {.name = "rest_s",
                .label = "Rest",
                .type = FIELD_NUMBER,
                .unit = "s",
                .min = 5,
                .max = 1800,
                .fallback = "300"},
    [OCCLUSION_S] = {.name = "occlusion_s",
                     .label = "Cuff on",
                     .type = FIELD_NUMBER,
                     .unit = "s",
                     .min = 10,
                     .max = 600,
                     .fallback = "180"},
    [RECOVERY_S] = {.name = "recovery_s",
                    .label = "Recovery",
                    .type = FIELD_NUMBER,
                    .unit = "s",
                    .min = 10,
                    .max = 1800,
                    .fallback = "180"},
    {0},
};

static double percent_of_resting_flow(const struct live_reading *inputs)
{
    return 100 * inputs[FLOW].mean / inputs[FLOW].rest_level;
}

/* The measure refuses an occlusion in which the flow did not fall by half. */
static const struct exam_gauge falling = {
    .label = "Flow",
    .unit = "% of rest",
    .read = percent_of_resting_flow,
    .low = EXAM_CONSTANT(0),
    .high = EXAM_CONSTANT(50),
    .max = EXAM_CONSTANT(150),
};
static const struct exam_gauge rising = {
    .label = "Flow",
    .unit = "% of rest",
    .read = percent_of_resting_flow,
    .max = EXAM_CONSTANT(800),
};

static const struct exam_step steps[] = {
    {
        .name = "prepare",
        .title = "Prepare",
        .instruction = "Fasten the probe to the skin and put an empty cuff on the limb above it. Nobody may "
                       "look into the probe.",
        .next_label = flow_start_label,
    },
    {
        .name = "rest",
        .title = "Rest",
        .instruction = "Keep the limb still.",
        .duration_s = EXAM_PARAM(params[REST_S]),
        .is_rest = true,
        .controls = flow_start_controls,
    },
    {
        .name = "occlude",
        .title = "Cuff on",
        .instruction = "Inflate the cuff quickly to 50 mmHg above systolic pressure, and hold it there.",
        .duration_s = EXAM_PARAM(params[OCCLUSION_S]),
        .gauge = &falling,
        .cuff_is_on = true,
    },
    {
        .name = "release",
        .title = "Release",
        .instruction = "Release the cuff at once, and keep the limb still.",
        .duration_s = EXAM_PARAM(params[RECOVERY_S]),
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
            input.instructed_on = data->steps[i].from;
            input.instructed_off = data->steps[i].to;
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
    .params = params,
    .inputs =
        {
            [FLOW] = FLOW_INPUT,
            [LIGHT] = FLOW_LIGHT_INPUT,
            [CUFF] = {.name = "cuff", .label = "Cuff", .channels = CHOICES("cuff_mmhg"), .is_drawn = true},
        },
    .period_s = 0.04,
    .steps = steps,
    .measure = measure,
    .method_version = HYPERAEMIA_METHOD_VERSION,
};
