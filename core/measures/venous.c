#include <math.h>

#include "core/measures/cuff.h"
#include "core/measures/measures.h"

enum { PIECES = 8 };
static const double JOLT_S = 1.5, LATEST_START_S = 15, SHORTEST_S = 4, LONGEST_S = 40, LONGEST_HOLE_S = 0.5;
static const double STEP_S = 0.5, GROWTH = 1.15, REST_S = 8, MARGIN = 15;
static const double CROOKEDNESS = 0.02; /* of the rise: how far a straight part may stray from its line */
static const double SLIP_PCT = 0.1;
static const double VOLUME_PER_LENGTH = 2; /* a cylinder's volume goes with its circumference squared */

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
    {.name = "inflow_ml_min_100ml",
     .label = "Arterial inflow",
     .unit = "ml/min/100ml",
     .definition = "200 times the circumference's growth per minute over the circumference, on the steepest "
                   "straight part after the cuff's own jolt."},
    {.name = "growth_cm_per_min",
     .label = "Growth of the circumference",
     .unit = "cm/min",
     .definition = "The slope of that straight part.",
     .when_missing = &no_circumference},
    {.name = "volume_gained_ml_100ml",
     .label = "Volume gained",
     .unit = "ml/100ml",
     .definition = "Twice the elongation in percent, from before the cuff to its last 2 s."},
    {.name = "cuff_mmhg",
     .label = "Cuff pressure",
     .unit = "mmHg",
     .definition = "Mean over the straight part."},
};

struct stretch {
    double from, to;
    double assured_slope; /* the slope less what its scatter could account for */
};

/* How far the wave strays from the line, as the root mean square over pieces that average the pulse away. */
static double straying(const struct tracing *elongation, const struct fit *fit, double from, double to)
{
    double width = (to - from) / (PIECES + 1) * 2, squares = 0;
    for (int i = 0; i < PIECES; i++) {
        struct fit piece =
            tracing_fit_tapered(elongation, from + i * width / 2, from + i * width / 2 + width);
        double off = piece.level - fit_at(fit, piece.t);
        squares += off * off;
    }
    return sqrt(squares / PIECES);
}

/* Among many short stretches one is always steep by chance, and a stretch that is shorter than a breath does
 * not show that in its own scatter. A margin for the gauge's wander at rest leaves it to the long ones. */
static void consider(const struct tracing *elongation, double from, double to, double wander,
                     struct stretch *best)
{
    struct fit fit = tracing_fit_tapered(elongation, from, to);
    double length = to - from, strays = straying(elongation, &fit, from, to);
    double assured = fit.slope - MARGIN * fmax(strays, wander) / length;
    if (strays <= CROOKEDNESS * fit.slope * length && assured > best->assured_slope)
        *best = (struct stretch){.from = from, .to = to, .assured_slope = assured};
}

static struct stretch find_steepest_straight(const struct tracing *elongation,
                                             const struct inflation *inflation)
{
    struct stretch best = {.from = NAN, .to = NAN, .assured_slope = 0};
    double rest = fmax(tracing_start(elongation), inflation->start - REST_S);
    struct fit at_rest = tracing_fit_tapered(elongation, rest, inflation->start);
    double wander = straying(elongation, &at_rest, rest, inflation->start);
    for (int i = 0; i * STEP_S <= LATEST_START_S; i++) {
        double start = inflation->reached + JOLT_S + i * STEP_S;
        double longest = fmin(LONGEST_S, inflation->release - start);
        for (int k = 0; longest / pow(GROWTH, k) >= SHORTEST_S; k++)
            consider(elongation, start, start + longest / pow(GROWTH, k), wander, &best);
    }
    return best;
}

/* A limb under a venous cuff only swells, and smoothly, so a lasting fall or a jump is the gauge's. */
static bool slipped(const struct tracing *elongation, double from, double to)
{
    double highest = NAN;
    for (int i = 0; from + i + 3 <= to; i++) {
        double t = from + i, level = tracing_mean(elongation, t, t + 3);
        double kink = 3 * (level - tracing_mean(elongation, t + 1, t + 2));
        highest = fmax(highest, level);
        if (level < highest - SLIP_PCT || fabs(kink) > 2 * SLIP_PCT)
            return true;
    }
    return false;
}

static const struct fault *check_occlusion(const struct venous_input *input,
                                           const struct inflation *inflation)
{
    const struct fault *fault =
        fault_of_holes(&input->elongation, inflation->start, inflation->release, LONGEST_HOLE_S);
    if (fault)
        return fault == &fault_sensor_off ? &out_of_range : fault;
    if (cuff_leaked(&input->cuff, inflation))
        return &fault_cuff_leak;
    return inflation->release - inflation->reached < JOLT_S + SHORTEST_S ? &too_short : NULL;
}

static const struct fault *analyse(const struct venous_input *input, double *values, struct outcome *outcome)
{
    const struct tracing *elongation = &input->elongation;
    struct inflation inflation;
    if (!input->cuff.count)
        return &fault_no_data;
    if (!elongation->count)
        return &not_calibrated;
    if (!cuff_find_inflation(&input->cuff, &inflation))
        return &fault_cuff_not_inflated;
    outcome_phase(outcome, "Occlusion", inflation.start, inflation.release);
    const struct fault *fault = check_occlusion(input, &inflation);
    if (fault)
        return fault;

    bool slip = slipped(elongation, inflation.reached + JOLT_S, inflation.release);
    struct stretch found =
        slip ? (struct stretch){.from = NAN, .to = NAN} : find_steepest_straight(elongation, &inflation);
    double from = outcome_point(outcome, "slope_start", "Slope starts", found.from);
    double to = outcome_point(outcome, "slope_end", "Slope ends", found.to);
    if (isnan(from) || isnan(to))
        return slip ? &fault_sensor_slipped : &fault_movement;
    if (from < inflation.start || to < from + 1 || to > inflation.release + 1)
        return &fault_points_out_of_order;
    struct fit fit = tracing_fit_tapered(elongation, from, to);
    double before = tracing_mean(elongation, inflation.start - 3, inflation.start);
    values[INFLOW] = VOLUME_PER_LENGTH * fit.slope * 60;
    values[GROWTH_RATE] = fit.slope * 60 / 100 * input->circumference_cm;
    values[GAINED] =
        VOLUME_PER_LENGTH * (tracing_mean(elongation, inflation.release - 2, inflation.release) - before);
    if (slip)
        values[GAINED] = NAN; /* the user can place a slope beside the slip, but this spans it */
    values[CUFF] = tracing_mean(&input->cuff, from, to);
    outcome_line(outcome, (struct line){
                              .label = "Inflow",
                              .input = "elongation",
                              .t0 = from,
                              .v0 = fit_at(&fit, from),
                              .t1 = to,
                              .v1 = fit_at(&fit, to),
                          });
    return NULL;
}

void measure_venous(const struct venous_input *input, struct outcome *outcome)
{
    double values[RESULT_COUNT];
    const struct fault *fault = analyse(input, values, outcome);
    outcome_report(outcome, quantities, values, RESULT_COUNT, fault);
}
