#include <math.h>

#include "core/measures/cuff.h"
#include "core/measures/measures.h"

static const double BASELINE_S = 300, ZERO_S = 60, PEAK_MEAN_S = 3;
static const double LEAST_PHASE_S = 2, LONGEST_HOLE_S = 3, LONGEST_CUFF_S = 900;
static const double REACTION_S = 15; /* the longest that a person takes to follow an instruction */
static const double SLIP_SHARE = 0.3;

static const struct fault flow_did_not_fall = {
    .reason = "flow_did_not_fall",
    .message =
        "Flow did not fall by half under the cuff. Inflate it 50 mmHg above systolic pressure, then repeat.",
};
static const struct fault no_occlusion = {
    .reason = "no_occlusion",
    .message = "No occlusion was found in the flow. Give the times at which the cuff went on and off.",
};
static const struct fault not_recovered = {
    .reason = "not_recovered",
    .message = "Flow did not come halfway back from a peak above baseline. Record longer after the release.",
};

enum { BASELINE, ZERO, PEAK, TIME_TO_PEAK, PEAK_RATIO, HALF_RECOVERY, AREA, OCCLUSION, RESULT_COUNT };
static const struct quantity quantities[RESULT_COUNT] = {
    {.name = "baseline",
     .label = "Baseline",
     .unit = "~",
     .definition = "Mean flow over up to 300 s before the cuff."},
    {.name = "biological_zero",
     .label = "Biological zero",
     .unit = "~",
     .definition = "Mean flow over the cuff's last 60 s; over its second half if it was on for less."},
    {.name = "peak",
     .label = "Peak",
     .unit = "~",
     .definition = "The highest centred 3 s mean after release."},
    {.name = "time_to_peak_s",
     .label = "Time to peak",
     .unit = "s",
     .definition = "From release to the peak."},
    {.name = "peak_over_baseline",
     .label = "Peak over baseline",
     .unit = "",
     .definition = "Peak divided by baseline."},
    {.name = "half_recovery_s",
     .label = "Half-recovery time",
     .unit = "s",
     .definition = "From release until the 3 s mean, after the peak, is halfway back to baseline.",
     .when_missing = &not_recovered},
    {.name = "area_above_baseline",
     .label = "Area above baseline",
     .unit = "~*s",
     .definition = "Flow less baseline, summed from release until the 3 s mean is back at baseline or the "
                   "recording ends."},
    {.name = "occlusion_s", .label = "Occlusion", .unit = "s", .definition = "From cuff on to release."},
};

/* The time in [from, to) at which flow steps up most, as a ratio, so that a later rise does not outdo it. */
static double find_rise(const struct tracing *flow, double from, double to, double width)
{
    struct tracing span = tracing_slice(flow, from, to);
    struct sweep before = sweep_from(flow, from - width), after = before;
    double floor = fabs(tracing_mean(flow, tracing_start(flow), tracing_end(flow))) / 4, best = 1,
           found = NAN;
    for (size_t i = 0; i < span.count; i++) {
        double t = span.t[i];
        double ratio = (sweep_around(&after, t + width / 2, width) + floor) /
                       (fabs(sweep_around(&before, t - width / 2, width)) + floor);
        if (ratio > best) {
            best = ratio;
            found = t;
        }
    }
    return found;
}

/* Where the rise leaves the occluded level. NaN if flow does not even double. */
static double find_release(const struct tracing *flow, double from, double to)
{
    double width = fmin(10, (tracing_end(flow) - tracing_start(flow)) / 10);
    double rise = find_rise(flow, from, to, width);
    double low = tracing_quantile(flow, rise - width, rise, 0.5),
           high = tracing_mean(flow, rise, rise + width);
    if (!(high > 2 * low))
        return NAN;
    double risen = tracing_first(flow, rise - 1, rise + width, 1, SIDE_ABOVE, (low + high) / 2);
    double rising = tracing_last(flow, rise - width, risen, 0.5, SIDE_BELOW, low + (high - low) / 5);
    return rising - (risen - rising) * 2 / 3; /* from a half through a fifth of the rise, down to none */
}

/* The time that best splits [from, to) into a higher level and a lower one, by least squares. */
static double find_fall(const struct tracing *flow, double from, double to)
{
    struct tracing span = tracing_slice(flow, from, to);
    struct sweep before = sweep_from(flow, from), after = before;
    double best = 0, found = NAN;
    for (size_t i = 1; i < span.count; i++) {
        double step = sweep_mean(&before, from, span.t[i]) - sweep_mean(&after, span.t[i], to);
        double score = step * sqrt((double)before.known * (double)after.known);
        if (score > best) {
            best = score;
            found = span.t[i];
        }
    }
    return found;
}

static void find_cuff(const struct hyperaemia_input *input, double *on, double *off)
{
    const struct tracing *flow = &input->flow;
    struct inflation inflation;
    if (cuff_find_inflation(&input->cuff, &inflation)) {
        *on = inflation.start;
        *off = inflation.release;
    } else if (input->guided) {
        double seen = find_release(flow, input->told_off - LEAST_PHASE_S, input->told_off + REACTION_S);
        *on = input->told_on;
        *off = isnan(seen) ? input->told_off : seen;
    } else {
        *off = find_release(flow, tracing_start(flow), tracing_end(flow));
        *on = find_fall(flow, *off - LONGEST_CUFF_S, *off);
    }
}

static bool slipped(const struct tracing *light, double from, double on, double to)
{
    double rest = tracing_quantile(light, from, on, 0.5);
    return tracing_extreme(light, from, to, PEAK_MEAN_S, SIDE_ABOVE).value > rest * (1 + SLIP_SHARE) ||
           tracing_extreme(light, from, to, PEAK_MEAN_S, SIDE_BELOW).value < rest * (1 - SLIP_SHARE);
}

static const struct fault *check_occlusion(const struct hyperaemia_input *input, double on, double off,
                                           const double *values)
{
    struct inflation inflation;
    if (cuff_find_inflation(&input->cuff, &inflation) && cuff_leaked(&input->cuff, &inflation))
        return &fault_cuff_leak;
    if (values[BASELINE] > 0 && values[ZERO] <= values[BASELINE] / 2) {
        /* Flow that is back before the release has spent part of the response already. */
        bool returned = tracing_quantile(&input->flow, off - fmin(10, (off - on) / 2), off, 0.5) >
                        0.75 * values[BASELINE];
        return returned ? &fault_cuff_leak : NULL;
    }
    double lowest = tracing_extreme(&input->flow, on, off, PEAK_MEAN_S, SIDE_BELOW).value;
    return lowest < fmin(values[BASELINE], values[ZERO]) / 2 ? &fault_cuff_leak : &flow_did_not_fall;
}

static double area_above(const struct tracing *flow, double from, double to, double level)
{
    return (tracing_mean(flow, from, to) - level) * (to - from);
}

/* Returns the time up to which the recording was used. */
static double measure_response(const struct tracing *flow, double off, double *values)
{
    double end = tracing_end(flow), baseline = values[BASELINE];
    struct extreme peak = tracing_extreme(flow, off, end, PEAK_MEAN_S, SIDE_ABOVE);
    double half = tracing_first(flow, peak.t, end, PEAK_MEAN_S, SIDE_BELOW, (peak.value + baseline) / 2);
    double back = fmin(tracing_first(flow, peak.t, end, PEAK_MEAN_S, SIDE_BELOW, baseline), end);
    values[PEAK] = peak.value;
    values[TIME_TO_PEAK] = peak.t - off;
    values[PEAK_RATIO] = peak.value / baseline;
    values[HALF_RECOVERY] = peak.value > baseline ? half - off : NAN;
    values[AREA] = fmax(0, area_above(flow, off, back, baseline));
    return fmin(half, end);
}

static const struct fault *analyse(const struct hyperaemia_input *input, double *values,
                                   struct outcome *outcome)
{
    const struct tracing *flow = &input->flow;
    double start = tracing_start(flow), end = tracing_end(flow), on, off;
    find_cuff(input, &on, &off);
    on = outcome_point(outcome, "cuff_on", "Cuff on", on);
    off = outcome_point(outcome, "cuff_off", "Release", off);
    if (!(tracing_known_s(flow, start, end) >= 3 * LEAST_PHASE_S))
        return &fault_no_data;
    if (isnan(on) || isnan(off))
        return &no_occlusion;
    if (on < start + LEAST_PHASE_S || off < on + LEAST_PHASE_S || end < off + PEAK_MEAN_S)
        return &fault_points_out_of_order;

    double rest = fmax(start, on - BASELINE_S), zero = off - on >= ZERO_S ? off - ZERO_S : (on + off) / 2;
    outcome_phase(outcome, "Rest", rest, on);
    outcome_phase(outcome, "Occlusion", on, off);
    outcome_phase(outcome, "Recovery", off, end);
    values[BASELINE] = tracing_mean(flow, rest, on);
    values[ZERO] = tracing_mean(flow, zero, off);
    values[OCCLUSION] = off - on;
    double used_until = measure_response(flow, off, values);

    /* A mean bears a hole, but the peak may lie in one. */
    const struct fault *fault = fault_of_holes(flow, off, used_until, LONGEST_HOLE_S);
    fault = fault ? fault : fault_of_holes(flow, zero, off, (off - zero) / 2);
    fault = fault ? fault : fault_of_holes(flow, rest, on, (on - rest) / 2);
    if (!fault && slipped(&input->light, rest, on, used_until))
        fault = &fault_sensor_slipped;
    fault = fault ? fault : check_occlusion(input, on, off, values);
    if (fault)
        return fault;
    double peak_t = off + values[TIME_TO_PEAK];
    outcome_level(outcome, "Baseline", "flow", rest, on, values[BASELINE]);
    outcome_level(outcome, "Biological zero", "flow", zero, off, values[ZERO]);
    outcome_level(outcome, "Peak", "flow", peak_t - PEAK_MEAN_S / 2, peak_t + PEAK_MEAN_S / 2, values[PEAK]);
    return NULL;
}

void measure_hyperaemia(const struct hyperaemia_input *input, struct outcome *outcome)
{
    double values[RESULT_COUNT];
    const struct fault *fault = analyse(input, values, outcome);
    outcome_report(outcome, quantities, values, RESULT_COUNT, fault);
}
