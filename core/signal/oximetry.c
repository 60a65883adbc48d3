#include "core/signal/oximetry.h"

#include <math.h>

void oximetry_prepare(struct light_slopes *light, const struct trace *trace, enum slope_detail detail,
                      float period)
{
    /* The fundamental carries the ratio as well as the harmonics do, with less noise and no tremor. */
    if (period > POINTS(0.45f))
        detail = SLOPE_COARSE;
    else if (detail == SLOPE_FINE)
        detail = SLOPE_MEDIUM;
    slope_of_light(&light->infrared, trace, 1, 0);
    slope_of_light(&light->red, trace, 0, 1);
    slope_smooth(&light->infrared, detail);
    slope_smooth(&light->red, detail);
}

/* The ratio is the slope of red against infrared. Every point counts, so noise averages out as it would not
 * in a peak's height. Movement has a ratio of 1: it pulls the fit that way by the residual over the distance.
 */
struct oximetry oximetry_measure(const struct light_slopes *light, float end, float length)
{
    int stop = (int)fminf(end + 1, (float)light->red.count), start = (int)fmaxf((float)stop - length, 0);
    float xx = 0, yy = 0, xy = 0;
    for (int i = start; i < stop; i++) {
        float x = light->infrared.values[i], y = light->red.values[i];
        xx += x * x;
        yy += y * y;
        xy += x * y;
    }
    if (!(xy > 0.15f * xx && xy < 5 * xx))
        return (struct oximetry){NAN, INFINITY};
    float ratio = xy / xx, residual = yy / xx - ratio * ratio;
    return (struct oximetry){ratio, residual / fmaxf(fabsf(1 - ratio), 0.15f)};
}
