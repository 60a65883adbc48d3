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

/* The gauge must have values throughout the occlusion, but for gaps of this length. It is a choice. */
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
                .definition = "Twice the elongation in percent, from before the cuff to its last 2 s."},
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
static struct stretch find_steepest_straight(const struct tracing *elongation,
                                             const struct inflation *inflation)
{
    double rest_start = fmax(tracing_start(elongation), inflation->start - REST_S);
    struct fit at_rest = tracing_fit_tapered(elongation, rest_start, inflation->start);
    double rest_scatter = scatter_about(elongation, &at_rest, rest_start, inflation->start);

    struct stretch best = {.from = NAN, .to = NAN, .assured_slope = 0};
    for (int step = 0; step * START_STEP_S <= MAX_START_DELAY_S; step++) {
        double start = inflation->reached + JOLT_S + step * START_STEP_S;
        double longest = fmin(MAX_SLOPE_S, inflation->release - start);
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

static bool gauge_slipped(const struct tracing *elongation, double from, double to)
{
    double highest = NAN;
    for (int second = 0; from + second + SLIP_WINDOW_S <= to; second++) {
        double t = from + second;
        double level = tracing_mean(elongation, t, t + SLIP_WINDOW_S);
        highest = fmax(highest, level);

        /* On a straight line the middle second has the window's mean. A jump beside it shows in full here. */
        double middle = tracing_mean(elongation, t + 1, t + 2);
        double jump = SLIP_WINDOW_S * (level - middle);
        if (level < highest - MAX_FALL_PCT || fabs(jump) > MAX_JUMP_PCT)
            return true;
    }
    return false;
}

static const struct fault *check_occlusion(const struct venous_input *input,
                                           const struct inflation *inflation)
{
    const struct fault *gap =
        fault_of_gaps(&input->elongation, inflation->start, inflation->release, MAX_GAP_S);
    if (gap == &fault_sensor_off)
        return &out_of_range;
    if (gap)
        return gap;

    if (cuff_leaked(&input->cuff, inflation))
        return &fault_cuff_leak;
    if (inflation->release - inflation->reached < JOLT_S + MIN_SLOPE_S)
        return &too_short;
    return NULL;
}

static double volume_gained(const struct tracing *elongation, const struct inflation *inflation)
{
    double before = tracing_mean(elongation, inflation->start - BEFORE_CUFF_S, inflation->start);
    double at_end = tracing_mean(elongation, inflation->release - CUFF_END_S, inflation->release);
    return VOLUME_PER_LENGTH * (at_end - before);
}

static const struct fault *analyse(const struct venous_input *input, double *values, struct outcome *outcome)
{
    const struct tracing *elongation = &input->elongation;
    if (input->cuff.count == 0)
        return &fault_no_data;
    if (elongation->count == 0)
        return &not_calibrated;

    struct inflation inflation;
    if (!cuff_find_inflation(&input->cuff, &inflation))
        return &fault_cuff_not_inflated;
    outcome_phase(outcome, "Occlusion", inflation.start, inflation.release);
    const struct fault *fault = check_occlusion(input, &inflation);
    if (fault)
        return fault;

    bool slipped = gauge_slipped(elongation, inflation.reached + JOLT_S, inflation.release);
    struct stretch found = {.from = NAN, .to = NAN};
    if (!slipped)
        found = find_steepest_straight(elongation, &inflation);
    double from = outcome_point(outcome, "slope_start", "Slope starts", found.from);
    double to = outcome_point(outcome, "slope_end", "Slope ends", found.to);
    if (isnan(from) || isnan(to))
        return slipped ? &fault_sensor_slipped : &fault_movement;

    bool outside_occlusion = from < inflation.start || to > inflation.release + MAX_AFTER_RELEASE_S;
    if (outside_occlusion || to < from + MIN_MOVED_SLOPE_S)
        return &fault_points_out_of_order;

    struct fit fit = tracing_fit_tapered(elongation, from, to);
    double pct_per_min = fit.slope * S_PER_MINUTE;
    values[INFLOW] = VOLUME_PER_LENGTH * pct_per_min;
    values[GROWTH_RATE] = pct_per_min / 100 * input->circumference_cm;
    values[CUFF] = tracing_mean(&input->cuff, from, to);

    /* The user can place a slope beside a slip, but the volume gained would span it. */
    values[GAINED] = NAN;
    if (!slipped)
        values[GAINED] = volume_gained(elongation, &inflation);

    outcome_fit(outcome, "Inflow", "elongation", from, to, &fit);
    return NULL;
}

void measure_venous(const struct venous_input *input, struct outcome *outcome)
{
    double values[RESULT_COUNT];
    const struct fault *fault = analyse(input, values, outcome);
    outcome_report(outcome, quantities, values, RESULT_COUNT, fault);
}
