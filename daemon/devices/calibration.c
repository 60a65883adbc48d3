/* A device's calibration: a few described values, changed as a whole or not at all, and a record of
 * when and by whom each was set. */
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

/* Changes the calibration as a whole, or not at all. */
static bool change_values(struct device *device, const cJSON *values, struct problem *problem)
{
    cJSON *calibration = cJSON_Duplicate(device->calibration, true);
    if (!merge(device, calibration, values, problem)) {
        cJSON_Delete(calibration);
        return false;
    }

    cJSON_Delete(device->calibration);
    device->calibration = calibration;
    derived_set_curve(device);
    if (device->driver->calibrated)
        device->driver->calibrated(device);
    return true;
}

static void note_change(struct device *device)
{
    device->calibration_changes++;
    device->changed = true;
}

void calibration_note_made(struct device *device, const char *key, const char *who)
{
    cJSON *made = cJSON_CreateObject();
    json_add_time(made, "t", hub_now(device->hub));
    json_add_text(made, "by", who);
    json_set(device->calibration_made, key, made);
    note_change(device);
}

static bool calibrate(struct device *device, const cJSON *values, const char *who, struct problem *problem)
{
    if (!change_values(device, values, problem))
        return false;

    const cJSON *value;
    cJSON_ArrayForEach (value, values)
        calibration_note_made(device, value->string, who);
    device->calibration_problem = (struct problem){0};

    char *text = cJSON_PrintUnformatted(device->calibration);
    device_event(device, "calibration", "%s calibrated: %s", who, text ? text : "");
    cJSON_free(text);
    return true;
}

bool device_calibrate(struct device *device, const cJSON *values, const char *who, struct problem *problem)
{
    struct device *root = device_root(device);
    link_begin_driver_call(root);
    bool is_done = calibrate(device, values, who, problem);
    link_end_driver_call(root);
    return is_done;
}

bool device_store_calibration(struct device *device, const char *key, double value, struct problem *problem)
{
    cJSON *values = cJSON_CreateObject();
    cJSON_AddNumberToObject(values, key, value);
    bool is_done = calibrate(device, values, control_requester(device), problem);
    cJSON_Delete(values);
    return is_done;
}

/* One value at a time, so that one which is refused does not take the others with it. */
static void restore_values(struct device *device, const cJSON *values)
{
    const cJSON *value;
    cJSON_ArrayForEach (value, values) {
        cJSON *single = cJSON_CreateObject();
        cJSON_AddItemToObject(single, value->string, cJSON_Duplicate(value, true));

        struct problem problem;
        if (!change_values(device, single, &problem))
            problem_set(&device->calibration_problem, "implausible", "the stored %s is not used: %s",
                        value->string, problem.message);
        cJSON_Delete(single);
    }
}

void device_restore_calibration(struct device *device, const cJSON *values, const cJSON *made)
{
    /* The caller is an observer, which may run before link_end_driver_call() has returned. */
    struct device *root = device_root(device);
    bool is_nested = root->busy;
    if (!is_nested)
        link_begin_driver_call(root);

    restore_values(device, values);
    if (cJSON_IsObject(made)) {
        cJSON_Delete(device->calibration_made);
        device->calibration_made = cJSON_Duplicate(made, true);
    }
    note_change(device);

    if (!is_nested)
        link_end_driver_call(root);
}
