#include <math.h>

#include "core/measures/cuff.h"
#include "core/measures/measures.h"
#include "protocol/time_units.h"

/* A cylinder's volume goes with its circumference squared, so 1 % of length is 2 % of volume. */
static const double VOLUME_PER_LENGTH = 2;

/* The cuff's inflation jolts the limb, so no slope starts sooner than this after it. It is a choice. */
static const double JOLT_S = 1.5;

/* A slope lasts at least about one breath. Its greatest length bounds the search. Both are choices. */
static const double MIN_SLOPE_S = 4;
static const double MAX_SLOPE_S = 40;

/* The gauge must have values where a result rests on it, but for gaps of this length. It is a choice. */
static const double MAX_GAP_S = 0.5;

/* The volume gained runs from the mean of this long before the cuff, which is a choice, to that of the last
 * seconds that its definition below gives. */
static const double BEFORE_CUFF_S = 3;
static const double CUFF_END_S = 2;

/* Points that a user has moved must be this far apart, and may end this long after the release. Both are
 * choices. */
static const double MIN_MOVED_SLOPE_S = 1;
static const double MAX_AFTER_RELEASE_S = 1;

static const struct fault not_calibrated = {
    .reason = "not_calibrated",
    .message = "The strain gauge was not calibrated. Balance and calibrate it, then repeat.",
};
static const struct fault out_of_range = {
    .reason = "out_of_range",
    .message = "The gauge left its measuring range, or came off. Balance it or lower the gain, then repeat.",
};
static const struct fault too_short = {
    .reason = "occlusion_too_short",
    .message = "The cuff was on for too short a time. Hold it for at least 10 s, then repeat.",
};
static const struct fault no_circumference = {
    .reason = "no_circumference",
    .message = "The limb's circumference was not given.",
};
static const struct fault pressure_unknown = {
    .reason = "pressure_unknown",
    .message = "No cuff pressure was recorded, so it is not known whether the cuff held it.",
};

enum { INFLOW, GROWTH_RATE, GAINED, CUFF, RESULT_COUNT };
static const struct quantity quantities[RESULT_COUNT] = {
    [INFLOW] = {.name = "inflow_ml_min_100ml",
                .label = "Arterial inflow",
                .unit = "ml/min/100ml",
                .definition =
                    "200 times the circumference's growth per minute over the circumference, on the steepest "
                    "straight part after the cuff's own jolt."},
    [GROWTH_RATE] = {.name = "growth_cm_per_min",
                     .label = "Growth of the circumference",
                     .unit = "cm/min",
                     .definition = "The slope of that straight part.",
                     .when_missing = &no_circumference},
    [GAINED] = {.name = "volume_gained_ml_100ml",
                .label = "Volume gained",
                .unit = "ml/100ml",
                .definition =
                    "Twice the elongation in percent, from before the cuff to the last 2 s of its hold."},
    [CUFF] = {.name = "cuff_mmhg",
              .label = "Cuff pressure",
              .unit = "mmHg",
              .definition = "Mean over the straight part."},
};

struct stretch {
    double from, to;
    double assured_slope; /* the slope less what its scatter could account for */
};

/* A stretch is compared with its line in this many pieces, which overlap by half. It is a choice: few enough
 * for each piece to average the pulse away. */
enum { PIECES = 8 };

/* How far the wave departs from the line, as the root mean square over the pieces. */
static double scatter_about(const struct tracing *elongation, const struct fit *fit, double from, double to)
{
    double width = (to - from) / (PIECES + 1) * 2;
    double squares = 0;
    for (int i = 0; i < PIECES; i++) {
        double start = from + i * width / 2;
        struct fit piece = tracing_fit_tapered(elongation, start, start + width);
        double residual = piece.level - fit_at(fit, piece.t);
        squares += residual * residual;
    }
    return sqrt(squares / PIECES);
}

/* A stretch is straight if its scatter is within this share of its rise. It is a choice. */
static const double MAX_SCATTER_SHARE = 0.02;

/* Among many short stretches one is always steep by chance. So a stretch's rise is reduced by this many times
 * its scatter, which favours the long ones. The factor is a choice. */
static const double SCATTER_MARGIN = 15;

/* Replaces `best` if this stretch is straight and assuredly steeper. A stretch that is shorter than a breath
 * does not show breathing in its own scatter, so that counts as no less than the scatter at rest. */
static void keep_if_steeper(const struct tracing *elongation, double from, double to, double rest_scatter,
                            struct stretch *best)
{
    struct fit fit = tracing_fit_tapered(elongation, from, to);
    double length = to - from;
    double scatter = scatter_about(elongation, &fit, from, to);

    bool straight = scatter <= MAX_SCATTER_SHARE * fit.slope * length;
    double assured_slope = fit.slope - SCATTER_MARGIN * fmax(scatter, rest_scatter) / length;
    if (straight && assured_slope > best->assured_slope)
        *best = (struct stretch){.from = from, .to = to, .assured_slope = assured_slope};
}

/* The scatter at rest is taken over this long, a choice of about two breaths. */
static const double REST_S = 8;

/* Candidates start at these steps, up to this long after the jolt, and each is shorter than the last by this
 * factor. They are choices that keep the candidates to some hundreds. */
static const double START_STEP_S = 0.5;
static const double MAX_START_DELAY_S = 15;
static const double LENGTH_FACTOR = 1.15;

/* Its ends are NaN if no stretch is straight. */
static struct stretch find_steepest_straight(const struct tracing *elongation, double rest_end, double from,
                                             double to)
{
    double rest_start = fmax(tracing_start(elongation), rest_end - REST_S);
    struct fit at_rest = tracing_fit_tapered(elongation, rest_start, rest_end);
    double rest_scatter = scatter_about(elongation, &at_rest, rest_start, rest_end);

    struct stretch best = {.from = NAN, .to = NAN, .assured_slope = 0};
    for (int step = 0; step * START_STEP_S <= MAX_START_DELAY_S; step++) {
        double start = from + step * START_STEP_S;
        double longest = fmin(MAX_SLOPE_S, to - start);
        for (int shortenings = 0;; shortenings++) {
            double length = longest / pow(LENGTH_FACTOR, shortenings);
            if (length < MIN_SLOPE_S)
                break;
            keep_if_steeper(elongation, start, start + length, rest_scatter, &best);
        }
    }
    return best;
}

/* A limb under a venous cuff only swells, and smoothly, so a lasting fall or a jump is the gauge's. Both are
 * sought in means of three seconds, one second apart. The limits, in percent of the gauge's length, are
 * choices. */
enum { SLIP_WINDOW_S = 3 };
static const double MAX_FALL_PCT = 0.1;
static const double MAX_JUMP_PCT = 0.2;

/* A time shortly before the first slip in the span; NaN if there is none. */
static double find_slip(const struct tracing *elongation, double from, double to)
{
    double highest = NAN;
    for (int64_t second = 0; from + (double)second + SLIP_WINDOW_S <= to;
         second = tracing_next_step(elongation, from, 1, second, SLIP_WINDOW_S)) {
        double t = from + (double)second;
        double level = tracing_mean(elongation, t, t + SLIP_WINDOW_S);
        highest = fmax(highest, level);

        /* On a straight line the middle second has the window's mean. A jump beside it shows in full here. */
        double middle = tracing_mean(elongation, t + 1, t + 2);
        double jump = SLIP_WINDOW_S * (level - middle);
        if (level < highest - MAX_FALL_PCT || fabs(jump) > MAX_JUMP_PCT)
            return t + 1;
    }
    return NAN;
}

static const struct fault *check_gauge(const struct tracing *elongation, double from, double to)
{
    const struct fault *gap = fault_of_gaps(elongation, from, to, MAX_GAP_S);
    if (gap)
        return gap == &fault_sensor_off ? &out_of_range : gap;
    return isnan(find_slip(elongation, from, to)) ? NULL : &fault_sensor_slipped;
}

/* The end of the span, or the time at which the gauge first slips or fails in it. */
static double gauge_sound_until(const struct tracing *elongation, double from, double to)
{
    double until = fmin(to, find_slip(elongation, from, to));
    struct tracing span = tracing_slice(elongation, from, until);
    double known_until = from;
    for (size_t i = 0; i < span.count && span.t[i] - known_until <= MAX_GAP_S; i++) {
        if (!isnan(span.v[i]))
            known_until = span.t[i] + span.period;
    }
    return fmin(until, known_until);
}

struct occlusion {
    struct inflation inflation;
    struct cuff_hold hold;
    double settled; /* the jolt is over */
};

/* A pressure that begins to sink this soon is leaking, since nobody is told to release it before 10 s. */
static const double MIN_HOLD_BEFORE_SLOW_RELEASE_S = 8;

/* Only the time before a slip or a gap is searched, because the limb may be nearly full after it. */
static const struct fault *find_slope(const struct venous_input *input, const struct occlusion *occlusion,
                                      struct stretch *found)
{
    const struct tracing *elongation = &input->elongation;
    const struct cuff_hold *hold = &occlusion->hold;
    if (hold->ends_slowly && hold->to - hold->from < MIN_HOLD_BEFORE_SLOW_RELEASE_S)
        return &fault_cuff_leak;
    if (hold->to - occlusion->settled < MIN_SLOPE_S)
        return &too_short;

    double until = gauge_sound_until(elongation, occlusion->settled, hold->to);
    *found = find_steepest_straight(elongation, occlusion->inflation.start, occlusion->settled, until);
    if (!isnan(found->from))
        return NULL;

    if (cuff_leaked(&input->cuff, hold, occlusion->settled, hold->to))
        return &fault_cuff_leak;
    const struct fault *fault = check_gauge(elongation, occlusion->settled, hold->to);
    return fault ? fault : &fault_movement;
}

/* A slope that the user placed may take in the jolt, or a little of the release. Neither is held against it.
 */
static const struct fault *check_slope(const struct venous_input *input, const struct occlusion *occlusion,
                                       struct stretch slope)
{
    const struct inflation *inflation = &occlusion->inflation;
    if (slope.from < inflation->start || slope.to > inflation->release + MAX_AFTER_RELEASE_S)
        return &fault_points_out_of_order;

    double from = fmax(slope.from, occlusion->settled);
    double to = slope.to;
    if (to <= occlusion->hold.to + MAX_AFTER_RELEASE_S)
        to = fmin(to, occlusion->hold.to);
    if (cuff_leaked(&input->cuff, &occlusion->hold, from, to))
        return &fault_cuff_leak;
    return check_gauge(&input->elongation, from, to);
}

/* This alone rests on the whole of the hold. */
static void measure_volume(const struct tracing *elongation, const struct occlusion *occlusion,
                           struct findings *findings)
{
    double start = occlusion->inflation.start;
    const struct cuff_hold *hold = &occlusion->hold;
    double before = tracing_mean(elongation, start - BEFORE_CUFF_S, start);
    double at_end = tracing_mean(elongation, hold->to - CUFF_END_S, hold->to);

    findings->values[GAINED] = VOLUME_PER_LENGTH * (at_end - before);
    if (hold->sags)
        findings->faults[GAINED] = &fault_cuff_leak;
    else
        findings->faults[GAINED] = check_gauge(elongation, occlusion->settled, hold->to);
}

static const struct fault *measure_inflow(const struct venous_input *input, struct stretch slope,
                                          struct findings *findings, struct outcome *outcome)
{
    struct fit fit = tracing_fit_tapered(&input->elongation, slope.from, slope.to);
    if (isnan(fit.slope))
        return &out_of_range;

    double pct_per_min = fit.slope * S_PER_MINUTE;
    findings->values[INFLOW] = VOLUME_PER_LENGTH * pct_per_min;
    findings->values[GROWTH_RATE] = pct_per_min / 100 * input->circumference_cm;
    findings->values[CUFF] = tracing_mean(&input->cuff, slope.from, slope.to);
    outcome_fit(outcome, "Inflow", "elongation", slope.from, slope.to, &fit);
    return NULL;
}

static const struct fault *find_occlusion(const struct venous_input *input, struct occlusion *occlusion,
                                          struct outcome *outcome)
{
    if (input->cuff.count == 0)
        return &fault_no_data;

    double near = fmin(outcome_moved_time(outcome, "slope_start"), outcome_moved_time(outcome, "slope_end"));
    if (!cuff_find_inflation(&input->cuff, near, &occlusion->inflation))
        return &fault_cuff_not_inflated;

    occlusion->hold = cuff_find_hold(&input->cuff, &occlusion->inflation);
    occlusion->settled = occlusion->hold.from + JOLT_S;
    outcome_phase(outcome, "Occlusion", occlusion->inflation.start, occlusion->hold.to);
    return NULL;
}

static const struct fault *analyse(const struct venous_input *input, struct findings *findings,
                                   struct outcome *outcome)
{
    struct occlusion occlusion = {0};
    struct stretch slope = {.from = NAN, .to = NAN};
    const struct fault *cuff_fault = find_occlusion(input, &occlusion, outcome);
    const struct fault *search_fault = cuff_fault ? cuff_fault : find_slope(input, &occlusion, &slope);

    slope.from = outcome_point(outcome, "slope_start", "Slope starts", slope.from);
    slope.to = outcome_point(outcome, "slope_end", "Slope ends", slope.to);
    if (input->elongation.count == 0)
        return input->cuff.count == 0 ? &fault_no_data : &not_calibrated;
    if (isnan(slope.from) || isnan(slope.to))
        return search_fault;
    if (slope.to < slope.from + MIN_MOVED_SLOPE_S)
        return &fault_points_out_of_order;

    const struct fault *fault = cuff_fault;
    if (input->cuff.count == 0) {
        outcome_warn(outcome, &pressure_unknown);
        findings->faults[GAINED] = &fault_not_recorded;
        findings->faults[CUFF] = &fault_not_recorded;
        fault = check_gauge(&input->elongation, slope.from, slope.to);
    } else if (!cuff_fault) {
        measure_volume(&input->elongation, &occlusion, findings);
        fault = check_slope(input, &occlusion, slope);
    }
    return fault ? fault : measure_inflow(input, slope, findings, outcome);
}

void measure_venous(const struct venous_input *input, struct outcome *outcome)
{
    struct findings findings = {0};
    const struct fault *fault = analyse(input, &findings, outcome);
    outcome_report(outcome, quantities, &findings, RESULT_COUNT, fault);
}
