#include "core/measures/numerics.h"

#include <math.h>

/* Files in EDF or in single precision hold 89.9999 for 90, so readings are rounded to hundredths. */
static const double STEPS_PER_UNIT = 100;

enum { MEDIAN_REACH_S = 4 };

/* No reading this close to a loss of the signal is trusted, since oximeters average over about as long. */
static const double SETTLING_S = 10;

/* A value that is missing for less than this is a lost packet, and says nothing about the sensor. It is a
 * choice. */
static const double MIN_LOSS_S = 1.75;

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

enum direction { BACKWARDS = -1, FORWARDS = 1 };

/* Whether a reading lies just beside a loss of the signal, or in an excursion that runs into one. */
static bool runs_into_loss(const struct numeric *numeric, size_t from, enum direction direction,
                           enum side side)
{
    const struct tracing *tracing = &numeric->tracing;
    double reading = numeric_reading(numeric, from);
    size_t last = direction == FORWARDS ? tracing->count - 1 : 0;
    double reach_s = NUMERIC_MAX_ARTEFACT_S;
    double known_s = 0; /* how far away the last value was */

    for (size_t i = from; i != last && known_s < reach_s;) {
        i += direction;
        double distance_s = fabs(tracing->t[i] - tracing->t[from]);
        double other = numeric_reading(numeric, i);

        /* A sample with a value fills its own period. */
        double missing_s = distance_s - known_s - (isnan(other) ? 0 : tracing->period);
        if (missing_s >= fmax(MIN_LOSS_S, tracing->period / 2))
            return true;

        if (!isnan(other))
            known_s = distance_s;
        if (side * (reading - other) >= numeric->limits->recovery)
            reach_s = SETTLING_S;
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
    /* A spot check leaves nothing to tell an artefact by. */
    bool can_tell_artefacts = numeric_known_s(numeric) >= 2 * NUMERIC_MAX_ARTEFACT_S;

    double extreme = NAN;
    for (size_t i = 0; i < numeric->tracing.count; i++) {
        double reading = numeric_reading(numeric, i);
        if (isnan(reading) || side * reading <= side * extreme)
            continue;
        if (!can_tell_artefacts || !is_artefact(numeric, i, side))
            extreme = reading;
    }

    /* If the mean is well beyond it, then too many true readings lie beside losses for it to be known. */
    if (side * (numeric_mean(numeric) - extreme) > numeric->limits->recovery)
        return NAN;
    return extreme;
}
