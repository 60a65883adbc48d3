#include "core/signal/oximetry.h"

#include <math.h>

/* The most that the colours are shifted against each other. It is a choice, well above the 20 ms between
 * colours that are sampled in turn at 24.4 Hz. */
static const float MAX_SKEW = POINTS(0.05f);

/* A pulse under 133 bpm has its fundamental in or near the band to 2 Hz. */
static const float MIN_PERIOD_FOR_2_HZ = POINTS(0.45f);

/* Outside these ratios one colour hardly pulses. They are choices beyond the ends of the default curves. */
static const float MIN_RATIO = 0.15f;
static const float MAX_RATIO = 5;

/* The error is a quotient by the ratio's distance from 1. That distance counts as at least this, which is
 * empirical, since plain noise would otherwise blank every saturation near 85 %. */
static const float MIN_DISTANCE_FROM_1 = 0.15f;

/* By how many points red runs ahead of infrared: the vertex of a parabola through their cross-correlation at
 * the lags -1, 0 and 1. */
static float measure_skew(const struct light_slopes *light)
{
    const float *infrared = light->infrared.values;
    const float *red = light->red.values;
    int count = light->red.count;

    float behind = 0;
    float level = 0;
    float ahead = 0;
    for (int i = 1; i + 1 < count; i++) {
        /* Tapered, because an abrupt end would add a lag of its own. */
        float tapered = red[i] * (float)i * (float)(count - 1 - i);
        behind += tapered * infrared[i - 1];
        level += tapered * infrared[i];
        ahead += tapered * infrared[i + 1];
    }

    float curvature = 2 * level - behind - ahead;
    if (!(curvature > 0))
        return 0;
    float skew = (ahead - behind) / curvature / 2;
    return fmaxf(-MAX_SKEW, fminf(skew, MAX_SKEW));
}

/* Moves the slope earlier by a fraction of a point, or later for a negative one. */
static void shift_earlier(struct slope *slope, float fraction)
{
    float previous = slope->values[0];
    for (int i = 0; i < slope->count; i++) {
        float value = slope->values[i];
        float next = i + 1 < slope->count ? slope->values[i + 1] : value;
        float neighbour = fraction < 0 ? previous : next;
        slope->values[i] = value + fabsf(fraction) * (neighbour - value);
        previous = value;
    }
}

/* A board that lights its colours in turn samples them at different times. Each goes half the way, so that
 * interpolation weakens both alike. */
void oximetry_align(struct light_slopes *light, const struct trace *trace)
{
    slope_of_light(&light->infrared, trace, TRACE_MAIN);
    slope_of_light(&light->red, trace, TRACE_RED);

    float skew = measure_skew(light);
    shift_earlier(&light->infrared, skew / 2);
    shift_earlier(&light->red, -skew / 2);
}

/* The fundamental carries the ratio as well as the harmonics do, with less noise and no tremor. */
void oximetry_prepare(struct light_slopes *light, const struct trace *trace, const struct rhythm *rhythm)
{
    bool slow = rhythm->period > MIN_PERIOD_FOR_2_HZ || rhythm->band == BAND_TO_2_HZ;
    enum band band = slow ? BAND_TO_2_HZ : BAND_TO_4_HZ;

    oximetry_align(light, trace);
    slope_filter(&light->infrared, band);
    slope_filter(&light->red, band);
}

/* The ratio is the least-squares slope of red against infrared. Every point counts, so noise averages out as
 * it would not in a peak's height. */
struct oximetry oximetry_measure(const struct light_slopes *light, float end, float length)
{
    int stop = (int)fminf(end + 1, (float)light->red.count - 1);
    int start = (int)fmaxf((float)stop - length, 1);

    float xx = 0;
    float yy = 0;
    float xy = 0;
    for (int i = start; i < stop; i++) {
        float x = light->infrared.values[i];
        float y = light->red.values[i];
        xx += x * x;
        yy += y * y;
        xy += x * y;
    }
    if (!(xy > MIN_RATIO * xx && xy < MAX_RATIO * xx))
        return (struct oximetry){.ratio = NAN, .error = INFINITY};

    /* Movement has a ratio of 1. It pulls the fit that way by the residual over the distance from 1. */
    float ratio = xy / xx;
    float residual = yy / xx - ratio * ratio;
    float distance_from_1 = fmaxf(fabsf(1 - ratio), MIN_DISTANCE_FROM_1);
    return (struct oximetry){.ratio = ratio, .error = residual / distance_from_1};
}
