#include "core/signal/clipping.h"

#include <math.h>

struct rails {
    int count, points;
};

static float span(const float *points, int first, int end)
{
    float low = points[first], high = low;
    for (int i = first; i < end; i++) {
        low = points[i] < low ? points[i] : low;
        high = points[i] > high ? points[i] : high;
    }
    return high - low;
}

/* On a rail the input stands still, and it meets that level at an angle on both sides. A rounded crest that
 * the converter's steps have flattened does not, and two equal samples may be chance. */
static int rail_side(const struct trace *trace, const struct trace_channel *channel, float sign, int first,
                     int end)
{
    enum { REACH = 3, AROUND = 33 };
    if (first < REACH || end + REACH > trace->count ||
        (float)(end - first) < fmaxf(2, 1.5f * trace->sample_points))
        return 0;
    float size = span(channel->points, first > AROUND ? first - AROUND : 0, end);
    float widening = 1 + 2.0f * REACH / (float)(end - first); /* a parabola falls by its square, in steps */
    float rounded = 2 * widening * widening * channel->quantum;
    float level = channel->points[(first + end) / 2];
    float before = level - channel->points[first - REACH], after = level - channel->points[end - 1 + REACH];
    int side = before > 0 ? 1 : -1;
    /* Between slow beats a wave comes to rest by itself, so there the angle must be sharper. */
    float sharp = (float)side == sign ? 0.04f : 0.15f;
    float corner = fmaxf(sharp * size, fminf(rounded, 0.4f * size));
    return (float)side * before > corner && (float)side * after > corner ? side : 0;
}

float clipping_share(const struct trace *trace, enum trace_colour colour, float sign)
{
    const int length = (int)POINTS(5.5f); /* two whole beats at the slowest rate */
    const struct trace_channel *channel = &trace->channels[colour];
    struct rails ceiling = {0}, ground = {0};
    for (int i = trace->count > length ? trace->count - length : 0; i < trace->count; i++) {
        int first = i;
        while (i < trace->count && trace_is_held(trace, colour, i))
            i++;
        int side = i > first ? rail_side(trace, channel, sign, first, i) : 0;
        if (side != 0) {
            struct rails *rails = side > 0 ? &ceiling : &ground;
            rails->count++;
            rails->points += i - first;
        }
    }
    /* A rising wave may rest on level ground between its beats, so that counts only along with a ceiling. */
    bool clipped = ceiling.count > 1 || (sign < 0 && ground.count > 1);
    return clipped ? (float)(ceiling.points + ground.points) / (float)length : 0;
}
