#include "daemon/alarms/monitor.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/json.h"
#include "base/memory.h"
#include "core/derive/derive.h"

enum {
    STALE_US = 5 * US_PER_S,       /* without vitals for this long, the last ones say nothing */
    NO_READING_US = 30 * US_PER_S, /* longer than an oximeter searches after a movement */
    LOST_LINK_US = 1 * US_PER_S,   /* a link that is back this soon raises nothing */
    RESTARTING_US = 10 * US_PER_S, /* for a board that is known to be starting */
};

static struct watch *watch_of(struct monitor *monitor, struct device *device)
{
    struct watch *watch;
    LIST_FOREACH (watch, &monitor->watches, entry) {
        if (watch->device == device)
            return watch;
    }
    watch = NEW(struct watch);
    watch->device = device;
    monitor->load_limits(monitor->context, device->name, watch->limits);
    LIST_INSERT_HEAD(&monitor->watches, watch, entry);
    return watch;
}

/* A `message` says that the condition holds. */
static void set_condition(struct panel *panel, const char *device, const char *kind, enum priority priority,
                          const char *message, int64_t t_us)
{
    struct alarm *alarm = panel_find(panel, device, kind);
    if (message && !alarm) {
        struct alarm draft = alarm_draft(device, kind, priority, message, t_us);
        panel_raise(panel, &draft);
    } else if (!message && alarm) {
        panel_clear(panel, alarm, t_us, "recovered");
    }
}

static void clear_if_raised(struct panel *panel, struct device *device, const char *kind, const char *reason)
{
    struct alarm *alarm = panel_find(panel, device->name, kind);
    if (alarm)
        panel_clear(panel, alarm, device_now(device), reason);
}

static void raise_limit(struct panel *panel, const struct watch *watch, size_t index, int64_t t_us,
                        double value)
{
    const struct limit_kind *kind = &limit_kinds[index];
    const struct limit *limit = &watch->limits[index];
    char message[ALARM_MESSAGE_SIZE];
    snprintf(message, sizeof message, "%s is %s %g %s", kind->quantity, kind->is_upper ? "over" : "under",
             limit->threshold, kind->unit);
    struct alarm draft = alarm_draft(watch->device->name, kind->name, limit->priority, message, t_us);
    draft.limit = limit->threshold;
    draft.value = value;
    draft.extreme = watch->excursions[index].extreme;
    draft.onset_us = watch->excursions[index].onset_us;
    panel_raise(panel, &draft);
}

static void check_limit(struct panel *panel, struct watch *watch, size_t index, int64_t t_us, double value)
{
    const struct limit_kind *kind = &limit_kinds[index];
    struct alarm *alarm = panel_find(panel, watch->device->name, kind->name);
    enum verdict verdict =
        limit_judge(kind, &watch->limits[index], &watch->excursions[index], alarm != NULL, t_us, value);
    if (verdict == VERDICT_RAISE) {
        raise_limit(panel, watch, index, t_us, value);
    } else if (verdict == VERDICT_CLEAR) {
        panel_clear(panel, alarm, t_us, "recovered");
    } else if (alarm) {
        alarm->extreme = limit_worse(kind, alarm->extreme, value);
        panel_set_missing(panel, alarm, isnan(value));
    }
}

/* Zero is how oximeters say that they have no value, and a value without a finger counts for nothing. */
static double reading(const struct device *device, const struct sample_batch *batch, size_t row,
                      const char *channel)
{
    int column = stream_find_channel(batch->desc, channel);
    if (column < 0 || device_has_warning(device, "sensor_off"))
        return NAN;
    double value = batch->values[row * batch->desc->channel_count + (size_t)column];
    return value > 0 ? value : NAN;
}

/* Not while the board is stopped, or in a mode that has no red light. */
static bool saturation_is_expected(const struct device *device)
{
    const struct derive *derive = device->derive;
    bool derives_vitals = derive && derive->source.stream[0] && !derive->source.beats_only;
    bool lacks_red = derives_vitals && derive->red < 0;
    return device->timeline.measuring && !lacks_red;
}

static void check_no_reading(struct panel *panel, struct watch *watch, int64_t t_us, double spo2_pct)
{
    const struct device *device = watch->device;
    /* A sensor that is off has an alarm of its own, and gets the whole time to find the pulse again. */
    bool sensor_came_off = watch->last_spo2_us && device_has_warning(device, "sensor_off");
    if (!isnan(spo2_pct) || sensor_came_off)
        watch->last_spo2_us = t_us;
    if (!saturation_is_expected(device))
        watch->last_spo2_us = 0;

    bool is_overdue = watch->last_spo2_us && t_us - watch->last_spo2_us >= NO_READING_US;
    const char *message = is_overdue ? "there is no SpO2 reading: look at the patient and the sensor" : NULL;
    set_condition(panel, device->name, "no_reading", PRIORITY_MEDIUM, message, t_us);
}

static void on_samples(void *context, struct device *device, const struct sample_batch *batch)
{
    if (strcmp(batch->desc->name, "vitals") != 0)
        return;
    struct monitor *monitor = context;
    struct watch *watch = watch_of(monitor, device);
    watch->last_vitals_us = device->uptime_us;

    for (size_t row = 0; row < batch->count; row++) {
        int64_t t_us = batch->t_us[row];
        for (size_t i = 0; i < LIMIT_COUNT; i++) {
            double value = reading(device, batch, row, limit_kinds[i].channel);
            check_limit(monitor->panel, watch, i, t_us, value);
        }
        check_no_reading(monitor->panel, watch, t_us, reading(device, batch, row, "spo2_pct"));
    }
}

static void mark_values_missing(struct panel *panel, const struct device *device)
{
    for (size_t i = 0; i < LIMIT_COUNT; i++) {
        struct alarm *alarm = panel_find(panel, device->name, limit_kinds[i].name);
        if (alarm)
            panel_set_missing(panel, alarm, true);
    }
}

static int64_t link_delay_us(const struct device *device)
{
    const struct gap *gap = device_open_gap(device);
    bool is_lost = gap && (strcmp(gap->cause, "link_lost") == 0 || strcmp(gap->cause, "silent") == 0);
    return is_lost ? LOST_LINK_US : RESTARTING_US;
}

static bool is_in_family(const struct device *member, const struct device *device)
{
    return member == device || member->parent == device;
}

/* What depends on a device's link. A base station stands for its sensors. */
struct link_use {
    bool recording, measuring;
};

static struct link_use use_of_link(const struct monitor *monitor, const struct device *device)
{
    struct link_use use = {0};
    const struct watch *watch;
    LIST_FOREACH (watch, &monitor->watches, entry) {
        if (!is_in_family(watch->device, device))
            continue;
        use.recording |= watch->device->recording;
        use.measuring |= watch->device->timeline.measuring;
    }
    return use;
}

static void raise_lost_link(struct monitor *monitor, const struct watch *watch, int64_t boot_us)
{
    struct device *device = watch->device;
    const char *message = "the device does not answer: check its power and its cable or radio";
    if (device->driver->child)
        message =
            "no sensor is heard: check the base station's cable, and the sensors' batteries and distance";

    /* A board that was idle is most likely being put away. */
    struct link_use use = use_of_link(monitor, device);
    enum priority priority = use.recording || use.measuring ? PRIORITY_MEDIUM : PRIORITY_LOW;

    struct alarm draft = alarm_draft(device->name, "link_lost", priority, message, device_now(device));
    draft.onset_us -= boot_us - watch->link_down_us;
    panel_raise(monitor->panel, &draft);
}

static void check_link(struct monitor *monitor, struct watch *watch, int64_t boot_us)
{
    struct device *device = watch->device;
    if (device_connected(device)) {
        watch->link_expected = true;
        watch->link_down_us = 0;
        clear_if_raised(monitor->panel, device, "link_lost", "recovered");
        return;
    }
    bool is_missed = watch->link_expected || use_of_link(monitor, device).recording;
    if (!is_missed) {
        watch->link_down_us = 0;
        clear_if_raised(monitor->panel, device, "link_lost", "dismissed");
        return;
    }

    if (!watch->link_down_us) {
        monitor->wake(monitor->context);
        watch->link_down_us = boot_us;
    }
    /* A sensor's own time starts only once its base station is back. */
    if (device->parent && !device_connected(device->parent))
        watch->link_down_us = boot_us;

    bool is_overdue = boot_us - watch->link_down_us >= link_delay_us(device);
    if (is_overdue && !panel_find(monitor->panel, device->name, "link_lost"))
        raise_lost_link(monitor, watch, boot_us);
}

static void check_warning(struct panel *panel, struct device *device, const char *code,
                          enum priority priority)
{
    const char *message = json_text_or_null(device->warnings, code);
    if (device_connected(device))
        set_condition(panel, device->name, code, priority, message, device_now(device));
    else
        clear_if_raised(panel, device, code, "link_lost");
}

static void check_device(struct monitor *monitor, struct watch *watch)
{
    struct device *device = watch->device;
    int64_t boot_us = hub_boot_now(monitor->hub);
    bool is_measuring = device_connected(device) && device->timeline.measuring;
    bool has_patient = watch->last_spo2_us || device->recording;
    check_link(monitor, watch, boot_us);
    check_warning(monitor->panel, device, "sensor_off", has_patient ? PRIORITY_MEDIUM : PRIORITY_LOW);
    check_warning(monitor->panel, device, "battery_low", PRIORITY_LOW);
    if (!is_measuring || boot_us - watch->last_vitals_us > STALE_US)
        mark_values_missing(monitor->panel, device);
    if (!is_measuring) {
        watch->last_spo2_us = 0;
        clear_if_raised(monitor->panel, device, "no_reading",
                        device_connected(device) ? "stopped" : "link_lost");
    }
}

static void on_changed(void *context, struct device *device)
{
    check_device(context, watch_of(context, device));
}

static void on_removed(void *context, struct device *device)
{
    static const char *const technical_kinds[] = {"link_lost", "sensor_off", "battery_low", "no_reading"};
    struct monitor *monitor = context;
    struct watch *watch = watch_of(monitor, device);
    mark_values_missing(monitor->panel, device);
    for (size_t i = 0; i < COUNT_OF(technical_kinds); i++)
        clear_if_raised(monitor->panel, device, technical_kinds[i], "device_removed");
    LIST_REMOVE(watch, entry);
    free(watch);
}

bool monitor_tick(struct monitor *monitor)
{
    bool waiting = false;
    struct watch *watch;
    LIST_FOREACH (watch, &monitor->watches, entry) {
        check_device(monitor, watch);
        waiting |= watch->link_down_us != 0;
    }
    return waiting || !TAILQ_EMPTY(&monitor->panel->shown);
}

void monitor_set_limits(struct monitor *monitor, struct device *device,
                        const struct limit limits[LIMIT_COUNT])
{
    struct watch *watch = watch_of(monitor, device);
    for (size_t i = 0; i < LIMIT_COUNT; i++) {
        if (!limit_same_alarm(&watch->limits[i], &limits[i])) {
            /* If the new limit is broken too, its alarm follows with the next reading. */
            bool was_raised = panel_find(monitor->panel, device->name, limit_kinds[i].name) != NULL;
            clear_if_raised(monitor->panel, device, limit_kinds[i].name, "limit_changed");
            if (was_raised)
                watch->excursions[i] = excursion_overdue(device_now(device));
        }
        watch->limits[i] = limits[i];
    }
}

void monitor_acknowledge(struct monitor *monitor, struct alarm *alarm, const char *who)
{
    struct device *device = hub_find_device(monitor->hub, alarm->device);
    bool is_link = strcmp(alarm->kind, "link_lost") == 0; /* read now, since the alarm may be freed */
    int64_t now_us = device ? device_now(device) : hub_now(monitor->hub);
    panel_acknowledge(monitor->panel, alarm, now_us, who);
    if (!device || !is_link)
        return;

    struct watch *watch;
    LIST_FOREACH (watch, &monitor->watches, entry) {
        if (!is_in_family(watch->device, device))
            continue;
        watch->link_expected = false;
        check_device(monitor, watch);
    }
}

void monitor_own_fault(struct monitor *monitor, const char *kind, enum priority priority, const char *message)
{
    set_condition(monitor->panel, "", kind, priority, message, hub_now(monitor->hub));
}

void monitor_start(struct monitor *monitor)
{
    LIST_INIT(&monitor->watches);
    monitor->observer = (struct observer){
        .context = monitor,
        .samples = on_samples,
        .changed = on_changed,
        .removed = on_removed,
    };
    hub_observe(monitor->hub, &monitor->observer);
    struct device *device;
    TAILQ_FOREACH (device, &monitor->hub->devices, entry)
        on_changed(monitor, device);
}

void monitor_stop(struct monitor *monitor)
{
    hub_unobserve(monitor->hub, &monitor->observer);
    for (struct watch *watch = LIST_FIRST(&monitor->watches), *next; watch; watch = next) {
        next = LIST_NEXT(watch, entry);
        free(watch);
    }
    LIST_INIT(&monitor->watches);
}
