#include "core/signal/oximetry.h"

#include <math.h>

static const float LARGEST_SKEW = POINTS(0.05f);

/* By how many points red runs ahead of infrared: the lag at which they match best. */
static float measure_skew(const struct light_slopes *light)
{
    const float *x = light->infrared.values, *y = light->red.values;
    float behind = 0, level = 0, ahead = 0;
    for (int i = 1; i + 1 < light->red.count; i++) {
        /* Tapered, because an abrupt end would add a lag of its own. */
        float tapered = y[i] * (float)i * (float)(light->red.count - 1 - i);
        behind += tapered * x[i - 1];
        level += tapered * x[i];
        ahead += tapered * x[i + 1];
    }
    float curvature = 2 * level - behind - ahead;
    return curvature > 0 ? fmaxf(-LARGEST_SKEW, fminf((ahead - behind) / curvature / 2, LARGEST_SKEW)) : 0;
}

/* Moves the slope earlier by a fraction of a point, or later for a negative one. */
static void advance(struct slope *slope, float fraction)
{
    float previous = slope->values[0];
    for (int i = 0; i < slope->count; i++) {
        float value = slope->values[i];
        float neighbour = fraction < 0 ? previous : slope->values[i + 1 < slope->count ? i + 1 : i];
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
    advance(&light->infrared, skew / 2);
    advance(&light->red, -skew / 2);
}

/* The fundamental carries the ratio as well as the harmonics do, with less noise and no tremor. */
void oximetry_prepare(struct light_slopes *light, const struct trace *trace, const struct rhythm *rhythm)
{
    bool slow = rhythm->period > POINTS(0.45f) || rhythm->detail == SLOPE_COARSE;
    enum slope_detail detail = slow ? SLOPE_COARSE : SLOPE_MEDIUM;
    oximetry_align(light, trace);
    slope_smooth(&light->infrared, detail);
    slope_smooth(&light->red, detail);
}

/* The ratio is the slope of red against infrared. Every point counts, so noise averages out as it would not
 * in a peak's height. Movement has a ratio of 1: it pulls the fit that way by the residual over the distance.
 */
struct oximetry oximetry_measure(const struct light_slopes *light, float end, float length)
{
    int stop = (int)fminf(end + 1, (float)light->red.count - 1), start = (int)fmaxf((float)stop - length, 1);
    float xx = 0, yy = 0, xy = 0;
    for (int i = start; i < stop; i++) {
        float x = light->infrared.values[i], y = light->red.values[i];
        xx += x * x;
        yy += y * y;
        xy += x * y;
    }
    if (!(xy > 0.15f * xx && xy < 5 * xx))
        return (struct oximetry){.ratio = NAN, .doubt = INFINITY};
    float ratio = xy / xx, residual = yy / xx - ratio * ratio;
    return (struct oximetry){.ratio = ratio, .doubt = residual / fmaxf(fabsf(1 - ratio), 0.15f)};
}
