/* What a driver reports beside samples: status, warnings, counters and events. */
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "base/json.h"
#include "daemon/devices/internal.h"

/* Takes `value`. */
static void put(struct device *device, cJSON *object, const char *key, cJSON *value)
{
    const cJSON *old = json_member(object, key);
    if (old && cJSON_Compare(old, value, true)) {
        cJSON_Delete(value);
        return;
    }
    if (old)
        cJSON_ReplaceItemInObjectCaseSensitive(object, key, value);
    else
        cJSON_AddItemToObject(object, key, value);
    device->changed = true;
}

void device_set_number(struct device *device, const char *key, double value)
{
    put(device, device->status, key, isfinite(value) ? cJSON_CreateNumber(value) : cJSON_CreateNull());
}

void device_set_text(struct device *device, const char *key, const char *text)
{
    put(device, device->status, key, text ? cJSON_CreateString(text) : cJSON_CreateNull());
}

void device_set_flag(struct device *device, const char *key, bool flag)
{
    put(device, device->status, key, cJSON_CreateBool(flag));
}

bool device_has_warning(const struct device *device, const char *code)
{
    return json_member(device->warnings, code) != NULL;
}

void device_warn(struct device *device, const char *code, bool raised, const char *message)
{
    const char *old = json_text_or_null(device->warnings, code);
    if (raised && (!old || strcmp(old, message) != 0)) {
        if (!old)
            device_event(device, "warning", "%s", message);
        put(device, device->warnings, code, cJSON_CreateString(message));
    } else if (!raised && old) {
        cJSON_DeleteItemFromObjectCaseSensitive(device->warnings, code);
        device->changed = true;
    }
}

void device_count(struct device *device, const char *counter, uint64_t more)
{
    for (size_t i = 0; i < DEVICE_MAX_COUNTERS; i++) {
        if (!device->counters[i].name)
            device->counters[i].name = counter;
        if (device->counters[i].name == counter || strcmp(device->counters[i].name, counter) == 0) {
            device->counters[i].value += more;
            return;
        }
    }
}

void device_event(struct device *device, const char *kind, const char *format, ...)
{
    char text[400];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    hub_event(device->hub, device, kind, "%s", text);
}

void device_set_progress(struct device *device, const char *text)
{
    device->changed |= device->progress != text;
    device->progress = text;
}

void device_set_controls(struct device *device, const struct field *controls)
{
    device->controls = controls;
    device->changed = true;
}
