#include "model/curve_json.h"

#include <math.h>
#include <stdbool.h>

/* Only keeps the conversion to float defined. spo2_curve_check() has the real bounds. */
static const double LARGEST_COORDINATE = 1e6;

const char *curve_from_json(const cJSON *json, struct spo2_curve *curve)
{
    static const char shape[] = "give 2 to 16 points of ratio and saturation, such as [[0.5, 100], [1, 82]]";
    if (!cJSON_IsArray(json) || cJSON_GetArraySize(json) > SPO2_CURVE_MAX_POINTS)
        return shape;
    *curve = (struct spo2_curve){0};
    const cJSON *point;
    cJSON_ArrayForEach (point, json) {
        if (!cJSON_IsArray(point) || cJSON_GetArraySize(point) != 2)
            return shape;
        double ratio = cJSON_GetNumberValue(point->child);
        double spo2 = cJSON_GetNumberValue(point->child->next);
        bool are_numbers = fabs(ratio) < LARGEST_COORDINATE && fabs(spo2) < LARGEST_COORDINATE;
        if (!are_numbers)
            return shape;
        curve->points[curve->count++] = (struct spo2_point){
            .ratio = (float)ratio,
            .spo2_pct = (float)spo2,
        };
    }
    return spo2_curve_check(curve);
}

/* Hides the digits that a float gains on its way to a double. */
static double tidy(float value)
{
    return round(value * 1e4) / 1e4;
}

cJSON *curve_to_json(const struct spo2_curve *curve)
{
    cJSON *json = cJSON_CreateArray();
    for (size_t i = 0; i < curve->count; i++) {
        double pair[] = {tidy(curve->points[i].ratio), tidy(curve->points[i].spo2_pct)};
        cJSON_AddItemToArray(json, cJSON_CreateDoubleArray(pair, 2));
    }
    return json;
}
