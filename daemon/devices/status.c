/* What a driver reports beside samples: status, warnings, counters and events. */
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "base/json.h"
#include "daemon/devices/internal.h"

enum { EVENT_TEXT_SIZE = 400 };

/* Takes `value`. Unlike json_set(), this leaves a member in its place, and notices whether it has changed. */
static void update_member(struct device *device, cJSON *object, const char *key, cJSON *value)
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
    if (isfinite(value))
        update_member(device, device->status, key, cJSON_CreateNumber(value));
    else
        update_member(device, device->status, key, cJSON_CreateNull());
}

void device_set_text(struct device *device, const char *key, const char *text)
{
    if (text)
        update_member(device, device->status, key, cJSON_CreateString(text));
    else
        update_member(device, device->status, key, cJSON_CreateNull());
}

void device_set_flag(struct device *device, const char *key, bool flag)
{
    update_member(device, device->status, key, cJSON_CreateBool(flag));
}

bool device_has_warning(const struct device *device, const char *code)
{
    return json_member(device->warnings, code) != NULL;
}

void device_warn(struct device *device, const char *code, bool raised, const char *message)
{
    const char *old_message = json_text_or_null(device->warnings, code);
    if (!raised) {
        if (old_message) {
            cJSON_DeleteItemFromObjectCaseSensitive(device->warnings, code);
            device->changed = true;
        }
        return;
    }

    if (old_message && strcmp(old_message, message) == 0)
        return;
    /* A warning that only changes its words leaves no second event. */
    if (!old_message)
        device_event(device, "warning", "%s", message);
    update_member(device, device->warnings, code, cJSON_CreateString(message));
}

void device_count(struct device *device, const char *counter, uint64_t more)
{
    for (size_t i = 0; i < DEVICE_MAX_COUNTERS; i++) {
        struct device_counter *slot = &device->counters[i];
        if (!slot->name)
            slot->name = counter;

        /* This runs for every read, and the names are literals, so comparing pointers usually does. */
        if (slot->name == counter || strcmp(slot->name, counter) == 0) {
            slot->value += more;
            return;
        }
    }
}

void device_event(struct device *device, const char *kind, const char *format, ...)
{
    char text[EVENT_TEXT_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);

    hub_event(device->hub, device, kind, "%s", text);
}

void device_set_progress(struct device *device, const char *text)
{
    if (device->progress != text)
        device->changed = true;
    device->progress = text;
}

void device_set_controls(struct device *device, const struct field *controls)
{
    field_free_table(device->own_controls);
    device->own_controls = field_copy_table(controls);
    device->controls = device->own_controls;
    device->changed = true;
}
