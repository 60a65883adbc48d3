#include <math.h>

#include "core/measures/measures.h"
#include "protocol/time_units.h"

/* These spans are part of the results' definitions below. */
static const double BEFORE_S = 5;
static const double MEAN_S = 3;

/* A task needs at least this much recording before it, to be measured against. It is a choice. */
static const double MIN_BEFORE_S = 1;

/* A choice: a gap of this length still leaves values in every mean of 3 s. */
static const double MAX_GAP_S = 2;

/* An LED's signal is poor under 10 times the noise, and absent under twice the noise. Both are choices. */
static const double POOR_SNR_DB = 20;
static const double DARK_SNR_DB = 6;

/* A larger step between the means of two successive seconds is taken for a slip of the probe. It is a choice
 * for tasks of breathing and muscle work; the reflow after an arterial occlusion can be faster. */
static const double MAX_STEP_UM = 8;

static const struct fault poor_signal = {
    .reason = "poor_signal",
    .message = "The signal-to-noise ratio fell under 20 dB. Place the probe again and shield it from light.",
};
static const struct fault led_fault = {
    .reason = "led_fault",
    .message = "An LED gave no light. Check the probe and its cable, then repeat.",
};

enum {
    O2HB_CHANGE,
    O2HB_EXTREME,
    O2HB_SLOPE,
    HHB_CHANGE,
    HHB_EXTREME,
    HHB_SLOPE,
    TOTAL_CHANGE,
    RESULT_COUNT
};

static const char CHANGE_TEXT[] = "Mean of the task's last 3 s less the mean of the 5 s before it.";
static const char EXTREME_TEXT[] =
    "The centred 3 s mean in the task that is furthest from the mean before it, less that mean.";
static const char SLOPE_TEXT[] = "The least-squares slope over the task.";

static const struct quantity quantities[RESULT_COUNT] = {
    [O2HB_CHANGE] = {.name = "o2hb_change_um",
                     .label = "O2Hb change",
                     .unit = "uM",
                     .definition = CHANGE_TEXT},
    [O2HB_EXTREME] = {.name = "o2hb_extreme_um",
                      .label = "O2Hb extreme",
                      .unit = "uM",
                      .definition = EXTREME_TEXT},
    [O2HB_SLOPE] = {.name = "o2hb_slope_um_per_min",
                    .label = "O2Hb slope",
                    .unit = "uM/min",
                    .definition = SLOPE_TEXT},
    [HHB_CHANGE] = {.name = "hhb_change_um", .label = "HHb change", .unit = "uM", .definition = CHANGE_TEXT},
    [HHB_EXTREME] = {.name = "hhb_extreme_um",
                     .label = "HHb extreme",
                     .unit = "uM",
                     .definition = EXTREME_TEXT},
    [HHB_SLOPE] = {.name = "hhb_slope_um_per_min",
                   .label = "HHb slope",
                   .unit = "uM/min",
                   .definition = SLOPE_TEXT},
    [TOTAL_CHANGE] = {.name = "thb_change_um",
                      .label = "Total haemoglobin change",
                      .unit = "uM",
                      .definition = "The sum of the two changes."},
};

static const struct fault *check_light(const struct tissue_input *input, double from, double to)
{
    double first = tracing_extreme(&input->snr[0], from, to, MEAN_S, SIDE_BELOW).value;
    double second = tracing_extreme(&input->snr[1], from, to, MEAN_S, SIDE_BELOW).value;
    double worse = fmin(first, second);
    double better = fmax(first, second);

    /* A probe that has come off dims both LEDs, so one dark LED beside a good one has failed. */
    if (worse < DARK_SNR_DB && better >= POOR_SNR_DB)
        return &led_fault;
    if (worse < POOR_SNR_DB)
        return &poor_signal;
    return NULL;
}

static bool has_step(const struct tracing *tracing, double from, double to)
{
    for (int second = 1; from + second + 1 <= to; second++) {
        double t = from + second;
        double step = tracing_mean(tracing, t, t + 1) - tracing_mean(tracing, t - 1, t);
        if (fabs(step) > MAX_STEP_UM)
            return true;
    }
    return false;
}

static const struct fault *check_task(const struct tissue_input *input, double from, double to)
{
    if (input->o2hb.count == 0 || input->hhb.count == 0)
        return &fault_no_data;
    double recording_start = tracing_start(&input->o2hb);
    if (!(from - MIN_BEFORE_S >= recording_start && from + MEAN_S <= to))
        return &fault_points_out_of_order;

    double before = fmax(from - BEFORE_S, recording_start);
    const struct fault *fault = check_light(input, before, to);
    if (fault)
        return fault;

    /* Haemoglobin has no value where there is too little light. */
    fault = fault_of_gaps(&input->o2hb, before, to, MAX_GAP_S);
    if (fault == &fault_sensor_off)
        return &poor_signal;
    if (fault)
        return fault;

    if (has_step(&input->o2hb, before, to) || has_step(&input->hhb, before, to))
        return &fault_sensor_slipped;
    return NULL;
}

struct response {
    double change, extreme, slope_per_min;
};

/* Also adds the fitted line to the outcome, on the input of that name. */
static struct response measure_response(const struct tracing *tracing, const char *name, double from,
                                        double to, struct outcome *outcome)
{
    double before = tracing_mean(tracing, from - BEFORE_S, from);
    double at_end = tracing_mean(tracing, to - MEAN_S, to);

    /* In a slice, so that no centred mean reaches outside the task. */
    struct tracing task = tracing_slice(tracing, from, to);
    double up = tracing_extreme(&task, from, to, MEAN_S, SIDE_ABOVE).value - before;
    double down = tracing_extreme(&task, from, to, MEAN_S, SIDE_BELOW).value - before;

    struct fit fit = tracing_fit(tracing, from, to);
    outcome_fit(outcome, "Slope", name, from, to, &fit);

    return (struct response){
        .change = at_end - before,
        .extreme = up > -down ? up : down,
        .slope_per_min = fit.slope * S_PER_MINUTE,
    };
}

static void measure_task(const struct tissue_input *input, const struct tissue_task *task,
                         struct outcome *outcome)
{
    outcome_begin_part(outcome, task->part);
    double from = outcome_point(outcome, "start", "Task starts", task->from);
    double to = outcome_point(outcome, "end", "Task ends", task->to);
    outcome_phase(outcome, "Task", from, to);

    double values[RESULT_COUNT];
    const struct fault *fault = check_task(input, from, to);
    if (!fault) {
        struct response o2hb = measure_response(&input->o2hb, "o2hb", from, to, outcome);
        struct response hhb = measure_response(&input->hhb, "hhb", from, to, outcome);
        values[O2HB_CHANGE] = o2hb.change;
        values[O2HB_EXTREME] = o2hb.extreme;
        values[O2HB_SLOPE] = o2hb.slope_per_min;
        values[HHB_CHANGE] = hhb.change;
        values[HHB_EXTREME] = hhb.extreme;
        values[HHB_SLOPE] = hhb.slope_per_min;
        values[TOTAL_CHANGE] = o2hb.change + hhb.change;
    }
    outcome_report(outcome, quantities, values, RESULT_COUNT, fault);
}

void measure_tissue(const struct tissue_input *input, struct outcome *outcome)
{
    for (size_t i = 0; i < input->task_count; i++)
        measure_task(input, &input->tasks[i], outcome);
}
