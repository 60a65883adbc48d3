/* Overnight oximetry, with any device that gives a saturation. */
#include "model/exam/kind.h"

enum { SPO2, PULSE };

static double saturation(const struct live_reading *inputs)
{
    return inputs[SPO2].level;
}

static const struct exam_gauge level = {
    .label = "SpO2",
    .unit = "%",
    .read = saturation,
    .low = "90",
    .high = "100",
    .most = "100",
};

static const struct exam_step opening[] = {
    {
        .name = "prepare",
        .title = "Prepare",
        .instruction = "Tape the sensor to a finger, and wait until it shows a saturation.",
        .next_label = "Begin the night",
        .gauge = &level,
    },
    {0},
};

static const struct exam_step night[] = {
    {
        .name = "night",
        .title = "Night",
        .instruction = "Sleep. The examination goes on if this page is closed.",
        .seconds = "{duration_s}",
        .gauge = &level,
    },
    {0},
};

/* A night in a minute, with something in it to find. */
static const struct exam_step demo_night[] = {
    {
        .name = "night",
        .title = "Night",
        .instruction = "The subject is asleep.",
        .seconds = "15",
        .gauge = &level,
    },
    {
        .name = "pause",
        .title = "Pause in breathing",
        .instruction = "The subject stops breathing.",
        .seconds = "22",
        .body = "spo2_pct=88",
        .gauge = &level,
    },
    {
        .name = "breathe",
        .title = "Night",
        .instruction = "The subject breathes again.",
        .seconds = "{duration_s}",
        .body = "spo2_pct=97",
        .gauge = &level,
    },
    {0},
};

static bool plan_night(struct plan *plan, const cJSON *params, bool demo, struct problem *problem)
{
    (void)params, (void)problem;
    plan_add(plan, opening, "");
    plan_add(plan, demo ? demo_night : night, "");
    return true;
}

static void measure(const struct exam_data *data, struct outcome *outcome)
{
    const struct tracing *all = &data->inputs[SPO2];
    double begun = data->step_count ? data->steps[0].to : tracing_start(all);
    struct tracing spo2 = tracing_slice(all, begun, tracing_end(all));
    measure_oximetry(&spo2, outcome);
}

const struct exam_kind overnight_exam = {
    .name = "overnight_oximetry",
    .title = "Overnight oximetry",
    .summary = "A night's saturation: its mean, its time under 90 %, and its falls for each hour.",
    .needs_saturation = true,
    .site = "finger",
    .params =
        (const struct field[]){
            {.name = "duration_s",
             .label = "Longest duration",
             .type = FIELD_NUMBER,
             .unit = "s",
             .min = 10,
             .max = 172800,
             .fallback = "28800"},
            {0},
        },
    .demo_params = "{\"duration_s\": 20}",
    .demo_rest = "spo2_pct=97",
    .inputs =
        {
            [SPO2] = {.name = "spo2",
                      .label = "SpO2",
                      .channels = CHOICES("spo2_pct", "spo2"),
                      .flags = INPUT_NEEDED | INPUT_DRAWN},
            [PULSE] =
                {.name = "pulse", .label = "Pulse", .channels = CHOICES("pulse_bpm"), .flags = INPUT_DRAWN},
        },
    .period_s = 0.5,
    .outlasts_gaps = true,
    .plan = plan_night,
    .measure = measure,
};
