#include <math.h>

#include "core/measures/cuff.h"
#include "core/measures/measures.h"

/* These spans are part of the results' definitions below. */
static const double BASELINE_S = 300;
static const double ZERO_S = 60;
static const double PEAK_MEAN_S = 3;

/* The rest must last this long. It is a choice that only refuses a point with nothing to average before it.
 */
static const double MIN_REST_S = 2;

/* A briefer stop of the flow provokes no response, and one under a minute provokes much less than the usual
 * 3 to 5 minutes do. The messages below repeat both. */
static const double MIN_OCCLUSION_S = 5;
static const double SHORT_OCCLUSION_S = 60;

static const struct fault too_short = {
    .reason = "occlusion_too_short",
    .message = "The cuff was on for under 5 s, which provokes no hyperaemia. Hold it for 3 to 5 minutes.",
};
static const struct fault short_occlusion = {
    .reason = "short_occlusion",
    .message = "The occlusion was short, under 60 s. Its response is smaller than after the usual 3 to 5 "
               "minutes, and is not to be compared with that.",
};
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
    [BASELINE] = {.name = "baseline",
                  .label = "Baseline",
                  .unit = "~",
                  .definition = "Mean flow over up to 300 s before the cuff."},
    [ZERO] = {.name = "biological_zero",
              .label = "Biological zero",
              .unit = "~",
              .definition =
                  "Mean flow over the cuff's last 60 s; over its second half if it was on for less."},
    [PEAK] = {.name = "peak",
              .label = "Peak",
              .unit = "~",
              .definition = "The highest centred 3 s mean after release."},
    [TIME_TO_PEAK] = {.name = "time_to_peak_s",
                      .label = "Time to peak",
                      .unit = "s",
                      .definition = "From release to the peak."},
    [PEAK_RATIO] = {.name = "peak_over_baseline",
                    .label = "Peak over baseline",
                    .unit = "",
                    .definition = "Peak divided by baseline."},
    [HALF_RECOVERY] = {.name = "half_recovery_s",
                       .label = "Half-recovery time",
                       .unit = "s",
                       .definition =
                           "From release until the 3 s mean, after the peak, is halfway back to baseline.",
                       .when_missing = &not_recovered},
    [AREA] = {.name = "area_above_baseline",
              .label = "Area above baseline",
              .unit = "~*s",
              .definition =
                  "Flow less baseline, summed from release until the 3 s mean is back at baseline or the "
                  "recording ends."},
    [OCCLUSION] = {.name = "occlusion_s",
                   .label = "Occlusion",
                   .unit = "s",
                   .definition = "From cuff on to release."},
};

/* Both flows of the ratio below are raised by this share of the recording's mean, a choice that keeps noise
 * around zero from making a large ratio. */
static const double RATIO_OFFSET_SHARE = 0.25;

/* The time in [from, to) at which flow steps up most, as a ratio, so that a later rise does not outdo it. */
static double find_rise(const struct tracing *flow, double from, double to, double width)
{
    double offset = RATIO_OFFSET_SHARE * fabs(tracing_mean(flow, tracing_start(flow), tracing_end(flow)));
    struct tracing span = tracing_slice(flow, from, to);
    struct moving_mean before = moving_mean_from(flow, from - width);
    struct moving_mean after = before;

    double best_ratio = 1;
    double found = NAN;
    for (size_t i = 0; i < span.count; i++) {
        double t = span.t[i];
        double flow_before = moving_mean_around(&before, t - width / 2, width);
        double flow_after = moving_mean_around(&after, t + width / 2, width);
        double ratio = (flow_after + offset) / (fabs(flow_before) + offset);
        if (ratio > best_ratio) {
            best_ratio = ratio;
            found = t;
        }
    }
    return found;
}

/* Flow is compared over this long on either side of a release, or over one such part of a short recording.
 * Both are choices. */
static const double RELEASE_WINDOW_S = 10;
static const double MIN_WINDOWS_IN_RECORDING = 10;

/* A cuff must at least halve the flow, so its release must at least double it. */
static const double OCCLUSION_FACTOR = 2;

/* The start of the rise is lost in noise. It is extrapolated from the times at which flow has made half of
 * its rise and a fifth of it, which lie 3 tenths apart, with 2 tenths to go. The half is sought from a little
 * before the largest step, and both in short means. These three times are choices. */
static const double HALF_RISE_LEAD_S = 1;
static const double HALF_RISE_MEAN_S = 1;
static const double FIFTH_RISE_MEAN_S = 0.5;

/* Where the rise leaves the occluded level. NaN if flow does not even double. */
static double find_release(const struct tracing *flow, double from, double to)
{
    double length = tracing_end(flow) - tracing_start(flow);
    double width = fmin(RELEASE_WINDOW_S, length / MIN_WINDOWS_IN_RECORDING);
    double rise = find_rise(flow, from, to, width);
    double low = tracing_median(flow, rise - width, rise);
    double high = tracing_mean(flow, rise, rise + width);
    if (!(high > OCCLUSION_FACTOR * low))
        return NAN;

    double half_level = (low + high) / 2;
    double fifth_level = low + (high - low) / 5;
    double at_half =
        tracing_first(flow, rise - HALF_RISE_LEAD_S, rise + width, HALF_RISE_MEAN_S, SIDE_ABOVE, half_level);
    double at_fifth = tracing_last(flow, rise - width, at_half, FIFTH_RISE_MEAN_S, SIDE_BELOW, fifth_level);
    return at_fifth - (at_half - at_fifth) * 2 / 3;
}

/* The time that best splits [from, to) into a higher level and a lower one, by least squares. */
static double find_fall(const struct tracing *flow, double from, double to)
{
    struct tracing span = tracing_slice(flow, from, to);
    struct moving_mean before = moving_mean_from(flow, from);
    struct moving_mean after = before;

    double best_score = 0;
    double found = NAN;
    for (size_t i = 1; i < span.count; i++) {
        double flow_before = moving_mean_over(&before, from, span.t[i]);
        double flow_after = moving_mean_over(&after, span.t[i], to);
        double score = (flow_before - flow_after) * sqrt((double)before.known * (double)after.known);
        if (score > best_score) {
            best_score = score;
            found = span.t[i];
        }
    }
    return found;
}

/* A person may release the cuff a little before the instruction, or take this long to follow it. Both are
 * choices. */
static const double MAX_ANTICIPATION_S = 2;
static const double MAX_REACTION_S = 15;

/* The flow's fall is sought this far before the release, a choice of three times a long occlusion. */
static const double MAX_OCCLUSION_S = 900;

/* When the cuff went on and off; NaN where that was not found. */
struct occlusion {
    double on, off;
};

static struct occlusion find_occlusion(const struct hyperaemia_input *input, double near)
{
    struct inflation inflation;
    if (cuff_find_inflation(&input->cuff, near, &inflation))
        return (struct occlusion){.on = inflation.start, .off = inflation.release};

    const struct tracing *flow = &input->flow;
    if (input->guided) {
        double off = find_release(flow, input->instructed_off - MAX_ANTICIPATION_S,
                                  input->instructed_off + MAX_REACTION_S);
        if (isnan(off))
            off = input->instructed_off;
        return (struct occlusion){.on = input->instructed_on, .off = off};
    }

    double off = find_release(flow, tracing_start(flow), tracing_end(flow));
    double on = find_fall(flow, off - MAX_OCCLUSION_S, off);
    return (struct occlusion){.on = on, .off = off};
}

/* The times that the results rest on, in their order. */
struct timeline {
    double rest;       /* the baseline's span begins */
    double on;         /* of the cuff */
    double zero;       /* the biological zero's span begins */
    double off;        /* of the cuff */
    double used_until; /* half-recovery, or the recording's end */
};

/* A longer gap in the response could hide the whole of the peak's mean. */
static const double MAX_RESPONSE_GAP_S = 3;

/* The two means bear a gap of up to half their spans. */
static const struct fault *check_gaps(const struct tracing *flow, const struct timeline *times)
{
    const struct fault *fault = fault_of_gaps(flow, times->off, times->used_until, MAX_RESPONSE_GAP_S);
    if (!fault)
        fault = fault_of_gaps(flow, times->zero, times->off, (times->off - times->zero) / 2);
    if (!fault)
        fault = fault_of_gaps(flow, times->rest, times->on, (times->on - times->rest) / 2);
    return fault;
}

/* The probe has slipped if its mean light departs from that at rest by this share. It is a choice. */
static const double SLIP_SHARE = 0.3;

/* A jolt hardly changes the two long means, so they are judged in parts of this share. It is a choice. */
static const double JUDGED_SHARE = 0.25;

/* No result rests on the time in which the cuff is pumped up, when the limb moves most. */
static bool probe_slipped(const struct tracing *light, const struct timeline *times)
{
    double at_rest = tracing_median(light, times->rest, times->on);
    double rest_width = JUDGED_SHARE * (times->on - times->rest);
    double zero_width = JUDGED_SHARE * (times->off - times->zero);
    return tracing_departs(light, times->rest, times->on, rest_width, at_rest, SLIP_SHARE) ||
           tracing_departs(light, times->zero, times->off, zero_width, at_rest, SLIP_SHARE) ||
           tracing_departs(light, times->off, times->used_until, PEAK_MEAN_S, at_rest, SLIP_SHARE);
}

/* Flow that is back before the release has spent part of the response already. It is back if its median over
 * the cuff's last seconds is above this share of the baseline. Both are choices. */
static const double BEFORE_RELEASE_S = 10;
static const double RETURNED_SHARE = 0.75;

/* Flow alone tells whether the artery was closed: a cuff can lose much of its pressure and still close it. */
static const struct fault *check_occlusion(const struct hyperaemia_input *input, const struct timeline *times,
                                           const double *values)
{
    bool flow_fell = values[BASELINE] > 0 && values[ZERO] <= values[BASELINE] / OCCLUSION_FACTOR;
    if (!flow_fell) {
        /* Flow that was far lower earlier in the occlusion did fall, and came back. */
        double lowest = tracing_extreme(&input->flow, times->on, times->off, PEAK_MEAN_S, SIDE_BELOW).value;
        if (lowest < fmin(values[BASELINE], values[ZERO]) / OCCLUSION_FACTOR)
            return &fault_cuff_leak;
        return &flow_did_not_fall;
    }

    double last_s = fmin(BEFORE_RELEASE_S, (times->off - times->on) / 2);
    double before_release = tracing_median(&input->flow, times->off - last_s, times->off);
    if (before_release > RETURNED_SHARE * values[BASELINE])
        return &fault_cuff_leak;
    return NULL;
}

/* The area bears a gap of this share of its span. A straight line bridges it, between means of about one beat
 * on either side. Both are choices. */
static const double AREA_GAP_SHARE = 0.1;
static const double BRIDGE_MEAN_S = 1;

/* The area between `level` and the line that bridges a gap; 0 where the span is too short for a gap. */
static double bridge_above(const struct tracing *flow, double from, double to, double level)
{
    if (to - from < flow->period / 2)
        return 0;

    double width = BRIDGE_MEAN_S + flow->period;
    double bridge = (tracing_mean(flow, from - width, from) + tracing_mean(flow, to, to + width)) / 2;
    return isnan(bridge) ? 0 : (bridge - level) * (to - from);
}

static double area_above(const struct tracing *flow, double from, double to, double baseline)
{
    /* The mean stands for the whole span, and each gap's bridge then takes its place there. */
    double mean = tracing_mean(flow, from, to);
    double area = (mean - baseline) * (to - from);

    struct tracing span = tracing_slice(flow, from, to);
    double known_until = fmin(tracing_start(&span), from + flow->period);
    for (size_t i = 0; i < span.count; i++) {
        if (isnan(span.v[i]))
            continue;
        area += bridge_above(flow, known_until, span.t[i], mean);
        known_until = span.t[i] + tracing_weight(&span, i);
    }
    return area + bridge_above(flow, known_until, to, mean);
}

/* Needs the baseline. Returns the time up to which the recording was used. */
static double measure_response(const struct tracing *flow, double off, struct findings *findings)
{
    double *values = findings->values;
    double end = tracing_end(flow);
    double baseline = values[BASELINE];

    struct extreme peak = tracing_extreme(flow, off, end, PEAK_MEAN_S, SIDE_ABOVE);
    values[PEAK] = peak.value;
    values[TIME_TO_PEAK] = peak.t - off;
    values[PEAK_RATIO] = peak.value / baseline;

    double half_level = (peak.value + baseline) / 2;
    double half_recovered = tracing_first(flow, peak.t, end, PEAK_MEAN_S, SIDE_BELOW, half_level);
    values[HALF_RECOVERY] = peak.value > baseline ? half_recovered - off : NAN;

    /* The mean is unknown over a gap of half its width, so the level may have been passed in there. */
    findings->faults[HALF_RECOVERY] = fault_of_gaps(flow, half_recovered - PEAK_MEAN_S, half_recovered,
                                                    fmax(PEAK_MEAN_S / 2, flow->period));

    double recovered = fmin(tracing_first(flow, peak.t, end, PEAK_MEAN_S, SIDE_BELOW, baseline), end);
    values[AREA] = fmax(0, area_above(flow, off, recovered, baseline));
    findings->faults[AREA] =
        fault_of_gaps(flow, off, recovered, fmax(MAX_RESPONSE_GAP_S, AREA_GAP_SHARE * (recovered - off)));

    return fmin(half_recovered, end);
}

static const struct fault *analyse(const struct hyperaemia_input *input, struct findings *findings,
                                   struct outcome *outcome)
{
    const struct tracing *flow = &input->flow;
    double start = tracing_start(flow);
    double end = tracing_end(flow);

    struct occlusion found = find_occlusion(input, outcome_moved_time(outcome, "cuff_on"));
    double on = outcome_point(outcome, "cuff_on", "Cuff on", found.on);
    double off = outcome_point(outcome, "cuff_off", "Release", found.off);
    if (!(tracing_known_s(flow, start, end) >= MIN_REST_S + PEAK_MEAN_S))
        return &fault_no_data;
    if (isnan(on) || isnan(off))
        return &no_occlusion;
    if (on < start + MIN_REST_S || off <= on || end < off + PEAK_MEAN_S)
        return &fault_points_out_of_order;

    struct timeline times = {
        .rest = fmax(start, on - BASELINE_S),
        .on = on,
        .zero = off - on >= ZERO_S ? off - ZERO_S : (on + off) / 2,
        .off = off,
    };
    outcome_phase(outcome, "Rest", times.rest, on);
    outcome_phase(outcome, "Occlusion", on, off);
    outcome_phase(outcome, "Recovery", off, end);
    if (off - on < MIN_OCCLUSION_S)
        return &too_short;

    double *values = findings->values;
    values[BASELINE] = tracing_mean(flow, times.rest, on);
    values[ZERO] = tracing_mean(flow, times.zero, off);
    values[OCCLUSION] = off - on;
    times.used_until = measure_response(flow, off, findings);

    const struct fault *fault = check_gaps(flow, &times);
    if (fault)
        return fault;
    if (probe_slipped(&input->light, &times))
        return &fault_sensor_slipped;
    fault = check_occlusion(input, &times, values);
    if (fault)
        return fault;

    if (round(off - on) < SHORT_OCCLUSION_S)
        outcome_warn(outcome, &short_occlusion);

    double peak_t = off + values[TIME_TO_PEAK];
    outcome_level(outcome, "Baseline", "flow", times.rest, on, values[BASELINE]);
    outcome_level(outcome, "Biological zero", "flow", times.zero, off, values[ZERO]);
    outcome_level(outcome, "Peak", "flow", peak_t - PEAK_MEAN_S / 2, peak_t + PEAK_MEAN_S / 2, values[PEAK]);
    return NULL;
}

void measure_hyperaemia(const struct hyperaemia_input *input, struct outcome *outcome)
{
    struct findings findings = {0};
    const struct fault *fault = analyse(input, &findings, outcome);
    outcome_report(outcome, quantities, &findings, RESULT_COUNT, fault);
}
