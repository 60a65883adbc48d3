#include "core/signal/beat_shape.h"

#include <math.h>

struct view {
    const struct trace_channel *channel;
    int count;
    float sign;
};

static float height(const struct view *view, int position)
{
    int inside = position < 0 ? 0 : position < view->count ? position : view->count - 1;
    return view->sign * view->channel->points[inside];
}

/* The highest crest from `first` to `last`, or `otherwise` where a steep baseline leaves none. */
static int highest_crest(const struct view *view, int first, int last, int otherwise)
{
    int best = -1;
    for (int i = first; i <= last && i < view->count; i++) {
        float here = height(view, i);
        if (here >= height(view, i - 1) && here >= height(view, i + 1) &&
            (best < 0 || here > height(view, best)))
            best = i;
    }
    return best < 0 ? otherwise : best;
}

/* The vertex of the parabola through three points. */
static float between_points(const struct view *view, int crest)
{
    float rise = height(view, crest) - height(view, crest - 1);
    float fall = height(view, crest) - height(view, crest + 1);
    return (float)crest + (rise > 0 && fall >= 0 ? (rise - fall) / (rise + fall) / 2 : 0);
}

/* How many points from `first` on lie on a rail: the input stands still, and meets that level at an angle on
 * both sides. A rounded crest that the converter's steps have flattened does not. */
static int rail_points(const struct view *view, int first, int end, float amplitude)
{
    float corner = fmaxf(0.04f * amplitude, 2.5f * view->channel->quantum);
    int total = 0;
    for (int i = first; i < end; i++) {
        int from = i;
        while (i < view->count && trace_is_held(view->channel, i))
            i++;
        if (i == from)
            continue;
        float level = height(view, (from + i) / 2);
        if (level - height(view, from - 3) > corner && level - height(view, i + 2) > corner)
            total += i - from + 1;
    }
    return total;
}

static int rail_points_at_peak(const struct view *view, const struct upstroke *upstroke, float period,
                               float amplitude)
{
    int end = (int)fminf(upstroke->at + period, (float)view->count);
    return rail_points(view, upstroke->foot, end, amplitude);
}

struct beat_shape beat_shape_measure(const struct trace *trace, float sign, const struct upstroke *upstroke,
                                     float period)
{
    const struct view view = {&trace->channels[TRACE_MAIN], trace->count, sign};
    const struct view upside_down = {view.channel, view.count, -sign};
    int steep = (int)upstroke->at, reach = (int)fminf(0.35f * period, POINTS(0.27f));
    int last = steep + reach > upstroke->top + 1 ? steep + reach : upstroke->top + 1;
    int crest = highest_crest(&view, steep, last, upstroke->top);
    int foot = highest_crest(&upside_down, upstroke->foot > steep - reach ? upstroke->foot : steep - reach,
                             steep, upstroke->foot);
    struct beat_shape shape = {between_points(&view, crest), height(&view, crest) - height(&view, foot)};

    int rail = rail_points_at_peak(&view, upstroke, period, shape.amplitude);
    /* Raw light meets the converter's limit between the beats. */
    if (sign < 0)
        rail += rail_points_at_peak(&upside_down, upstroke, period, shape.amplitude);
    shape.clipped = (float)rail > 0.18f * period;
    /* Aliased hum looks like a very fast pulse, so the faster, the cleaner it must be. */
    float haste = POINTS(0.4f) / period;
    shape.buried = shape.amplitude <= haste * haste * trace->hiss[crest / TRACE_BLOCK] ||
                   shape.amplitude <= 2e-6f * fabsf(height(&view, crest));
    return shape;
}
