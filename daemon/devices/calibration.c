/* A device's calibration: a few described values, changed as a whole or not at all. */
#include <math.h>
#include <string.h>

#include "base/json.h"
#include "daemon/devices/internal.h"

const struct field spo2_curve_field[] = {
    {.name = "spo2_curve", .label = "SpO2 by ratio of ratios", .type = FIELD_CURVE, .group = "Saturation"},
    {0}};

double device_calibration(const struct device *device, const char *key)
{
    return json_number(device->calibration, key);
}

static const struct field *find_field(const struct device *device, const char *key, struct problem *problem)
{
    const struct field *curve = device->driver->spo2_curve ? spo2_curve_field : NULL;
    const struct field *field = field_find(device->driver->calibration, key);
    if (field || (field = field_find(curve, key)))
        return field;
    char names[300] = "";
    field_list_names(device->driver->calibration, names, sizeof names);
    field_list_names(curve, names, sizeof names);
    problem_invalid(problem, key, "%s has no calibration value \"%.40s\"; it has %s", device->name, key,
                    names[0] ? names : "none");
    return NULL;
}

static cJSON *resolve(struct device *device, const struct field *field, const cJSON *value,
                      struct problem *problem)
{
    if (!field->measurable || !cJSON_IsString(value) || strcmp(value->valuestring, "now") != 0)
        return cJSON_Duplicate(value, true);
    double reading = device->driver->measure(device, field->name);
    if (isfinite(reading))
        return cJSON_CreateNumber(reading);
    problem_set(problem, "no_reading", "%s has no reading for %s: let it measure for a few seconds first",
                device->name, field->name);
    return NULL;
}

static bool merge(struct device *device, cJSON *calibration, const cJSON *values, struct problem *problem)
{
    const cJSON *value;
    cJSON_ArrayForEach (value, values) {
        const struct field *field = find_field(device, value->string, problem);
        if (!field)
            return false;
        cJSON_DeleteItemFromObjectCaseSensitive(calibration, field->name);
        if (cJSON_IsNull(value))
            continue;
        cJSON *resolved = resolve(device, field, value, problem);
        cJSON_AddItemToObject(calibration, field->name, resolved);
        if (!resolved || !field_check(field, resolved, problem))
            return false;
    }
    return !device->driver->check_calibration || device->driver->check_calibration(calibration, problem);
}

static void note_change(struct device *device)
{
    derived_set_curve(device);
    if (device->driver->calibrated)
        device->driver->calibrated(device);
    device->calibration_changes++;
    device->changed = true;
}

static void leave_event(struct device *device, const char *who)
{
    char *text = cJSON_PrintUnformatted(device->calibration);
    device_event(device, "calibration", "%s calibrated: %s", who, text ? text : "");
    cJSON_free(text);
}

bool device_calibrate(struct device *device, const cJSON *values, const char *who, struct problem *problem)
{
    struct device *root = device_root(device);
    bool nested = root->busy;
    if (!nested)
        link_enter(root);
    cJSON *calibration = cJSON_Duplicate(device->calibration, true);
    bool merged = merge(device, calibration, values, problem);
    cJSON_Delete(merged ? device->calibration : calibration);
    if (merged) {
        device->calibration = calibration;
        note_change(device);
    }
    if (merged && who)
        leave_event(device, who);
    if (!nested)
        link_leave(root);
    return merged;
}

void device_store_calibration(struct device *device, const char *key, double value)
{
    cJSON_DeleteItemFromObjectCaseSensitive(device->calibration, key);
    if (isfinite(value))
        cJSON_AddNumberToObject(device->calibration, key, value);
    note_change(device);
    leave_event(device, "the board");
}
