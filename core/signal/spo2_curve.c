#include "core/signal/spo2_curve.h"

#include <math.h>
#include <stddef.h>

const struct spo2_curve spo2_curve_generic = {.count = 2, .points = {{0.4f, 100}, {4.4f, 0}}};
const struct spo2_curve spo2_curve_ldf = {.count = 3, .points = {{0.5f, 100}, {1, 82}, {2, 0}}};
const struct spo2_curve spo2_curve_valsalva = {.count = 3, .points = {{0.4f, 100}, {1, 85}, {3.4f, 0}}};

const char *spo2_curve_check(const struct spo2_curve *curve)
{
    if (curve->count < 2 || curve->count > SPO2_CURVE_MAX_POINTS)
        return "a curve needs 2 to 16 points";
    for (uint8_t i = 0; i < curve->count; i++) {
        const struct spo2_point *point = &curve->points[i];
        if (!(point->ratio >= 0 && point->ratio <= 10))
            return "each ratio must lie between 0 and 10";
        if (!(point->spo2_pct >= 0 && point->spo2_pct <= 120))
            return "each saturation must lie between 0 and 120 % (readings are capped at 100)";
        if (i > 0 && !(point->ratio > point[-1].ratio))
            return "the ratios must rise from point to point";
        if (i > 0 && point->spo2_pct > point[-1].spo2_pct)
            return "the saturation must fall as the ratio rises";
    }
    if (curve->points[0].spo2_pct == curve->points[curve->count - 1].spo2_pct)
        return "the saturation must fall as the ratio rises";
    return NULL;
}

static float slope(const struct spo2_point *from)
{
    return (from[1].spo2_pct - from->spo2_pct) / (from[1].ratio - from->ratio);
}

float spo2_from_ratio(const struct spo2_curve *curve, float ratio)
{
    const struct spo2_point *from = curve->points;
    while (from + 2 < curve->points + curve->count && ratio > from[1].ratio)
        from++;
    float spo2_pct = from->spo2_pct + (ratio - from->ratio) * slope(from);
    if (spo2_pct > 100)
        return 100;
    return spo2_pct < 0 ? 0 : spo2_pct;
}

float spo2_to_ratio(const struct spo2_curve *curve, float spo2_pct)
{
    const struct spo2_point *from = curve->points;
    while (from + 2 < curve->points + curve->count && spo2_pct < from[1].spo2_pct)
        from++;
    return slope(from) == 0 ? from->ratio : from->ratio + (spo2_pct - from->spo2_pct) / slope(from);
}
