#include "core/measures/pulses.h"

#include <math.h>

#include "core/signal/vitals.h"
#include "protocol/time_units.h"

/* A median is taken of at most this many beats, which is ample and fits the stack. It takes three for a
 * median to reject one. */
enum { MAX_BEATS = 128, MIN_INTERVALS = 3 };

/* A rise is the step between the means of two flanks. Each lasts this share of a beat, a choice near the
 * length of an upstroke. An upstroke hardly lengthens below 60 bpm, so there the flanks do not either. */
static const double FLANK_BEATS = 0.14;
static const double MAX_FLANK_BEAT_S = 1;

/* An upstroke is the steepest within this share of a beat to either side. Just over a half takes in a
 * dicrotic wave wherever it lies between two beats, and not the next beat. */
static const double REACH_BEATS = 0.55;

/* The noise is estimated from the rise at this many even steps, a choice that fits the stack. */
enum { NOISE_STEPS = 400 };

/* For normal noise, the standard deviation is this many times the median absolute deviation. */
static const double MAD_TO_DEVIATION = 1.4826;

/* Returns the new count. */
static size_t take_intervals(struct vitals *vitals, double intervals[MAX_BEATS], size_t count)
{
    struct beat beat;
    while (count < MAX_BEATS && vitals_next_beat(vitals, &beat)) {
        if (!isnan(beat.interval_s))
            intervals[count++] = beat.interval_s;
    }
    return count;
}

bool pulse_wave_init(struct pulse_wave *wave, const struct tracing *tracing, double from, double to)
{
    struct tracing span = tracing_slice(tracing, from, to);
    if (span.count == 0)
        return false;
    struct vitals vitals;
    struct vitals_config config = {.rate_hz = (float)(1 / span.period), .wave = VITALS_WAVE_RISING};
    if (vitals_init(&vitals, &config) != 0)
        return false;

    double intervals[MAX_BEATS];
    size_t count = 0;
    for (size_t i = 0; i < span.count && count < MAX_BEATS; i++) {
        vitals_push(&vitals, llround(span.t[i] * (double)US_PER_S), (float)span.v[i]);
        count = take_intervals(&vitals, intervals, count);
    }
    if (count < MAX_BEATS) {
        vitals_flush(&vitals);
        count = take_intervals(&vitals, intervals, count);
    }

    *wave = (struct pulse_wave){.tracing = tracing, .interval_s = median_in_place(intervals, count)};
    return count >= MIN_INTERVALS;
}

static double rise_at(const struct pulse_wave *wave, double t)
{
    /* A whole number of samples, with the edges between two, so that both flanks always hold as many. */
    double period = wave->tracing->period;
    double flank_samples = round(FLANK_BEATS * fmin(wave->interval_s, MAX_FLANK_BEAT_S) / period);
    double flank = fmax(1, flank_samples) * period;
    double edge = t - period / 2;
    return tracing_mean(wave->tracing, edge, edge + flank) - tracing_mean(wave->tracing, edge - flank, edge);
}

struct upstroke pulse_steepest(const struct pulse_wave *wave, double from, double to)
{
    struct tracing span = tracing_slice(wave->tracing, from, to);
    struct upstroke best = {.t = NAN, .rise = -INFINITY};
    for (size_t i = 0; i < span.count; i++) {
        double rise = rise_at(wave, span.t[i]);
        if (rise > best.rise)
            best = (struct upstroke){.t = span.t[i], .rise = rise};
    }
    return best;
}

/* Moves it to the vertex of a parabola through its neighbours, by up to half a sample. At 50 Hz, an error of
 * that size would make like beats unlike. */
static struct upstroke interpolate_upstroke(const struct pulse_wave *wave, struct upstroke upstroke)
{
    double period = wave->tracing->period;
    double before = rise_at(wave, upstroke.t - period);
    double after = rise_at(wave, upstroke.t + period);
    double curvature = before + after - 2 * upstroke.rise;
    if (curvature < 0) {
        double shift = (before - after) / (2 * curvature);
        upstroke.t += period * fmax(-0.5, fmin(0.5, shift));
    }
    return upstroke;
}

struct upstroke pulse_next(const struct pulse_wave *wave, double from, double to)
{
    double reach = REACH_BEATS * wave->interval_s;
    for (int64_t step = 0; from + (double)step * reach < to;
         step = tracing_next_step(wave->tracing, from, reach, step, reach)) {
        double until = fmin(from + (double)(step + 1) * reach, to);
        struct upstroke candidate = pulse_steepest(wave, from + (double)step * reach, until);
        if (isnan(candidate.t))
            continue;
        struct upstroke nearby = pulse_steepest(wave, candidate.t - reach, candidate.t + reach);
        if (nearby.rise <= candidate.rise)
            return interpolate_upstroke(wave, candidate);
    }
    return (struct upstroke){.t = NAN, .rise = NAN};
}

struct upstroke pulse_after(const struct pulse_wave *wave, struct upstroke last, double to)
{
    return pulse_next(wave, last.t + REACH_BEATS * wave->interval_s, to);
}

double pulse_usual_rise(const struct pulse_wave *wave, double from, double to)
{
    double rises[MAX_BEATS];
    size_t count = 0;
    struct upstroke pulse = pulse_next(wave, from, to);
    while (!isnan(pulse.t) && count < MAX_BEATS) {
        rises[count++] = pulse.rise;
        pulse = pulse_after(wave, pulse, to);
    }
    return median_in_place(rises, count);
}

double pulse_noise(const struct pulse_wave *wave, double from, double to)
{
    double sizes[NOISE_STEPS];
    size_t count = 0;
    for (int i = 0; i < NOISE_STEPS; i++) {
        double rise = rise_at(wave, from + (to - from) * i / NOISE_STEPS);
        if (!isnan(rise))
            sizes[count++] = fabs(rise);
    }
    return MAD_TO_DEVIATION * median_in_place(sizes, count);
}

/* A shape is smoothed over this many of its steps to either side, which is a choice, and over at least a
 * sample. More would flatten the narrow beats of a fast heart. */
static const double SMOOTHING_STEPS = 2.5;
static const double MIN_SMOOTHING_SAMPLES = 1;

/* A triangular mean, which moves smoothly between the samples. */
static double level_at(const struct tracing *tracing, double t, double reach)
{
    reach = fmax(reach, MIN_SMOOTHING_SAMPLES * tracing->period);
    double sum = 0;
    double total = 0;
    for (size_t i = tracing_index(tracing, t - reach); i < tracing->count && tracing->t[i] < t + reach; i++) {
        double weight = reach - fabs(tracing->t[i] - t);
        sum += weight * tracing->v[i];
        total += weight;
    }
    return total > 0 ? sum / total : NAN;
}

/* The foot is sought in the quarter of a beat before the upstroke. The shape starts in the middle of that, at
 * a fixed distance from the upstroke, since the foot's own place is less sure. The peak is sought in the
 * first two thirds of the shape, away from the next upstroke. All three are choices. */
enum {
    FOOT_POINTS = PULSE_SHAPE_POINTS / 4,
    SHAPE_START = FOOT_POINTS / 2,
    PEAK_POINTS = PULSE_SHAPE_POINTS * 2 / 3,
};

struct pulse_shape pulse_shape_between(const struct pulse_wave *wave, double upstroke_t, double next_t)
{
    double step = (next_t - upstroke_t) / PULSE_SHAPE_POINTS;
    double levels[FOOT_POINTS + PULSE_SHAPE_POINTS];
    double sum = 0; /* NaN if any level is */
    for (int i = 0; i < FOOT_POINTS + PULSE_SHAPE_POINTS; i++) {
        levels[i] = level_at(wave->tracing, upstroke_t + (i - FOOT_POINTS) * step, SMOOTHING_STEPS * step);
        sum += levels[i];
    }
    if (isnan(sum))
        return (struct pulse_shape){.amplitude = NAN};

    int foot = 0;
    for (int i = 0; i < FOOT_POINTS; i++) {
        if (levels[i] < levels[foot])
            foot = i;
    }
    double drift = (levels[foot + PULSE_SHAPE_POINTS] - levels[foot]) / PULSE_SHAPE_POINTS;

    struct pulse_shape shape = {.drift = drift * PULSE_SHAPE_POINTS};
    for (int i = 0; i < PULSE_SHAPE_POINTS; i++) {
        int at = SHAPE_START + i;
        shape.heights[i] = levels[at] - levels[foot] - drift * (at - foot);
        if (i < PEAK_POINTS)
            shape.amplitude = fmax(shape.amplitude, shape.heights[i]);
    }
    return shape;
}

static double mean_height(const struct pulse_shape *shape)
{
    double mean = 0;
    for (int i = 0; i < PULSE_SHAPE_POINTS; i++)
        mean += shape->heights[i] / PULSE_SHAPE_POINTS;
    return mean;
}

double pulse_shape_difference(const struct pulse_shape *a, const struct pulse_shape *b)
{
    double mean_a = mean_height(a);
    double mean_b = mean_height(b);
    double aa = 0;
    double ab = 0;
    double bb = 0;
    for (int i = 0; i < PULSE_SHAPE_POINTS; i++) {
        double x = a->heights[i] - mean_a;
        double y = b->heights[i] - mean_b;
        aa += x * x;
        ab += x * y;
        bb += y * y;
    }

    double residual = fmax(0, aa - ab * ab / bb);
    return sqrt(residual / PULSE_SHAPE_POINTS);
}
