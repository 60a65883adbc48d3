#include "core/measures/pulses.h"

#include <math.h>

#include "core/signal/vitals.h"

enum { MOST_BEATS = 128, LEAST_INTERVALS = 3, NOISE_PROBES = 400 };
static const double FLANK_BEATS = 0.14, REACH_BEATS = 0.55;
static const double MAD_TO_DEVIATION = 1.4826;

bool pulse_wave_init(struct pulse_wave *wave, const struct tracing *trace, double from, double to)
{
    struct tracing span = tracing_slice(trace, from, to);
    struct vitals vitals;
    struct beat beat;
    double intervals[MOST_BEATS];
    size_t count = 0;
    if (span.count == 0 || vitals_init(&vitals, &(struct vitals_config){.rate_hz = (float)(1 / span.period)}))
        return false;
    for (size_t i = 0; i <= span.count && count < MOST_BEATS; i++) {
        if (i < span.count)
            vitals_push(&vitals, llround(span.t[i] * 1e6), (float)span.v[i]);
        else
            vitals_flush(&vitals);
        while (count < MOST_BEATS && vitals_next_beat(&vitals, &beat)) {
            if (!isnan(beat.interval_s))
                intervals[count++] = beat.interval_s;
        }
    }
    *wave = (struct pulse_wave){.trace = trace, .interval_s = median_in_place(intervals, count)};
    return count >= LEAST_INTERVALS;
}

static double pulse_rise_at(const struct pulse_wave *wave, double t)
{
    /* A whole number of samples, with the edges between two, so that both flanks always hold as many. */
    double period = wave->trace->period;
    double flank = fmax(1, round(FLANK_BEATS * fmin(wave->interval_s, 1) / period)) * period;
    t -= period / 2;
    return tracing_mean(wave->trace, t, t + flank) - tracing_mean(wave->trace, t - flank, t);
}

struct upstroke pulse_steepest(const struct pulse_wave *wave, double from, double to)
{
    struct tracing span = tracing_slice(wave->trace, from, to);
    struct upstroke best = {.t = NAN, .rise = -INFINITY};
    for (size_t i = 0; i < span.count; i++) {
        double rise = pulse_rise_at(wave, span.t[i]);
        if (rise > best.rise)
            best = (struct upstroke){.t = span.t[i], .rise = rise};
    }
    return best;
}

/* To the top of a parabola through its neighbours: at 50 Hz, half a sample would make like beats unlike. */
static struct upstroke place_between_samples(const struct pulse_wave *wave, struct upstroke best)
{
    double period = wave->trace->period;
    double before = pulse_rise_at(wave, best.t - period), after = pulse_rise_at(wave, best.t + period);
    double bend = before + after - 2 * best.rise;
    if (bend < 0)
        best.t += period * fmax(-0.5, fmin(0.5, (before - after) / (2 * bend)));
    return best;
}

struct upstroke pulse_next(const struct pulse_wave *wave, double from, double to)
{
    double reach = REACH_BEATS * wave->interval_s;
    for (int i = 0; from + i * reach < to; i++) {
        struct upstroke best = pulse_steepest(wave, from + i * reach, fmin(from + (i + 1) * reach, to));
        if (!isnan(best.t) && pulse_steepest(wave, best.t - reach, best.t + reach).rise <= best.rise)
            return place_between_samples(wave, best);
    }
    return (struct upstroke){.t = NAN, .rise = NAN};
}

struct upstroke pulse_after(const struct pulse_wave *wave, struct upstroke last, double to)
{
    return pulse_next(wave, last.t + REACH_BEATS * wave->interval_s, to);
}

double pulse_usual_rise(const struct pulse_wave *wave, double from, double to)
{
    double rises[MOST_BEATS];
    size_t count = 0;
    for (struct upstroke pulse = pulse_next(wave, from, to); !isnan(pulse.t) && count < MOST_BEATS;
         pulse = pulse_after(wave, pulse, to))
        rises[count++] = pulse.rise;
    return median_in_place(rises, count);
}

double pulse_noise(const struct pulse_wave *wave, double from, double to)
{
    double sizes[NOISE_PROBES];
    size_t count = 0;
    for (int i = 0; i < NOISE_PROBES; i++) {
        double rise = pulse_rise_at(wave, from + (to - from) * i / NOISE_PROBES);
        if (!isnan(rise))
            sizes[count++] = fabs(rise);
    }
    return MAD_TO_DEVIATION * median_in_place(sizes, count);
}

/* A triangular mean, which moves smoothly between the samples. */
static double level_at(const struct tracing *trace, double t, double reach)
{
    double sum = 0, total = 0;
    reach = fmax(reach, 2 * trace->period);
    for (size_t i = tracing_index(trace, t - reach); i < trace->count && trace->t[i] < t + reach; i++) {
        double weight = reach - fabs(trace->t[i] - t);
        sum += weight * trace->v[i];
        total += weight;
    }
    return total > 0 ? sum / total : NAN;
}

struct pulse_shape pulse_shape_between(const struct pulse_wave *wave, double upstroke_t, double next_t)
{
    enum { BEAT = PULSE_SHAPE_POINTS, LEAD = BEAT / 4 };
    double levels[LEAD + BEAT], step = (next_t - upstroke_t) / BEAT, sum = 0;
    for (int i = 0; i < LEAD + BEAT; i++) {
        levels[i] = level_at(wave->trace, upstroke_t + (i - LEAD) * step, 2.5 * step);
        sum += levels[i];
    }
    int foot = 0;
    for (int i = 0; i < LEAD; i++)
        foot = levels[i] < levels[foot] ? i : foot;
    double drift = (levels[foot + BEAT] - levels[foot]) / BEAT;
    struct pulse_shape shape = {.amplitude = isnan(sum) ? NAN : 0};
    for (int i = 0; i < BEAT && !isnan(sum); i++) {
        int at = LEAD / 2 + i; /* in step with the upstroke, since the foot's place is less sure */
        shape.heights[i] = levels[at] - levels[foot] - drift * (at - foot);
        if (i < BEAT * 2 / 3)
            shape.amplitude = fmax(shape.amplitude, shape.heights[i]);
    }
    return shape;
}

double pulse_unlikeness(const struct pulse_shape *a, const struct pulse_shape *b)
{
    double mean_a = 0, mean_b = 0, aa = 0, ab = 0, bb = 0;
    for (int i = 0; i < PULSE_SHAPE_POINTS; i++) {
        mean_a += a->heights[i] / PULSE_SHAPE_POINTS;
        mean_b += b->heights[i] / PULSE_SHAPE_POINTS;
    }
    for (int i = 0; i < PULSE_SHAPE_POINTS; i++) {
        double x = a->heights[i] - mean_a, y = b->heights[i] - mean_b;
        aa += x * x;
        ab += x * y;
        bb += y * y;
    }
    return sqrt(fmax(0, aa - ab * ab / bb) / PULSE_SHAPE_POINTS);
}
