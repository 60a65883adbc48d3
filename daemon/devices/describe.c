/* Devices and drivers as the API shows them. */
#include "base/json.h"
#include "daemon/devices/internal.h"
#include "daemon/devices/settings.h"
#include "model/curve_json.h"
#include "model/stream.h"

static const char *const link_names[] = {
    [LINK_ABSENT] = "absent",
    [LINK_CONNECTING] = "connecting",
    [LINK_CONNECTED] = "connected",
};

static void add_copy(cJSON *json, const char *key, const cJSON *value)
{
    cJSON_AddItemToObject(json, key, cJSON_Duplicate(value, true));
}

/* A driver's `start` or `stop`, which is JSON text or NULL. */
static void add_request(cJSON *json, const char *key, const char *request)
{
    if (request)
        cJSON_AddItemToObject(json, key, cJSON_Parse(request));
    else
        cJSON_AddNullToObject(json, key);
}

static void add_streams(cJSON *json, const struct device *device)
{
    cJSON *streams = cJSON_AddArrayToObject(json, "streams");
    for (size_t i = 0; i < device->stream_count; i++) {
        const struct stream_desc *desc = &device->streams[i]->desc;
        cJSON *stream = json_append_object(streams);
        json_add_text(stream, "name", desc->name);
        stream_describe_channels(desc, stream);
    }
}

static void add_counters(cJSON *json, const struct device *device)
{
    cJSON *counters = cJSON_AddObjectToObject(json, "counters");
    cJSON_AddNumberToObject(counters, "bytes", (double)device->bytes_received);
    cJSON_AddNumberToObject(counters, "samples", (double)device->sample_count);
    for (size_t i = 0; i < DEVICE_MAX_COUNTERS && device->counters[i].name; i++)
        cJSON_AddNumberToObject(counters, device->counters[i].name, (double)device->counters[i].value);
}

static void add_problem(cJSON *json, const struct device *device)
{
    if (!device->problem.reason) {
        cJSON_AddNullToObject(json, "problem");
        return;
    }

    cJSON *problem = cJSON_AddObjectToObject(json, "problem");
    json_add_text(problem, "reason", device->problem.reason);
    json_add_text(problem, "message", device->problem.message);
}

static void add_standstill(cJSON *json, const struct device *device)
{
    if (!device->standstill) {
        cJSON_AddNullToObject(json, "standstill");
        return;
    }

    cJSON *standstill = cJSON_AddObjectToObject(json, "standstill");
    json_add_text(standstill, "cause", device->standstill->cause);
    json_add_text(standstill, "message", device->standstill->message);
    if (device->measurement)
        add_copy(standstill, "resume", device->measurement);
    else
        cJSON_AddNullToObject(standstill, "resume");
}

static void add_warnings(cJSON *json, const struct device *device)
{
    cJSON *warnings = cJSON_AddArrayToObject(json, "warnings");
    const cJSON *message;
    cJSON_ArrayForEach (message, device->warnings) {
        cJSON *warning = json_append_object(warnings);
        json_add_text(warning, "code", message->string);
        json_add_text(warning, "message", message->valuestring);
    }
}

static void add_calibration(cJSON *json, const struct device *device)
{
    const struct driver *driver = device->driver;

    add_copy(json, "calibration", device->calibration);
    add_copy(json, "calibration_made", device->calibration_made);
    if (device->calibration_problem.reason)
        json_add_text(json, "calibration_problem", device->calibration_problem.message);
    cJSON *fields = cJSON_AddArrayToObject(json, "calibration_fields");
    field_describe_all(driver->calibration, fields);
    if (!driver->spo2_curve)
        return;

    field_describe_all(spo2_curve_field, fields);
    cJSON *curve_field = cJSON_GetArrayItem(fields, cJSON_GetArraySize(fields) - 1);
    cJSON_AddItemToObject(curve_field, "default", curve_to_json(driver->spo2_curve));
    cJSON_AddBoolToObject(json, "spo2_calibrated", cJSON_HasObjectItem(device->calibration, "spo2_curve"));
}

cJSON *device_describe(const struct device *device)
{
    const struct device *parent = device->parent;
    const struct driver *port_driver = parent ? parent->driver : device->driver;
    cJSON *json = cJSON_CreateObject();

    json_add_text(json, "name", device->name);
    json_add_text(json, "driver", port_driver->name);
    json_add_text(json, "port", device->port_name);
    json_add_text(json, "origin", device->origin);
    json_add_text(json, "parent", parent ? parent->name : NULL);

    json_add_text(json, "link", link_names[device->link]);
    json_add_text(json, "progress", device->progress);
    add_problem(json, device);
    add_warnings(json, device);
    add_standstill(json, device);
    cJSON_AddBoolToObject(json, "recording", device->recording);
    cJSON_AddBoolToObject(json, "lasers_on", device->lasers_on);
    add_copy(json, "status", device->status);

    add_streams(json, device);
    field_describe_all(device->controls, cJSON_AddArrayToObject(json, "controls"));
    add_request(json, "start", device->driver->start);
    add_request(json, "stop", device->driver->stop);
    add_copy(json, "settings", device->settings);
    add_calibration(json, device);
    add_counters(json, device);
    return json;
}

cJSON *driver_describe(const struct driver *driver)
{
    char line[LINE_TEXT_SIZE];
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
