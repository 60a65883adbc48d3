#include <math.h>

#include "core/measures/measures.h"

static const double BASELINE_S = 120, LEAST_BASELINE_S = 10, LEAST_FALL_S = 10;
static const double BRIDGED_HOLE_S = 5;
static const double LOW_PCT = 90;
static const double ROUNDING = 1e-6, JITTER_S = 0.05;

static const struct fault no_values = {
    .reason = "no_data",
    .message =
        "The recording holds no saturation value. Check that the sensor is on the finger, then repeat.",
};

enum { MEAN, MINIMUM, T90, T90_SHARE, ODI3, ODI4, FALLS3, FALLS4, VALID, RECORDED, RESULT_COUNT };
static const struct quantity quantities[RESULT_COUNT] = {
    {.name = "mean_pct",
     .label = "Mean saturation",
     .unit = "%",
     .definition = "Mean over the time with a value."},
    {.name = "min_pct", .label = "Lowest saturation", .unit = "%", .definition = "The lowest value."},
    {.name = "t90_s",
     .label = "Time under 90 %",
     .unit = "s",
     .definition = "Seconds with a value under 90 %."},
    {.name = "t90_pct",
     .label = "Share under 90 %",
     .unit = "%",
     .definition = "Time under 90 % as a share of the time with a value."},
    {.name = "odi3_per_h",
     .label = "Desaturation index, 3 points",
     .unit = "/h",
     .definition = "Falls of 3 points for each hour with a value."},
    {.name = "odi4_per_h",
     .label = "Desaturation index, 4 points",
     .unit = "/h",
     .definition = "Falls of 4 points for each hour with a value."},
    {.name = "falls3",
     .label = "Falls of 3 points",
     .unit = "",
     .definition = "Falls to at least 3 points below the mean of the 120 s before, lasting 10 s."},
    {.name = "falls4",
     .label = "Falls of 4 points",
     .unit = "",
     .definition = "Falls to at least 4 points below the mean of the 120 s before, lasting 10 s."},
    {.name = "valid_s",
     .label = "Time with a value",
     .unit = "s",
     .definition = "Seconds with a value. No other time counts in any result."},
    {.name = "recorded_s",
     .label = "Time recorded",
     .unit = "s",
     .definition = "From start to end, with or without a value."},
};

static bool is_value(double pct)
{
    return pct >= 1 && pct <= 100;
}

/* The mean of the 120 s before a sample. A sweep would take an oximeter's 0 for a value. */
struct recent {
    size_t first;
    double sum, seconds;
};

static void recent_add(struct recent *recent, const struct tracing *spo2, size_t i, double sign)
{
    if (is_value(spo2->v[i])) {
        recent->sum += sign * spo2->v[i] * tracing_weight(spo2, i);
        recent->seconds += sign * tracing_weight(spo2, i);
    }
}

static double recent_mean(struct recent *recent, const struct tracing *spo2, size_t i)
{
    for (; spo2->t[recent->first] < spo2->t[i] - BASELINE_S; recent->first++)
        recent_add(recent, spo2, recent->first, -1);
    return recent->seconds >= LEAST_BASELINE_S - JITTER_S ? recent->sum / recent->seconds : NAN;
}

struct fall_counter {
    double depth, count;
    double limit;   /* of the fall under way, fixed at its start; NaN between falls */
    double seconds; /* that it has lasted */
};

static bool counted(const struct fall_counter *fall)
{
    return fall->seconds >= LEAST_FALL_S - JITTER_S;
}

static void count_falls(struct fall_counter *fall, double pct, double baseline, double seconds, double hole_s)
{
    /* A fall that stays down ends once it has become the baseline, so that later ones count again. */
    bool settled = counted(fall) && !(pct < baseline - 1);
    bool broken = !counted(fall) && hole_s > BRIDGED_HOLE_S;
    if (!(pct <= fall->limit) || settled || broken) {
        double limit = baseline - fall->depth + ROUNDING;
        fall->limit = pct <= limit ? limit : NAN;
        fall->seconds = 0;
    }
    if (isnan(fall->limit) || counted(fall))
        return;
    fall->seconds += seconds;
    fall->count += counted(fall);
}

static void summarise(const struct tracing *spo2, double *values)
{
    struct fall_counter falls[] = {{.depth = 3, .limit = NAN}, {.depth = 4, .limit = NAN}};
    struct recent recent = {0};
    double sum = 0, valid = 0, low = 0, minimum = NAN, known_until = NAN;
    for (size_t i = 0; i < spo2->count; i++) {
        double pct = spo2->v[i], seconds = tracing_weight(spo2, i), baseline = recent_mean(&recent, spo2, i);
        recent_add(&recent, spo2, i, 1);
        if (!is_value(pct))
            continue;
        sum += pct * seconds;
        valid += seconds;
        low += pct < LOW_PCT ? seconds : 0;
        minimum = fmin(minimum, pct);
        for (size_t k = 0; k < 2; k++)
            count_falls(&falls[k], pct, baseline, seconds, spo2->t[i] - known_until);
        known_until = spo2->t[i] + seconds;
    }
    values[MEAN] = sum / valid;
    values[MINIMUM] = minimum;
    values[T90] = low;
    values[T90_SHARE] = 100 * low / valid;
    values[VALID] = valid;
    for (size_t k = 0; k < 2; k++) {
        values[FALLS3 + k] = falls[k].count;
        values[ODI3 + k] = falls[k].count * 3600 / valid;
    }
}

void measure_oximetry(const struct tracing *spo2, struct outcome *outcome)
{
    double values[RESULT_COUNT];
    double start = outcome_point(outcome, "start", "Start", tracing_start(spo2));
    double end = outcome_point(outcome, "end", "End", tracing_end(spo2));
    struct tracing night = tracing_slice(spo2, start, end);
    summarise(&night, values);
    values[RECORDED] = end - start;
    const struct fault *fault = values[VALID] > 0 ? NULL : &no_values;
    if (start >= end)
        fault = &fault_points_out_of_order;
    outcome_phase(outcome, "Night", start, end);
    if (!fault) {
        outcome_level(outcome, "Mean", "spo2", start, end, values[MEAN]);
        outcome_level(outcome, "90 %", "spo2", start, end, LOW_PCT);
    }
    outcome_report(outcome, quantities, values, RESULT_COUNT, fault);
}
