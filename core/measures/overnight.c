#include <math.h>

#include "core/measures/measures.h"
#include "protocol/time_units.h"

/* These are part of the results' definitions below. */
static const double LOW_PCT = 90;
static const double ODI3_DEPTH_PCT = 3;
static const double ODI4_DEPTH_PCT = 4;
static const double MIN_FALL_S = 10;
static const double BASELINE_S = 120;

/* There is a baseline once this much of its span has values. It is a choice. */
static const double MIN_BASELINE_S = 10;

/* A fall that has yet to count goes on across a gap of up to half its least length. It is a choice. */
static const double MAX_BRIDGED_GAP_S = 5;

/* A fall that stays down has become the baseline once it is within this of it, which is the step in which
 * oximeters report. */
static const double SETTLED_PCT = 1;

/* A fall of exactly 3 points or exactly 10 s must count, whatever the rounding of the baseline's sum and the
 * jitter of the time stamps. These margins are choices, far under a step of either. */
static const double ROUNDING_PCT = 1e-6;
static const double JITTER_S = 0.05;

/* Oximeters write 0, or a number above 100, where they have no value. */
static const double MIN_VALUE_PCT = 1;
static const double MAX_VALUE_PCT = 100;

static const struct fault no_values = {
    .reason = "no_data",
    .message =
        "The recording holds no saturation value. Check that the sensor is on the finger, then repeat.",
};

enum { MEAN, MINIMUM, T90, T90_SHARE, ODI3, ODI4, FALLS3, FALLS4, VALID, RECORDED, RESULT_COUNT };
static const struct quantity quantities[RESULT_COUNT] = {
    [MEAN] = {.name = "mean_pct",
              .label = "Mean saturation",
              .unit = "%",
              .definition = "Mean over the time with a value."},
    [MINIMUM] = {.name = "min_pct",
                 .label = "Lowest saturation",
                 .unit = "%",
                 .definition = "The lowest value."},
    [T90] = {.name = "t90_s",
             .label = "Time under 90 %",
             .unit = "s",
             .definition = "Seconds with a value under 90 %."},
    [T90_SHARE] = {.name = "t90_pct",
                   .label = "Share under 90 %",
                   .unit = "%",
                   .definition = "Time under 90 % as a share of the time with a value."},
    [ODI3] = {.name = "odi3_per_h",
              .label = "Desaturation index, 3 points",
              .unit = "/h",
              .definition = "Falls of 3 points for each hour with a value."},
    [ODI4] = {.name = "odi4_per_h",
              .label = "Desaturation index, 4 points",
              .unit = "/h",
              .definition = "Falls of 4 points for each hour with a value."},
    [FALLS3] = {.name = "falls3",
                .label = "Falls of 3 points",
                .unit = "",
                .definition = "Falls to at least 3 points below the mean of the 120 s before, lasting 10 s."},
    [FALLS4] = {.name = "falls4",
                .label = "Falls of 4 points",
                .unit = "",
                .definition = "Falls to at least 4 points below the mean of the 120 s before, lasting 10 s."},
    [VALID] = {.name = "valid_s",
               .label = "Time with a value",
               .unit = "s",
               .definition = "Seconds with a value. No other time counts in any result."},
    [RECORDED] = {.name = "recorded_s",
                  .label = "Time recorded",
                  .unit = "s",
                  .definition = "From start to end, with or without a value."},
};

static bool is_value(double pct)
{
    return pct >= MIN_VALUE_PCT && pct <= MAX_VALUE_PCT;
}

/* The mean of the 120 s before a sample. A struct moving_mean would take an oximeter's 0 for a value. */
struct baseline {
    size_t first; /* the oldest sample in the span */
    double sum, seconds;
};

static void baseline_add(struct baseline *baseline, const struct tracing *spo2, size_t i)
{
    if (!is_value(spo2->v[i]))
        return;
    double seconds = tracing_weight(spo2, i);
    baseline->sum += spo2->v[i] * seconds;
    baseline->seconds += seconds;
}

static void baseline_drop_oldest(struct baseline *baseline, const struct tracing *spo2)
{
    size_t i = baseline->first++;
    if (!is_value(spo2->v[i]))
        return;
    double seconds = tracing_weight(spo2, i);
    baseline->sum -= spo2->v[i] * seconds;
    baseline->seconds -= seconds;
}

/* All samples before this one must have been added. NaN while too few have a value. */
static double baseline_before(struct baseline *baseline, const struct tracing *spo2, size_t i)
{
    while (spo2->t[baseline->first] < spo2->t[i] - BASELINE_S)
        baseline_drop_oldest(baseline, spo2);

    if (baseline->seconds < MIN_BASELINE_S - JITTER_S)
        return NAN;
    return baseline->sum / baseline->seconds;
}

/* A sample that has a value. */
struct reading {
    double pct;
    double baseline_pct;
    double seconds; /* that it stands for */
    double gap_s;   /* without a value, before it */
};

struct fall_counter {
    double depth_pct;
    double count;
    double limit_pct; /* of the fall under way, fixed at its start; NaN between falls */
    double seconds;   /* that it has lasted, until it has been counted */
};

static bool is_counted(const struct fall_counter *falls)
{
    return falls->seconds >= MIN_FALL_S - JITTER_S;
}

static bool fall_goes_on(const struct fall_counter *falls, const struct reading *reading)
{
    if (!(reading->pct <= falls->limit_pct))
        return false;

    /* A fall that stays down ends once it has become the baseline, so that later ones count again. */
    if (is_counted(falls))
        return reading->pct < reading->baseline_pct - SETTLED_PCT;
    return !(reading->gap_s > MAX_BRIDGED_GAP_S);
}

static void count_falls(struct fall_counter *falls, const struct reading *reading)
{
    if (!fall_goes_on(falls, reading)) {
        double limit_pct = reading->baseline_pct - falls->depth_pct + ROUNDING_PCT;
        bool fall_starts = reading->pct <= limit_pct;
        falls->limit_pct = fall_starts ? limit_pct : NAN;
        falls->seconds = 0;
    }
    if (isnan(falls->limit_pct) || is_counted(falls))
        return;

    falls->seconds += reading->seconds;
    if (is_counted(falls))
        falls->count++;
}

static void summarise(const struct tracing *spo2, double *values)
{
    struct fall_counter falls3 = {.depth_pct = ODI3_DEPTH_PCT, .limit_pct = NAN};
    struct fall_counter falls4 = {.depth_pct = ODI4_DEPTH_PCT, .limit_pct = NAN};
    struct baseline baseline = {0};
    double sum = 0;
    double valid_s = 0;
    double low_s = 0;
    double minimum = NAN;
    double known_until = NAN;

    for (size_t i = 0; i < spo2->count; i++) {
        double baseline_pct = baseline_before(&baseline, spo2, i);
        baseline_add(&baseline, spo2, i);
        if (!is_value(spo2->v[i]))
            continue;

        struct reading reading = {
            .pct = spo2->v[i],
            .baseline_pct = baseline_pct,
            .seconds = tracing_weight(spo2, i),
            .gap_s = spo2->t[i] - known_until,
        };
        known_until = spo2->t[i] + reading.seconds;

        sum += reading.pct * reading.seconds;
        valid_s += reading.seconds;
        if (reading.pct < LOW_PCT)
            low_s += reading.seconds;
        minimum = fmin(minimum, reading.pct);
        count_falls(&falls3, &reading);
        count_falls(&falls4, &reading);
    }

    values[MEAN] = sum / valid_s;
    values[MINIMUM] = minimum;
    values[T90] = low_s;
    values[T90_SHARE] = 100 * low_s / valid_s;
    values[ODI3] = falls3.count * S_PER_HOUR / valid_s;
    values[ODI4] = falls4.count * S_PER_HOUR / valid_s;
    values[FALLS3] = falls3.count;
    values[FALLS4] = falls4.count;
    values[VALID] = valid_s;
}

static const struct fault *analyse(const struct tracing *spo2, double *values, struct outcome *outcome)
{
    double start = outcome_point(outcome, "start", "Start", tracing_start(spo2));
    double end = outcome_point(outcome, "end", "End", tracing_end(spo2));
    if (start >= end)
        return &fault_points_out_of_order;
    outcome_phase(outcome, "Night", start, end);

    struct tracing night = tracing_slice(spo2, start, end);
    summarise(&night, values);
    values[RECORDED] = end - start;
    if (!(values[VALID] > 0))
        return &no_values;

    outcome_level(outcome, "Mean", "spo2", start, end, values[MEAN]);
    outcome_level(outcome, "90 %", "spo2", start, end, LOW_PCT);
    return NULL;
}

void measure_overnight(const struct tracing *spo2, struct outcome *outcome)
{
    double values[RESULT_COUNT];
    const struct fault *fault = analyse(spo2, values, outcome);
    outcome_report(outcome, quantities, values, RESULT_COUNT, fault);
}
