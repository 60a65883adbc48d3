#include "core/signal/spo2_curve.h"

#include <stdbool.h>
#include <stddef.h>

/* docs/pulse.md lists these, as pairs of ratio and saturation. */
const struct spo2_curve spo2_curve_generic = {.count = 2, .points = {{0.4f, 100}, {4.4f, 0}}};
const struct spo2_curve spo2_curve_ldf = {.count = 3, .points = {{0.5f, 100}, {1, 82}, {2, 0}}};
const struct spo2_curve spo2_curve_valsalva = {.count = 3, .points = {{0.4f, 100}, {1, 85}, {3.4f, 0}}};

/* The limits of a user's curve are choices that only catch mistakes. A point may lie above 100 %, since a
 * line such as 110 - 25 R does. The messages below repeat them. */
enum { MIN_POINTS = 2 };
static const float MAX_POINT_RATIO = 10;
static const float MAX_POINT_PCT = 120;

/* From end to end the default curves fall by 25 to 67 points for each unit of the ratio. A curve that is far
 * flatter would hide a desaturation, and one that is far steeper or shorter turns noise into one. */
static const float MIN_RATIO_SPAN = 0.1f;
static const float MIN_FALL_PCT = 5;
static const float MAX_FALL_PCT = 200;

/* The default curves give 100 % at the first ratio, and 60 % or less at the second. A curve that misses these
 * wide limits lies beside the ratios that a finger gives, and would read the same for everyone. */
static const struct spo2_point LEAST_WHEN_SATURATED = {.ratio = 0.4f, .spo2_pct = 50};
static const struct spo2_point MOST_WHEN_DESATURATED = {.ratio = 2, .spo2_pct = 95};

static const char NOT_FALLING[] = "the saturation must fall as the ratio rises";

static const char *check_span(const struct spo2_point *first, const struct spo2_point *last)
{
    if (first->spo2_pct == last->spo2_pct)
        return NOT_FALLING;

    /* The margin lets 0.5 to 0.6 pass in spite of rounding. */
    float ratio_span = last->ratio - first->ratio;
    if (ratio_span < 0.999f * MIN_RATIO_SPAN)
        return "the ratios must span at least 0.1";

    float fall_pct = (first->spo2_pct - last->spo2_pct) / ratio_span;
    if (fall_pct < MIN_FALL_PCT || fall_pct > MAX_FALL_PCT)
        return "the span is not believable: the saturation must fall by 5 to 200 points for each unit of the "
               "ratio, where 25 is usual";
    return NULL;
}

static const char *check_level(const struct spo2_curve *curve)
{
    if (spo2_from_ratio(curve, LEAST_WHEN_SATURATED.ratio) < LEAST_WHEN_SATURATED.spo2_pct)
        return "the curve is not believable: it gives under 50 % at a ratio of 0.4, where 100 % is usual";
    if (spo2_from_ratio(curve, MOST_WHEN_DESATURATED.ratio) > MOST_WHEN_DESATURATED.spo2_pct)
        return "the curve is not believable: it gives over 95 % at a ratio of 2, where 60 % is usual, and so "
               "would hide any desaturation";
    return NULL;
}

const char *spo2_curve_check(const struct spo2_curve *curve)
{
    if (curve->count < MIN_POINTS || curve->count > SPO2_CURVE_MAX_POINTS)
        return "a curve needs 2 to 16 points";

    for (uint8_t i = 0; i < curve->count; i++) {
        const struct spo2_point *point = &curve->points[i];
        if (!(point->ratio >= 0 && point->ratio <= MAX_POINT_RATIO))
            return "each ratio must lie between 0 and 10";
        if (!(point->spo2_pct >= 0 && point->spo2_pct <= MAX_POINT_PCT))
            return "each saturation must lie between 0 and 120 % (readings are capped at 100)";
        if (i == 0)
            continue;

        const struct spo2_point *previous = &curve->points[i - 1];
        if (!(point->ratio > previous->ratio))
            return "the ratios must rise from point to point";
        if (point->spo2_pct > previous->spo2_pct)
            return NOT_FALLING;
    }

    const char *fault = check_span(&curve->points[0], &curve->points[curve->count - 1]);
    return fault ? fault : check_level(curve);
}

/* A segment is given by its first point. */
static float segment_slope(const struct spo2_point *segment)
{
    return (segment[1].spo2_pct - segment[0].spo2_pct) / (segment[1].ratio - segment[0].ratio);
}

static bool is_last_segment(const struct spo2_curve *curve, const struct spo2_point *segment)
{
    return segment + 2 >= curve->points + curve->count;
}

float spo2_from_ratio(const struct spo2_curve *curve, float ratio)
{
    const struct spo2_point *segment = curve->points;
    while (!is_last_segment(curve, segment) && ratio > segment[1].ratio)
        segment++;

    float spo2_pct = segment->spo2_pct + (ratio - segment->ratio) * segment_slope(segment);
    if (spo2_pct > 100)
        return 100;
    if (spo2_pct < 0)
        return 0;
    return spo2_pct;
}

float spo2_to_ratio(const struct spo2_curve *curve, float spo2_pct)
{
    const struct spo2_point *segment = curve->points;
    while (!is_last_segment(curve, segment) && spo2_pct < segment[1].spo2_pct)
        segment++;

    float slope = segment_slope(segment);
    if (slope == 0)
        return segment->ratio;
    return segment->ratio + (spo2_pct - segment->spo2_pct) / slope;
}
