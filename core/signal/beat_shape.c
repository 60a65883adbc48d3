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

/* Aliased hum looks like a very fast pulse, so the faster, the cleaner it must be. */
static bool is_buried(const struct trace *trace, int crest, float period, float amplitude)
{
    float haste = POINTS(0.4f) / period;
    float rounding = 2e-6f * fabsf(trace->channels[TRACE_MAIN].points[crest]);
    return amplitude <= haste * haste * trace->hiss[crest / TRACE_BLOCK] || amplitude <= rounding;
}

struct beat_shape beat_shape_measure(const struct trace *trace, float sign, const struct upstroke *upstroke,
                                     float period)
{
    const struct view view = {
        .channel = &trace->channels[TRACE_MAIN],
        .count = trace->count,
        .sign = sign,
    };
    const struct view upside_down = {.channel = view.channel, .count = view.count, .sign = -sign};
    int steep = (int)upstroke->at, top = (int)(upstroke->top + 0.5f);
    int reach = (int)fminf(0.35f * period, POINTS(0.27f)); /* a late systolic crest may be the higher */
    int crest = highest_crest(&view, steep, steep + reach > top + 2 ? steep + reach : top + 2, top);
    int foot =
        highest_crest(&upside_down, upstroke->foot > 0 ? upstroke->foot - 1 : 0, steep, upstroke->foot);
    float amplitude = height(&view, crest) - height(&view, foot);
    float own_period = 3.5f * (upstroke->top - (float)upstroke->foot); /* as its rise suggests */
    return (struct beat_shape){
        .peak = between_points(&view, crest),
        .amplitude = amplitude,
        .buried = is_buried(trace, crest, fminf(period, own_period), amplitude),
        .shoulder = height(&view, crest + (int)POINTS(0.13f)) > height(&view, crest) - 0.1f * amplitude,
    };
}
