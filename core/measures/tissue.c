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

/* A slip of the probe is a step: a change within 2 s that neither the 2 s before nor those after it share.
 * Blood changes as fast when a cuff is released, by 9 uM in a second, but keeps on changing. The limit is
 * empirical: the start of hard cycling gave steps of up to 11 uM, and halving the light gives over 20. */
static const double STEP_S = 2;
static const double MAX_STEP_UM = 14;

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

/* From the second that ends at `t` to the one that ends 2 s later. */
static double change_from(const struct tracing *tracing, double t)
{
    return tracing_around(tracing, t + STEP_S - 0.5, 1) - tracing_around(tracing, t - 0.5, 1);
}

static bool is_step(double before, double change, double after)
{
    double direction = change < 0 ? -1 : 1;
    double shared = fmax(0, fmax(direction * before, direction * after));
    return fabs(change) - shared > MAX_STEP_UM;
}

/* A slip moves both haemoglobins the same way, so it shows best in their total. */
static bool has_step(const struct tissue_input *input, double from, double to)
{
    for (int second = 1; from + second + STEP_S <= to; second++) {
        double o2hb[3];
        double hhb[3];
        for (int i = 0; i < 3; i++) {
            double t = from + second + (i - 1) * STEP_S;
            o2hb[i] = change_from(&input->o2hb, t);
            hhb[i] = change_from(&input->hhb, t);
        }

        if (is_step(o2hb[0], o2hb[1], o2hb[2]) || is_step(hhb[0], hhb[1], hhb[2]) ||
            is_step(o2hb[0] + hhb[0], o2hb[1] + hhb[1], o2hb[2] + hhb[2]))
            return true;
    }
    return false;
}

/* Without light the probe may have moved, so that is held against the whole task. Samples that the link lost
 * matter only at the two ends, on which the changes rest. */
static const struct fault *check_gaps(const struct tracing *tracing, double before, double from, double to)
{
    const struct fault *fault = fault_of_gaps(tracing, before, from, MAX_GAP_S);
    if (!fault)
        fault = fault_of_gaps(tracing, to - MEAN_S, to, MAX_GAP_S);
    if (!fault && fault_of_gaps(tracing, before, to, MAX_GAP_S) == &fault_sensor_off)
        fault = &fault_sensor_off;

    /* Haemoglobin has no value where there is too little light. */
    return fault == &fault_sensor_off ? &poor_signal : fault;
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

    fault = check_gaps(&input->o2hb, before, from, to);
    if (!fault)
        fault = check_gaps(&input->hhb, before, from, to);
    if (fault)
        return fault;

    if (has_step(input, before, to))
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

    struct findings findings = {0};
    double *values = findings.values;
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

        const struct fault *gap = fault_of_gaps(&input->o2hb, from, to, MAX_GAP_S);
        findings.faults[O2HB_EXTREME] = gap;
        findings.faults[O2HB_SLOPE] = gap;
        findings.faults[HHB_EXTREME] = gap;
        findings.faults[HHB_SLOPE] = gap;
    }
    outcome_report(outcome, quantities, &findings, RESULT_COUNT, fault);
}

void measure_tissue(const struct tissue_input *input, struct outcome *outcome)
{
    for (size_t i = 0; i < input->task_count; i++)
        measure_task(input, &input->tasks[i], outcome);
}
