/* Makes and destroys devices, and keeps a base station's sensors behind it in the hub's list. */
#include <stdio.h>
#include <string.h>

#include "base/json.h"
#include "base/memory.h"
#include "daemon/devices/internal.h"

static struct device *new_device(struct hub *hub, const char *name, const struct driver *driver,
                                 cJSON *settings)
{
    struct device *device = NEW(struct device);
    snprintf(device->name, sizeof device->name, "%s", name);
    device->hub = hub;
    device->driver = driver;
    device->controls = driver->controls;
    /* One byte more, since calloc() may return NULL for none. */
    device->state = allocated(calloc(1, driver->state_size + 1));
    STAILQ_INIT(&device->queue);

    device->settings = settings ? settings : cJSON_CreateObject();
    device->status = cJSON_CreateObject();
    device->warnings = cJSON_CreateObject();
    device->calibration = cJSON_CreateObject();
    device->calibration_made = cJSON_CreateObject();

    device->timeline.counter_only = json_text_is(device->settings, "clock", "counter");
    /* Reading the clock brings the hub's offset and its count of suspends up to date, so it comes first. */
    device->uptime_us = hub_boot_now(hub);
    device->timeline.epoch_offset_us = hub->epoch_offset_us;
    device->suspends = hub->suspends;
    return device;
}

/* Observers are called from here, so the device must be in the hub's list already. */
static void init_device(struct device *device)
{
    if (device->driver->init)
        device->driver->init(device);
    gap_open(device, "device_absent");

    /* A board that needs no start is expected to send samples from the first moment. */
    device->timeline.measuring = !device->driver->start;
    device->changed = true;
}

struct device *device_create(struct hub *hub, const char *name, const struct driver *driver, cJSON *settings)
{
    struct device *device = new_device(hub, name, driver, settings);
    TAILQ_INSERT_TAIL(&hub->devices, device, entry);
    init_device(device);
    return device;
}

void device_set_port(struct device *device, const char *port, const char *origin)
{
    for (struct device *member = device; member; member = device_next_in_family(member)) {
        /* Only a session says that the board on another port is on the same subject. */
        bool has_moved = member->port_name[0] && strcmp(member->port_name, port) != 0;
        if (has_moved && !member->recording)
            device_hand_over(member, 0, HANDOVER_DEVICE_CHANGED, device_now(member));

        snprintf(member->port_name, sizeof member->port_name, "%s", port);
        snprintf(member->origin, sizeof member->origin, "%s", origin);
        member->changed = true;
    }
    link_publish_pending(device);
}

void device_hand_over(struct device *device, int64_t session_id, enum handover handover, int64_t t_us)
{
    device->session_id = session_id;
    HUB_NOTIFY(device->hub, handover, device, handover, t_us);
}

struct device *device_root(struct device *device)
{
    return device->parent ? device->parent : device;
}

struct device *device_next_in_family(struct device *device)
{
    struct device *next = TAILQ_NEXT(device, entry);
    if (!next || !next->parent)
        return NULL;
    return next;
}

struct device *device_child(struct device *device, int number)
{
    if (number < 1 || number > device->driver->max_children)
        return NULL;

    /* The children stand in the order of their numbers. */
    struct device *previous = device;
    for (struct device *member = device_next_in_family(device); member;
         member = device_next_in_family(member)) {
        if (member->number == number)
            return member;
        if (member->number < number)
            previous = member;
    }

    char name[DEVICE_NAME_SIZE];
    snprintf(name, sizeof name, "%s.%d", device->name, number);
    cJSON *settings = cJSON_Duplicate(device->settings, true);
    struct device *child = new_device(device->hub, name, device->driver->child, settings);
    memcpy(child->port_name, device->port_name, sizeof child->port_name);
    memcpy(child->origin, device->origin, sizeof child->origin);
    child->parent = device;
    child->number = number;

    TAILQ_INSERT_AFTER(&device->hub->devices, previous, child, entry);
    init_device(child);
    return child;
}

struct device *device_find_or_add_sensor(struct hub *hub, const char *name)
{
    struct device *device = hub_find_device(hub, name);
    if (device)
        return device;

    /* A sensor's name is STATION.NUMBER, with no sign or zero before the number. */
    const char *dot = strrchr(name, '.');
    if (!dot || dot[1] < '1' || dot[1] > '9')
        return NULL;
    char *end;
    long number = strtol(dot + 1, &end, 10);
    if (*end != '\0')
        return NULL;

    char parent_name[DEVICE_NAME_SIZE];
    snprintf(parent_name, sizeof parent_name, "%.*s", (int)(dot - name), name);
    struct device *parent = hub_find_device(hub, parent_name);
    if (!parent || number > parent->driver->max_children)
        return NULL;

    struct device *child = device_child(parent, (int)number);
    link_publish_pending(child);
    return child;
}

static void destroy_one(struct device *device)
{
    /* Every caller that still waits gets its answer before the device goes. */
    device->link = LINK_ABSENT;
    control_cancel_all(device, "device_absent", "the device was removed");
    while (control_advance(device))
        continue;

    HUB_NOTIFY(device->hub, removed, device);
    TAILQ_REMOVE(&device->hub->devices, device, entry);

    samples_free(device);
    cJSON_Delete(device->settings);
    cJSON_Delete(device->status);
    cJSON_Delete(device->warnings);
    cJSON_Delete(device->calibration);
    cJSON_Delete(device->calibration_made);
    cJSON_Delete(device->measurement);
    field_free_table(device->own_controls);
    free(device->derive);
    free(device->state);
    free(device);
}

void device_destroy(struct device *device)
{
    /* This keeps the callbacks below from publishing a family that is half gone. */
    device->busy = true;

    struct device *child;
    while ((child = device_next_in_family(device)))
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
    if (cJSON_IsBool(value))
        return cJSON_IsTrue(value) ? 1 : 0;
    return cJSON_GetNumberValue(value);
}

const char *device_setting_text(const struct device *device, const char *key)
{
    return json_text(device->settings, key);
}
