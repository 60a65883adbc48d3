#include "core/measures/numerics.h"

#include <math.h>

/* Files in EDF or in single precision hold 89.9999 for 90, so readings are rounded to hundredths. */
static const double STEPS_PER_UNIT = 100;

enum { MEDIAN_REACH_S = 4 };

/* No reading this close to a loss of the signal is trusted, since oximeters average over about as long. */
static const double SETTLING_S = 10;

/* Samples that are missing for less than this are a lost packet, and say nothing about the sensor. It is a
 * choice. */
static const double MIN_LOSS_S = 2;

double numeric_reading(const struct numeric *numeric, size_t i)
{
    double value = round(numeric->tracing.v[i] * STEPS_PER_UNIT) / STEPS_PER_UNIT;
    bool is_value = value >= numeric->limits->lowest && value <= numeric->limits->highest;
    return is_value ? value : NAN;
}

/* The reading that is on display at `t`. */
static double reading_at(const struct numeric *numeric, double t)
{
    const struct tracing *tracing = &numeric->tracing;
    size_t later = tracing_index(tracing, nextafter(t, INFINITY));
    if (later == 0)
        return NAN;

    size_t i = later - 1;
    if (t >= tracing->t[i] + tracing_weight(tracing, i))
        return NAN;
    return numeric_reading(numeric, i);
}

double numeric_smoothed(const struct numeric *numeric, double t)
{
    if (isnan(reading_at(numeric, t)))
        return NAN;

    double readings[2 * MEDIAN_REACH_S + 1];
    size_t count = 0;
    for (int second = -MEDIAN_REACH_S; second <= MEDIAN_REACH_S; second++) {
        double reading = reading_at(numeric, t + second);
        if (!isnan(reading))
            readings[count++] = reading;
    }
    return median_in_place(readings, count);
}

double numeric_known_s(const struct numeric *numeric)
{
    double seconds = 0;
    for (size_t i = 0; i < numeric->tracing.count; i++) {
        if (!isnan(numeric_reading(numeric, i)))
            seconds += tracing_weight(&numeric->tracing, i);
    }
    return seconds;
}

double numeric_mean(const struct numeric *numeric)
{
    double sum = 0;
    for (size_t i = 0; i < numeric->tracing.count; i++) {
        double reading = numeric_reading(numeric, i);
        if (!isnan(reading))
            sum += reading * tracing_weight(&numeric->tracing, i);
    }
    return sum / numeric_known_s(numeric);
}

/* Whether the signal is lost between a sample and the next. */
static bool is_lost_after(const struct numeric *numeric, size_t i)
{
    const struct tracing *tracing = &numeric->tracing;
    double missing_s = tracing->t[i + 1] - tracing->t[i] - tracing_weight(tracing, i);
    return missing_s >= MIN_LOSS_S || isnan(numeric_reading(numeric, i)) ||
           isnan(numeric_reading(numeric, i + 1));
}

enum direction { BACKWARDS = -1, FORWARDS = 1 };

/* Whether a reading lies just beside a loss of the signal, or in an excursion that runs into one. */
static bool runs_into_loss(const struct numeric *numeric, size_t from, enum direction direction,
                           enum side side)
{
    const struct tracing *tracing = &numeric->tracing;
    double reading = numeric_reading(numeric, from);
    size_t last = direction == FORWARDS ? tracing->count - 1 : 0;
    double reach_s = NUMERIC_MAX_ARTEFACT_S;

    for (size_t i = from; i != last; i += direction) {
        if (side * (reading - numeric_reading(numeric, i)) >= numeric->limits->recovery)
            reach_s = SETTLING_S;
        if (fabs(tracing->t[i] - tracing->t[from]) >= reach_s)
            return false;
        if (is_lost_after(numeric, direction == FORWARDS ? i : i - 1))
            return true;
    }
    return false;
}

static bool is_artefact(const struct numeric *numeric, size_t i, enum side side)
{
    double departure = numeric_reading(numeric, i) - numeric_smoothed(numeric, numeric->tracing.t[i]);
    if (side * departure > numeric->limits->spike)
        return true;
    return runs_into_loss(numeric, i, BACKWARDS, side) || runs_into_loss(numeric, i, FORWARDS, side);
}

double numeric_extreme(const struct numeric *numeric, enum side side)
{
    double extreme = NAN;
    for (size_t i = 0; i < numeric->tracing.count; i++) {
        double reading = numeric_reading(numeric, i);
        if (isnan(reading) || side * reading <= side * extreme)
            continue;
        if (!is_artefact(numeric, i, side))
            extreme = reading;
    }
    return extreme;
}
