/* Reactive hyperaemia, with the laser Doppler board. */
#include <string.h>

#include "model/exam/kind.h"

enum { FLOW, LIGHT, CUFF };

static double flow_of_rest(const struct live_reading *inputs)
{
    return 100 * inputs[FLOW].mean / inputs[FLOW].rest_level;
}

static const struct exam_gauge falling = {"Flow", "% of rest", flow_of_rest, "0", "50", "150"};
static const struct exam_gauge rising = {"Flow", "% of rest", flow_of_rest, .most = "800"};

static const struct exam_step steps[] = {
    {"prepare", "Prepare",
     "Fasten the probe to the skin and put an empty cuff on the limb above it. Nobody may look into the "
     "probe.",
     .next_label = "Light the laser and begin"},
    {"rest", "Rest", "Keep the limb still.", .seconds = "{rest_s}", .is_rest = true,
     .control = "{\"mode\": \"flow\", \"action\": \"play\"}"},
    {"occlude", "Cuff on", "Inflate the cuff quickly to 50 mmHg above systolic pressure, and hold it there.",
     .seconds = "{occlusion_s}", .body = "cuff_mmhg=200", .gauge = &falling},
    {"release", "Release", "Release the cuff at once, and keep the limb still.", .seconds = "{recovery_s}",
     .body = "cuff_mmhg=0", .gauge = &rising},
    {0},
};

static void measure(const struct exam_data *data, struct outcome *outcome)
{
    struct hyperaemia_input input = {data->inputs[FLOW], data->inputs[CUFF], data->inputs[LIGHT]};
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
            {"rest_s", "Rest", FIELD_NUMBER, "s", 5, 1800, .fallback = "300"},
            {"occlusion_s", "Cuff on", FIELD_NUMBER, "s", 10, 600, .fallback = "180"},
            {"recovery_s", "Recovery", FIELD_NUMBER, "s", 10, 1800, .fallback = "180"},
            {0},
        },
    .demo_params = "{\"rest_s\": 10, \"occlusion_s\": 15, \"recovery_s\": 30}",
    .demo_rest = "cuff_mmhg=0",
    .inputs =
        {
            [FLOW] = {"flow", "Flow", CHOICES("perfusion_pu", "flow", "perfusion"),
                      INPUT_NEEDED | INPUT_DRAWN},
            [LIGHT] = {"light", "Light", CHOICES("flow/dc_v")},
            [CUFF] = {"cuff", "Cuff", CHOICES("cuff_mmhg"), INPUT_DRAWN},
        },
    .period_s = 0.04,
    .steps = steps,
    .measure = measure,
};
