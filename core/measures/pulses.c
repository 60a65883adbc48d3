#include "core/measures/pulses.h"

#include "core/signal/vitals.h"

#include <math.h>

enum { MOST_BEATS = 128, LEAST_INTERVALS = 3, NOISE_PROBES = 400, SHAPE_POINTS = 64 };
static const double FLANK_BEATS = 0.14, REACH_BEATS = 0.55, FOOT_BEATS = 0.3;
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
    *wave = (struct pulse_wave){trace, median_in_place(intervals, count)};
    return count >= LEAST_INTERVALS;
}

double pulse_rise_at(const struct pulse_wave *wave, double t)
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
    struct upstroke best = {NAN, -INFINITY};
    for (size_t i = 0; i < span.count; i++) {
        double rise = pulse_rise_at(wave, span.t[i]);
        if (rise > best.rise)
            best = (struct upstroke){span.t[i], rise};
    }
    return best;
}

struct upstroke pulse_next(const struct pulse_wave *wave, double from, double to)
{
    double reach = REACH_BEATS * wave->interval_s;
    for (int i = 0; from + i * reach < to; i++) {
        struct upstroke best = pulse_steepest(wave, from + i * reach, fmin(from + (i + 1) * reach, to));
        if (!isnan(best.t) && pulse_steepest(wave, best.t - reach, best.t + reach).rise <= best.rise)
            return best;
    }
    return (struct upstroke){NAN, NAN};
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

double pulse_amplitude(const struct pulse_wave *wave, double upstroke_t, double next_t)
{
    enum { LEAD = (int)(SHAPE_POINTS / 4), BEAT = SHAPE_POINTS - LEAD };
    double shape[SHAPE_POINTS], step = (next_t - upstroke_t) / BEAT, amplitude = 0;
    for (int i = 0; i < SHAPE_POINTS; i++)
        shape[i] = tracing_around(wave->trace, upstroke_t + (i - LEAD) * step, 3 * step);
    int foot = (int)fmax(0, LEAD - FOOT_BEATS * wave->interval_s / step);
    for (int i = foot; i < LEAD; i++)
        foot = shape[i] < shape[foot] ? i : foot;
    double drift = (shape[foot + BEAT] - shape[foot]) / BEAT;
    for (int i = LEAD; i < LEAD + BEAT / 2; i++)
        amplitude = fmax(amplitude, shape[i] - shape[foot] - drift * (i - foot));
    return isnan(drift) ? NAN : amplitude;
}
