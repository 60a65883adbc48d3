#include "core/signal/slope.h"

#include <math.h>

/* A mean over 1.35 s follows an adult's breathing but no upstroke; one over 0.45 s follows an infant's. */
enum { BASELINE_REACH = 22, BRISK_BASELINE_REACH = 7 };

/* Replaces each value by keep * itself + mix * the mean from `before` points before it to `after` after. */
static void mix_with_mean(struct slope *slope, int before, int after, float keep, float mix)
{
    enum { MEMORY = 32 };
    float *values = slope->values, originals[MEMORY], sum = 0;
    int terms = 0;
    for (; terms < after && terms < slope->count; terms++)
        sum += values[terms];
    for (int i = 0; i < slope->count; i++) {
        if (i + after < slope->count) {
            sum += values[i + after];
            terms++;
        }
        originals[(unsigned)i % MEMORY] = values[i];
        values[i] = keep * values[i] + mix * sum / (float)terms;
        if (i >= before) {
            sum -= originals[(unsigned)(i - before) % MEMORY];
            terms--;
        }
    }
}

static void begin(struct slope *slope, const struct trace *trace)
{
    slope->count = trace->count;
    slope->values[0] = 0;
}

void slope_of_wave(struct slope *slope, const struct trace *trace, float gain)
{
    const float *points = trace->channels[TRACE_MAIN].points;
    begin(slope, trace);
    for (int i = 1; i < trace->count; i++)
        slope->values[i] = gain * (points[i] - points[i - 1]);
}

static float relative_step(const float *light)
{
    return light[0] > 0 && light[-1] > 0 ? 2 * (light[0] - light[-1]) / (light[0] + light[-1]) : 0;
}

void slope_of_light(struct slope *slope, const struct trace *trace, enum trace_colour colour)
{
    begin(slope, trace);
    for (int i = 1; i < trace->count; i++)
        slope->values[i] = relative_step(&trace->channels[colour].points[i]);
}

/* Where a mean is cut short, it no longer cancels anything. */
static void drop_edges(struct slope *slope, int width)
{
    slope->count = slope->count > width ? slope->count - width : 0;
    for (int i = 0; i < width; i++)
        slope->values[i] = 0;
}

void slope_smooth(struct slope *slope, enum slope_detail detail)
{
    if (detail == SLOPE_MEDIUM) {
        mix_with_mean(slope, 1, 1, 0, 1);
        mix_with_mean(slope, 1, 1, 0, 1);
    } else if (detail == SLOPE_COARSE) {
        /* Means of six and eight points cancel 5.6 and 4.2 Hz, and leave 3 % of what lies between. */
        mix_with_mean(slope, 3, 2, 0, 1);
        mix_with_mean(slope, 3, 4, 0, 1);
        drop_edges(slope, 7);
    }
    int reach = detail == SLOPE_BRISK ? BRISK_BASELINE_REACH : BASELINE_REACH;
    mix_with_mean(slope, reach, reach, 1, -1);
}

float slope_likeness(const struct slope *slope, float a, float b, float length)
{
    int first = a > 0 ? (int)(a + 0.5f) : 0, end = (int)(a + length + 0.5f), lag = (int)(b - a);
    float fraction = b - a - (float)lag, xx = 0, yy = 0, xy = 0;
    if (end > slope->count - lag - 1)
        end = slope->count - lag - 1;
    for (int i = first; i < end; i++) {
        const float *later = &slope->values[i + lag];
        float x = slope->values[i], y = later[0] + fraction * (later[1] - later[0]);
        xx += x * x;
        yy += y * y;
        xy += x * y;
    }
    return xx > 0 && yy > 0 ? xy / sqrtf(xx) / sqrtf(yy) : 0;
}

/* Goertzel's recurrence, at each quarter of a hertz from 3.75 to 6.25. */
struct tone slope_find_tremor(const struct slope *slope)
{
    enum { LENGTH = 64, STEPS = 11 };
    static const float twice_cosine[STEPS] = {1.5208f, 1.4579f, 1.3918f, 1.3226f, 1.2505f, 1.1756f,
                                              1.0980f, 1.0181f, 0.9359f, 0.8516f, 0.7654f};
    struct tone tone = {.share = 0, .twice_cosine = twice_cosine[0]};
    if (slope->count < LENGTH)
        return tone;
    const float *values = slope->values + slope->count - LENGTH;
    float last[STEPS] = {0}, before[STEPS] = {0}, total = 0;
    for (int i = 0; i < LENGTH; i++) {
        total += values[i] * values[i];
        for (int k = 0; k < STEPS; k++) {
            float next = values[i] + twice_cosine[k] * last[k] - before[k];
            before[k] = last[k];
            last[k] = next;
        }
    }
    for (int k = 0; k < STEPS && total > 0; k++) {
        float power = last[k] * last[k] + before[k] * before[k] - twice_cosine[k] * last[k] * before[k];
        if (2 * power / LENGTH / total > tone.share)
            tone = (struct tone){.share = 2 * power / LENGTH / total, .twice_cosine = twice_cosine[k]};
    }
    return tone;
}

void slope_cancel(struct slope *slope, struct tone tone)
{
    float previous = slope->values[0];
    for (int i = 1; i + 1 < slope->count; i++) {
        float value = slope->values[i];
        slope->values[i] =
            (previous - tone.twice_cosine * value + slope->values[i + 1]) / (2 - tone.twice_cosine);
        previous = value;
    }
    drop_edges(slope, 1);
}

float slope_swing_at(const struct slope *slope, float period)
{
    enum { LENGTH = 133 };
    if (slope->count < LENGTH)
        return 0;
    const float *values = slope->values + slope->count - LENGTH;
    float angle = 6.2831853f / period, twice_cosine = 2 * cosf(angle), last = 0, before = 0, weights = 0;
    for (int i = 0; i < LENGTH; i++) {
        float taper = (float)(i * (LENGTH - i)) / (LENGTH * LENGTH);
        float next = taper * values[i] + twice_cosine * last - before;
        before = last;
        last = next;
        weights += taper;
    }
    return 4 * sqrtf(fabsf(last * last + before * before - twice_cosine * last * before)) / weights / angle;
}
