#include "core/signal/oximetry.h"

#include <math.h>

/* The change of light over `span` points, relative to its level; NaN in the dark. */
static float relative_change(const float *light, int span)
{
    return light[0] > 0 && light[-span] > 0 ? 2 * (light[0] - light[-span]) / (light[0] + light[-span]) : NAN;
}

/* Changes over a quarter of a beat keep most of the pulse and little of the breathing, whose steady drift
 * then goes with the mean. Every point counts, so noise averages out as it would not in a peak's height. */
struct oximetry oximetry_measure(const struct trace *trace, int end, float period)
{
    int span = (int)fmaxf(2, fminf(period / 4, POINTS(0.21f)) + 0.5f), first = end - (int)(period + 0.5f);
    float x_sum = 0, y_sum = 0, xx = 0, yy = 0, xy = 0;
    if (first < span)
        first = span;
    for (int i = first; i < end; i++) {
        float x = relative_change(&trace->channels[TRACE_MAIN].points[i], span);
        float y = relative_change(&trace->channels[TRACE_RED].points[i], span);
        x_sum += x;
        y_sum += y;
        xx += x * x;
        yy += y * y;
        xy += x * y;
    }
    float count = (float)(end - first);
    xx -= x_sum * x_sum / count;
    yy -= y_sum * y_sum / count;
    xy -= x_sum * y_sum / count;
    if (!(count > period / 2 && xx > 0 && xy > 0.1f * xx && xy < 10 * xx))
        return (struct oximetry){NAN, 0};
    return (struct oximetry){xy / xx, xy / xx * (xy / yy)};
}
