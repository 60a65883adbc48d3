/* Tissue oxygenation during tasks, with the near-infrared board. */
#include <math.h>
#include <string.h>

#include "model/exam/kind.h"

enum { O2HB, HHB, SNR_1, SNR_2 };

static double weaker_signal(const struct live_reading *inputs)
{
    return fmin(inputs[SNR_1].level, inputs[SNR_2].level);
}

static bool has_zero(const struct live_reading *inputs, const cJSON *params)
{
    (void)params;
    return !isnan(inputs[O2HB].level);
}

#define AT_REST "apnoea=0 hyperventilation=0 muscle_work=0"
static const struct exam_gauge quality = {
    .label = "Signal to noise",
    .unit = "dB",
    .read = weaker_signal,
    .low = "20",
    .most = "80",
};

static const struct exam_step opening[] = {
    {
        .name = "prepare",
        .title = "Prepare",
        .instruction =
            "Strap the probe on, cover it against light, and press the board's button if it sends nothing.",
        .next_label = "Take the zero",
        .gauge = &quality,
    },
    {
        .name = "zero",
        .title = "Zero",
        .instruction = "Keep still while the zero is taken.",
        .seconds = "120",
        .until = has_zero,
        .hold_s = 6,
        .control = "{\"zero\": true}",
        .gauge = &quality,
    },
    {0},
};

static const struct exam_step rest[] = {
    {
        .name = "rest",
        .title = "Rest",
        .instruction = "Relax and breathe normally.",
        .seconds = "{rest_s}",
        .body = AT_REST,
        .gauge = &quality,
    },
    {0},
};

/* Each is named as its parameter and as its part. */
static const struct exam_step tasks[][2] = {
    {{
        .name = "apnoea",
        .title = "Apnoea",
        .instruction = "Breathe out, and hold your breath.",
        .seconds = "{task_s}",
        .body = "apnoea=1",
        .gauge = &quality,
    }},
    {{
        .name = "hyperventilation",
        .title = "Hyperventilation",
        .instruction = "Breathe deeply and fast. Stop if you feel dizzy.",
        .seconds = "{task_s}",
        .body = "hyperventilation=1",
        .gauge = &quality,
    }},
    {{
        .name = "muscle_work",
        .title = "Muscle work",
        .instruction = "Work the muscle under the probe, firmly and steadily.",
        .seconds = "{task_s}",
        .body = "muscle_work=1",
        .gauge = &quality,
    }},
};

static bool plan_tasks(struct plan *plan, const cJSON *params, bool demo, struct problem *problem)
{
    (void)demo;
    plan_add(plan, opening, "");
    size_t without_tasks = plan->count;
    for (size_t i = 0; i < sizeof tasks / sizeof *tasks; i++) {
        if (exam_param(params, tasks[i]->name)) {
            plan_add(plan, tasks[i], tasks[i]->name);
            plan_add(plan, rest, "");
        }
    }
    return plan->count > without_tasks || problem_invalid(problem, "params", "choose at least one task");
}

static bool check_part(const char *name, struct problem *problem)
{
    size_t length = strlen(name);
    return (length > 0 && length < OUTCOME_PART_SIZE &&
            strspn(name, "abcdefghijklmnopqrstuvwxyz0123456789_") == length) ||
           problem_invalid(problem, "parts",
                           "a task's name has up to %d small letters, digits and underscores",
                           OUTCOME_PART_SIZE - 1);
}

static void measure(const struct exam_data *data, struct outcome *outcome)
{
    struct tissue_task spans[EXAM_MAX_PARTS];
    for (size_t i = 0; i < data->part_count; i++)
        spans[i] = (struct tissue_task){
            .part = data->parts[i].name,
            .from = data->parts[i].from,
            .to = data->parts[i].to,
        };
    struct tissue_input input = {
        .o2hb = data->inputs[O2HB],
        .hhb = data->inputs[HHB],
        .snr = {data->inputs[SNR_1], data->inputs[SNR_2]},
        .tasks = spans,
        .task_count = data->part_count,
    };
    measure_tissue(&input, outcome);
}

const struct exam_kind tissue_exam = {
    .name = "tissue_oxygenation",
    .title = "Tissue oxygenation",
    .summary = "How oxygenated and deoxygenated haemoglobin change during each of some tasks.",
    .drivers = CHOICES("nirs"),
    .site = "forearm",
    .params =
        (const struct field[]){
            {.name = "apnoea",
             .label = "Apnoea",
             .type = FIELD_BOOLEAN,
             .fallback = "true",
             .group = "Tasks"},
            {.name = "hyperventilation",
             .label = "Hyperventilation",
             .type = FIELD_BOOLEAN,
             .fallback = "true",
             .group = "Tasks"},
            {.name = "muscle_work",
             .label = "Muscle work",
             .type = FIELD_BOOLEAN,
             .fallback = "true",
             .group = "Tasks"},
            {.name = "task_s",
             .label = "Each task",
             .type = FIELD_NUMBER,
             .unit = "s",
             .min = 5,
             .max = 600,
             .fallback = "30"},
            {.name = "rest_s",
             .label = "Rest after each",
             .type = FIELD_NUMBER,
             .unit = "s",
             .min = 5,
             .max = 1800,
             .fallback = "90"},
            {0},
        },
    .demo_params = "{\"task_s\": 9, \"rest_s\": 7}",
    .demo_rest = AT_REST,
    .inputs =
        {
            [O2HB] = {.name = "o2hb",
                      .label = "O2Hb",
                      .channels = CHOICES("o2hb_um"),
                      .flags = INPUT_NEEDED | INPUT_DRAWN},
            [HHB] = {.name = "hhb",
                     .label = "HHb",
                     .channels = CHOICES("hhb_um"),
                     .flags = INPUT_NEEDED | INPUT_DRAWN},
            [SNR_1] = {.name = "led1_snr",
                       .label = "Signal to noise of LED 1",
                       .channels = CHOICES("led1_snr_db")},
            [SNR_2] = {.name = "led2_snr",
                       .label = "Signal to noise of LED 2",
                       .channels = CHOICES("led2_snr_db")},
        },
    .period_s = 0.04,
    .plan = plan_tasks,
    .check_part = check_part,
    .measure = measure,
};
