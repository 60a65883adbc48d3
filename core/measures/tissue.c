#include <math.h>

#include "core/measures/measures.h"

static const double BEFORE_S = 5, MEAN_S = 3, LONGEST_HOLE_S = 2;
static const double POOR_DB = 20, DARK_DB = 6;
static const double JUMP_UM = 8; /* between two seconds: no tissue does that */

static const struct fault poor_signal = {
    .reason = "poor_signal",
    .message = "The signal-to-noise ratio fell under 20 dB. Place the probe again and shield it from light.",
};
static const struct fault led_fault = {
    .reason = "led_fault",
    .message = "An LED gave no light. Check the probe and its cable, then repeat.",
};

enum { CHANGE, EXTREME, SLOPE, PER_HAEMOGLOBIN };
enum { O2HB, HHB, HAEMOGLOBINS, RESULT_COUNT = HAEMOGLOBINS * PER_HAEMOGLOBIN + 1, TOTAL = RESULT_COUNT - 1 };

#define CHANGE_TEXT "Mean of the task's last 3 s less the mean of the 5 s before it."
#define EXTREME_TEXT                                                                                         \
    "The centred 3 s mean in the task that is furthest from the mean before it, less that mean."
#define SLOPE_TEXT "The least-squares slope over the task."
static const struct quantity quantities[RESULT_COUNT] = {
    {.name = "o2hb_change_um", .label = "O2Hb change", .unit = "uM", .definition = CHANGE_TEXT},
    {.name = "o2hb_extreme_um", .label = "O2Hb extreme", .unit = "uM", .definition = EXTREME_TEXT},
    {.name = "o2hb_slope_um_per_min", .label = "O2Hb slope", .unit = "uM/min", .definition = SLOPE_TEXT},
    {.name = "hhb_change_um", .label = "HHb change", .unit = "uM", .definition = CHANGE_TEXT},
    {.name = "hhb_extreme_um", .label = "HHb extreme", .unit = "uM", .definition = EXTREME_TEXT},
    {.name = "hhb_slope_um_per_min", .label = "HHb slope", .unit = "uM/min", .definition = SLOPE_TEXT},
    {.name = "thb_change_um",
     .label = "Total haemoglobin change",
     .unit = "uM",
     .definition = "The sum of the two changes."},
};

static const struct fault *check_light(const struct tissue_input *input, double from, double to)
{
    double first = tracing_extreme(&input->snr[0], from, to, MEAN_S, SIDE_BELOW).value;
    double second = tracing_extreme(&input->snr[1], from, to, MEAN_S, SIDE_BELOW).value;
    /* A probe that has come off dims both. */
    if (fmin(first, second) < DARK_DB && fmax(first, second) >= POOR_DB)
        return &led_fault;
    return fmin(first, second) < POOR_DB ? &poor_signal : NULL;
}

static bool jumps(const struct tracing *trace, double from, double to)
{
    for (int i = 1; from + i + 1 <= to; i++) {
        if (fabs(tracing_mean(trace, from + i, from + i + 1) - tracing_mean(trace, from + i - 1, from + i)) >
            JUMP_UM)
            return true;
    }
    return false;
}

static const struct fault *check_task(const struct tissue_input *input, double from, double to)
{
    if (!input->o2hb.count || !input->hhb.count)
        return &fault_no_data;
    if (!(from - 1 >= tracing_start(&input->o2hb) && from + MEAN_S <= to))
        return &fault_points_out_of_order;
    double before = fmax(from - BEFORE_S, tracing_start(&input->o2hb));
    const struct fault *holes = fault_of_holes(&input->o2hb, before, to, LONGEST_HOLE_S);
    const struct fault *light = check_light(input, before, to);
    if (light || holes)
        return light ? light : holes == &fault_sensor_off ? &poor_signal : holes;
    return jumps(&input->o2hb, before, to) || jumps(&input->hhb, before, to) ? &fault_sensor_slipped : NULL;
}

static void measure_haemoglobin(const struct tracing *trace, const char *name, double from, double to,
                                double *values, struct outcome *outcome)
{
    struct tracing task = tracing_slice(trace, from, to);
    struct fit fit = tracing_fit(trace, from, to);
    double before = tracing_mean(trace, from - BEFORE_S, from);
    double up = tracing_extreme(&task, from, to, MEAN_S, SIDE_ABOVE).value - before;
    double down = tracing_extreme(&task, from, to, MEAN_S, SIDE_BELOW).value - before;
    values[CHANGE] = tracing_mean(trace, to - MEAN_S, to) - before;
    values[EXTREME] = up > -down ? up : down;
    values[SLOPE] = fit.slope * 60;
    outcome_line(outcome, (struct line){
                              .label = "Slope",
                              .input = name,
                              .t0 = from,
                              .v0 = fit_at(&fit, from),
                              .t1 = to,
                              .v1 = fit_at(&fit, to),
                          });
}

void measure_tissue(const struct tissue_input *input, struct outcome *outcome)
{
    for (size_t i = 0; i < input->task_count; i++) {
        double values[RESULT_COUNT];
        outcome_begin_part(outcome, input->tasks[i].part);
        double from = outcome_point(outcome, "start", "Task starts", input->tasks[i].from);
        double to = outcome_point(outcome, "end", "Task ends", input->tasks[i].to);
        outcome_phase(outcome, "Task", from, to);
        const struct fault *fault = check_task(input, from, to);
        if (!fault) {
            measure_haemoglobin(&input->o2hb, "o2hb", from, to, values, outcome);
            measure_haemoglobin(&input->hhb, "hhb", from, to, values + PER_HAEMOGLOBIN, outcome);
            values[TOTAL] = values[CHANGE] + values[PER_HAEMOGLOBIN + CHANGE];
        }
        outcome_report(outcome, quantities, values, RESULT_COUNT, fault);
    }
}
