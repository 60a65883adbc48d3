/* A device's calibration: a few described values, changed as a whole or not at all. */
#include <math.h>
#include <string.h>

#include "base/json.h"
#include "daemon/devices/internal.h"
#include "model/curve_json.h"

const struct field spo2_curve_field[] = {
    {.name = "spo2_curve", .label = "SpO2 by ratio of ratios", .type = FIELD_CURVE, .group = "Saturation"},
    {0},
};

double device_calibration(const struct device *device, const char *key)
{
    return json_number(device->calibration, key);
}

bool device_own_spo2_curve(const struct device *device, struct spo2_curve *curve)
{
    const char *fault = curve_from_json(json_member(device->calibration, "spo2_curve"), curve);
    return fault == NULL;
}

static const struct field *find_field(const struct device *device, const char *key, struct problem *problem)
{
    const struct field *own_fields = device->driver->calibration;
    const struct field *curve_fields = device->driver->spo2_curve ? spo2_curve_field : NULL;

    const struct field *field = field_find(own_fields, key);
    if (!field)
        field = field_find(curve_fields, key);
    if (field)
        return field;

    char names[KEY_LIST_SIZE] = "";
    field_list_names(own_fields, names, sizeof names);
    field_list_names(curve_fields, names, sizeof names);
    problem_invalid(problem, key, "%s has no calibration value \"%.40s\"; it has %s", device->name, key,
                    names[0] ? names : "none");
    return NULL;
}

/* A copy of the value, or the present reading for "now". NULL with the problem if there is no reading. */
static cJSON *copy_or_measure(struct device *device, const struct field *field, const cJSON *value,
                              struct problem *problem)
{
    bool is_now = cJSON_IsString(value) && strcmp(value->valuestring, "now") == 0;
    if (!field->measurable || !is_now)
        return cJSON_Duplicate(value, true);

    double reading = device->driver->measure(device, field->name);
    if (!isfinite(reading)) {
        problem_set(problem, "no_reading", "%s has no reading for %s: let it measure for a few seconds first",
                    device->name, field->name);
        return NULL;
    }
    return cJSON_CreateNumber(reading);
}

/* A failure leaves `calibration` half changed, so it must be a copy. */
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

        cJSON *new_value = copy_or_measure(device, field, value, problem);
        if (!new_value)
            return false;
        cJSON_AddItemToObject(calibration, field->name, new_value);
        if (!field_check(field, new_value, problem))
            return false;
    }

    if (!device->driver->check_calibration)
        return true;
    return device->driver->check_calibration(calibration, problem);
}

static void apply_calibration(struct device *device)
{
    derived_set_curve(device);
    if (device->driver->calibrated)
        device->driver->calibrated(device);
    device->calibration_changes++;
    device->changed = true;
}

static void add_calibration_event(struct device *device, const char *who)
{
    char *text = cJSON_PrintUnformatted(device->calibration);
    device_event(device, "calibration", "%s calibrated: %s", who, text ? text : "");
    cJSON_free(text);
}

bool device_calibrate(struct device *device, const cJSON *values, const char *who, struct problem *problem)
{
    /* The stored calibration is put back by an observer, which runs before link_end_driver_call() has
     * returned. */
    struct device *root = device_root(device);
    bool is_nested = root->busy;
    if (!is_nested)
        link_begin_driver_call(root);

    cJSON *calibration = cJSON_Duplicate(device->calibration, true);
    bool merged = merge(device, calibration, values, problem);
    if (merged) {
        cJSON_Delete(device->calibration);
        device->calibration = calibration;
        apply_calibration(device);
        if (who)
            add_calibration_event(device, who);
    } else {
        cJSON_Delete(calibration);
    }

    if (!is_nested)
        link_end_driver_call(root);
    return merged;
}

void device_store_calibration(struct device *device, const char *key, double value)
{
    cJSON_DeleteItemFromObjectCaseSensitive(device->calibration, key);
    if (isfinite(value))
        cJSON_AddNumberToObject(device->calibration, key, value);

    apply_calibration(device);
    add_calibration_event(device, "the board");
}
