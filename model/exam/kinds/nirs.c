#include "model/exam/kinds/nirs.h"

#include <math.h>

/* After a rest of this length a task's baseline counts as its own. It is the quiet breathing of the board's
 * report. Where a shorter rest was planned, that one counts, if it was not cut short by more than a second.
 */
static const double ENOUGH_REST_S = 20;
static const double REST_TOLERANCE_S = 1;

struct nirs_probe nirs_probe_of(const struct tracing *inputs)
{
    return (struct nirs_probe){
        .o2hb = inputs[NIRS_O2HB],
        .hhb = inputs[NIRS_HHB],
        .snr = {inputs[NIRS_SNR_1], inputs[NIRS_SNR_2]},
    };
}

double nirs_weaker_signal(const struct live_reading *inputs)
{
    return fmin(inputs[NIRS_SNR_1].level, inputs[NIRS_SNR_2].level);
}

/* The haemoglobins are changes from the zero, so they have no value until it is taken. */
bool nirs_has_zero(const struct live_reading *inputs, const struct exam_params *params)
{
    (void)params;
    return !isnan(inputs[NIRS_O2HB].level);
}

/* The measures call a signal poor under 20 dB. */
const struct exam_gauge nirs_quality_gauge = {
    .label = "Signal to noise",
    .unit = "dB",
    .read = nirs_weaker_signal,
    .low = EXAM_CONSTANT(20),
    .max = EXAM_CONSTANT(80),
};

static const struct control_value take_zero[] = {
    {.name = "zero", .type = CONTROL_FLAG, .flag = true},
    {0},
};

const struct exam_step nirs_prepare_step = {
    .name = "prepare",
    .title = "Prepare",
    .instruction =
        "Strap the probe on, cover it against light, and press the board's button if it sends nothing.",
    .next_label = "Take the zero",
    .gauge = &nirs_quality_gauge,
};

const struct exam_step nirs_zero_step = {
    .name = "zero",
    .title = "Zero",
    .instruction = "Keep still while the zero is taken.",
    .duration_s = EXAM_CONSTANT(120),
    .until = nirs_has_zero,
    .hold_s = 6,
    .controls = take_zero,
    .gauge = &nirs_quality_gauge,
};

/* When the last task before this one ended; -INFINITY if there was none. The steps of a guided examination
 * also hold the attempts that were repeated. */
static double end_of_task_before(const struct exam_data *data, const struct exam_span *task)
{
    bool was_guided = data->step_count > 0;
    const struct exam_span *spans = was_guided ? data->steps : data->parts;
    size_t count = was_guided ? data->step_count : data->part_count;

    double end = -INFINITY;
    for (size_t i = 0; i < count; i++) {
        if (spans[i].from < task->from && exam_data_find_part(data, spans[i].name))
            end = fmax(end, spans[i].to);
    }
    return end;
}

size_t nirs_list_tasks(const struct exam_data *data, double rest_s, struct tissue_task tasks[EXAM_MAX_PARTS])
{
    double needed_s = fmin(rest_s, ENOUGH_REST_S) - REST_TOLERANCE_S;
    for (size_t i = 0; i < data->part_count; i++) {
        const struct exam_span *part = &data->parts[i];
        tasks[i] = (struct tissue_task){
            .part = part->name,
            .from = part->from,
            .to = part->to,
            .recovered_at = end_of_task_before(data, part) + needed_s,
        };
    }
    return data->part_count;
}

bool nirs_plan_tasks(struct plan *plan, const struct nirs_task_choice *choice,
                     const struct exam_params *values, struct problem *problem)
{
    bool has_task = false;
    for (size_t i = 0; i < choice->count; i++) {
        if (!exam_param_flag(values, &choice->params[i]))
            continue;
        plan_add_step(plan, &choice->tasks[i], choice->tasks[i].name);
        plan_add_step(plan, choice->rest, "");
        has_task = true;
    }

    if (!has_task)
        return problem_invalid(problem, "params", "choose at least one task");
    return true;
}
