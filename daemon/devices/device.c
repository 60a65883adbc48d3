#include <stdio.h>
#include <string.h>

#include "base/json.h"
#include "base/memory.h"
#include "daemon/devices/internal.h"

static struct device *allocate(struct hub *hub, const char *name, const struct driver *driver,
                               cJSON *settings)
{
    struct device *device = NEW(struct device);
    snprintf(device->name, sizeof device->name, "%s", name);
    device->hub = hub;
    device->driver = driver;
    device->controls = driver->controls;
    device->state = allocated(calloc(1, driver->state_size + 1));
    device->settings = settings ? settings : cJSON_CreateObject();
    device->status = cJSON_CreateObject();
    device->warnings = cJSON_CreateObject();
    device->calibration = cJSON_CreateObject();
    device->timeline.counter_only = strcmp(device_setting_text(device, "clock"), "counter") == 0;
    device->uptime_us = hub_boot_now(hub);
    device->timeline.epoch_offset_us = hub->epoch_offset_us;
    device->suspends = hub->suspends;
    STAILQ_INIT(&device->queue);
    return device;
}

static void introduce(struct device *device)
{
    if (device->driver->init)
        device->driver->init(device);
    gap_begin(device, "device_absent", true);
    /* A board that needs no start is expected to send samples from the first moment. */
    device->timeline.measuring = !device->driver->start;
    device->changed = true;
}

struct device *device_create(struct hub *hub, const char *name, const struct driver *driver, cJSON *settings)
{
    struct device *device = allocate(hub, name, driver, settings);
    TAILQ_INSERT_TAIL(&hub->devices, device, entry);
    introduce(device);
    return device;
}

void device_set_port(struct device *device, const char *port, const char *origin)
{
    FOR_FAMILY(member, device)
    {
        snprintf(member->port_name, sizeof member->port_name, "%s", port);
        snprintf(member->origin, sizeof member->origin, "%s", origin);
        member->changed = true;
    }
    link_settle(device);
}

struct device *device_root(struct device *device)
{
    return device->parent ? device->parent : device;
}

struct device *device_next_in_family(struct device *device)
{
    struct device *next = TAILQ_NEXT(device, entry);
    return next && next->parent ? next : NULL;
}

struct device *device_child(struct device *device, int number)
{
    if (number < 1 || number > device->driver->max_children)
        return NULL;
    struct device *before = device;
    FOR_FAMILY(member, device)
    {
        if (member->number == number)
            return member;
        if (member->number < number)
            before = member;
    }
    char name[DEVICE_NAME_SIZE];
    snprintf(name, sizeof name, "%s.%d", device->name, number);
    struct device *child =
        allocate(device->hub, name, device->driver->child, cJSON_Duplicate(device->settings, true));
    memcpy(child->port_name, device->port_name, sizeof child->port_name);
    memcpy(child->origin, device->origin, sizeof child->origin);
    child->parent = device;
    child->number = number;
    TAILQ_INSERT_AFTER(&device->hub->devices, before, child, entry);
    introduce(child);
    return child;
}

struct device *device_expect(struct hub *hub, const char *name)
{
    struct device *device = hub_find_device(hub, name);
    const char *dot = strrchr(name, '.');
    if (device || !dot || dot[1] < '1' || dot[1] > '9')
        return device;
    char *end, parent_name[DEVICE_NAME_SIZE];
    long number = strtol(dot + 1, &end, 10);
    snprintf(parent_name, sizeof parent_name, "%.*s", (int)(dot - name), name);
    struct device *parent = hub_find_device(hub, parent_name);
    if (!parent || *end || number > parent->driver->max_children)
        return NULL;
    device = device_child(parent, (int)number);
    link_settle(device);
    return device;
}

static void destroy_one(struct device *device)
{
    device->link = LINK_ABSENT;
    control_cancel_all(device, "device_absent", "the device was removed");
    while (control_advance(device))
        ;
    HUB_TELL(device->hub, removed, device);
    TAILQ_REMOVE(&device->hub->devices, device, entry);
    samples_free(device);
    cJSON_Delete(device->settings);
    cJSON_Delete(device->status);
    cJSON_Delete(device->warnings);
    cJSON_Delete(device->calibration);
    free(device->derive);
    free(device->state);
    free(device);
}

void device_destroy(struct device *device)
{
    device->busy = true;
    for (struct device *child; (child = device_next_in_family(device));)
        destroy_one(child);
    destroy_one(device);
}

void *device_state(struct device *device)
{
    return device->state;
}

double device_setting(const struct device *device, const char *key)
{
    const cJSON *value = json_member(device->settings, key);
    return cJSON_IsBool(value) ? cJSON_IsTrue(value) : cJSON_GetNumberValue(value);
}

const char *device_setting_text(const struct device *device, const char *key)
{
    return json_text(device->settings, key);
}
