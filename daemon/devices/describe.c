/* Devices and drivers as the API shows them. */
#include "base/json.h"
#include "daemon/devices/internal.h"
#include "daemon/devices/settings.h"
#include "model/curve_json.h"
#include "model/stream.h"

static const char *device_link_name(const struct device *device)
{
    static const char *const names[] = {"absent", "connecting", "connected"};
    return names[device->link];
}

static void add_json(cJSON *object, const char *key, const char *json)
{
    cJSON_AddItemToObject(object, key, json ? cJSON_Parse(json) : cJSON_CreateNull());
}

static cJSON *describe_stream(const struct stream_desc *desc)
{
    cJSON *json = cJSON_CreateObject();
    json_add_text(json, "name", desc->name);
    stream_describe_channels(desc, json);
    return json;
}

static void add_counters(cJSON *json, const struct device *device)
{
    cJSON *counters = cJSON_AddObjectToObject(json, "counters");
    cJSON_AddNumberToObject(counters, "bytes", (double)device->bytes_received);
    cJSON_AddNumberToObject(counters, "samples", (double)device->sample_count);
    for (size_t i = 0; i < DEVICE_MAX_COUNTERS && device->counters[i].name; i++)
        cJSON_AddNumberToObject(counters, device->counters[i].name, (double)device->counters[i].value);
}

static void add_troubles(cJSON *json, const struct device *device)
{
    json_add_text(json, "progress", device->progress);
    cJSON *problem = device->problem.reason ? cJSON_AddObjectToObject(json, "problem")
                                            : cJSON_AddNullToObject(json, "problem");
    if (device->problem.reason) {
        json_add_text(problem, "reason", device->problem.reason);
        json_add_text(problem, "message", device->problem.message);
    }
    cJSON *warnings = cJSON_AddArrayToObject(json, "warnings");
    const cJSON *message;
    cJSON_ArrayForEach (message, device->warnings) {
        cJSON *warning = cJSON_CreateObject();
        json_add_text(warning, "code", message->string);
        json_add_text(warning, "message", message->valuestring);
        cJSON_AddItemToArray(warnings, warning);
    }
}

static void add_calibration(cJSON *json, const struct device *device)
{
    const struct driver *driver = device->driver;
    cJSON_AddItemToObject(json, "calibration", cJSON_Duplicate(device->calibration, true));
    cJSON *fields = cJSON_AddArrayToObject(json, "calibration_fields");
    field_describe_all(driver->calibration, fields);
    if (!driver->spo2_curve)
        return;
    field_describe_all(spo2_curve_field, fields);
    cJSON *curve = cJSON_GetArrayItem(fields, cJSON_GetArraySize(fields) - 1);
    cJSON_AddItemToObject(curve, "default", curve_to_json(driver->spo2_curve));
    cJSON_AddBoolToObject(json, "spo2_calibrated", cJSON_HasObjectItem(device->calibration, "spo2_curve"));
}

cJSON *device_describe(const struct device *device)
{
    cJSON *json = cJSON_CreateObject();
    json_add_text(json, "name", device->name);
    json_add_text(json, "driver", (device->parent ? device->parent : device)->driver->name);
    json_add_text(json, "port", device->port_name);
    json_add_text(json, "origin", device->origin);
    json_add_text(json, "parent", device->parent ? device->parent->name : NULL);
    json_add_text(json, "link", device_link_name(device));
    add_troubles(json, device);
    cJSON_AddBoolToObject(json, "recording", device->recording);
    cJSON_AddBoolToObject(json, "lasers_on", device->lasers_on);
    cJSON_AddItemToObject(json, "status", cJSON_Duplicate(device->status, true));
    cJSON *streams = cJSON_AddArrayToObject(json, "streams");
    for (size_t i = 0; i < device->stream_count; i++)
        cJSON_AddItemToArray(streams, describe_stream(&device->streams[i]->desc));
    field_describe_all(device->controls, cJSON_AddArrayToObject(json, "controls"));
    add_json(json, "start", device->driver->start);
    add_json(json, "stop", device->driver->stop);
    cJSON_AddItemToObject(json, "settings", cJSON_Duplicate(device->settings, true));
    add_calibration(json, device);
    add_counters(json, device);
    return json;
}

cJSON *driver_describe(const struct driver *driver)
{
    char line[48];
    line_settings_describe(driver->line, line, sizeof line);
    cJSON *json = cJSON_CreateObject();
    json_add_text(json, "name", driver->name);
    json_add_text(json, "summary", driver->summary);
    json_add_text(json, "line", line);
    cJSON_AddBoolToObject(json, "usb_hid", driver->usb_hid);
    cJSON_AddBoolToObject(json, "has_lasers", driver->has_lasers);
    cJSON *settings = cJSON_AddArrayToObject(json, "settings");
    field_describe_all(driver->settings, settings);
    field_describe_all(device_common_settings, settings);
    return json;
}
