#include "daemon/alarms/panel.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#include "base/memory.h"

#define COPY(field, text) snprintf(field, sizeof(field), "%s", text)

void panel_init(struct panel *panel, void (*changed)(void *, struct alarm *, enum alarm_change),
                void *context)
{
    *panel = (struct panel){.changed = changed, .context = context};
    TAILQ_INIT(&panel->shown);
}

void panel_free(struct panel *panel)
{
    for (struct shown_alarm *shown = TAILQ_FIRST(&panel->shown), *next; shown; shown = next) {
        next = TAILQ_NEXT(shown, entry);
        free(shown);
    }
    TAILQ_INIT(&panel->shown);
}

bool alarm_is_high(const struct alarm *alarm)
{
    return strcmp(alarm->priority, priority_names[PRIORITY_HIGH]) == 0;
}

struct alarm *panel_get(struct panel *panel, int64_t id)
{
    struct shown_alarm *shown;
    TAILQ_FOREACH (shown, &panel->shown, entry) {
        if (shown->alarm.id == id)
            return &shown->alarm;
    }
    return NULL;
}

static bool is_of(const struct alarm *alarm, const char *device, const char *kind)
{
    return strcmp(alarm->kind, kind) == 0 && strcmp(alarm->device, device) == 0;
}

struct alarm *panel_find(struct panel *panel, const char *device, const char *kind)
{
    struct shown_alarm *shown;
    TAILQ_FOREACH (shown, &panel->shown, entry) {
        if (is_of(&shown->alarm, device, kind) && shown->alarm.cleared_us == TIME_NONE)
            return &shown->alarm;
    }
    return NULL;
}

/* One of another session is another subject's, and has to be acknowledged for itself. */
static struct alarm *find_latched(struct panel *panel, const struct alarm *draft)
{
    struct shown_alarm *shown;
    TAILQ_FOREACH (shown, &panel->shown, entry) {
        if (is_of(&shown->alarm, draft->device, draft->kind) && shown->alarm.session_id == draft->session_id)
            return &shown->alarm;
    }
    return NULL;
}

struct alarm alarm_draft(const char *device, const char *kind, enum priority priority, const char *message,
                         int64_t t_us)
{
    struct alarm alarm = {
        .limit = NAN,
        .value = NAN,
        .extreme = NAN,
        .onset_us = t_us,
        .raised_us = t_us,
        .cleared_us = TIME_NONE,
        .acknowledged_us = TIME_NONE,
        .ended_us = TIME_NONE,
    };
    COPY(alarm.device, device);
    COPY(alarm.kind, kind);
    COPY(alarm.priority, priority_names[priority]);
    COPY(alarm.message, message);
    return alarm;
}

static struct alarm *show(struct panel *panel, const struct alarm *alarm)
{
    struct shown_alarm *shown = NEW(struct shown_alarm);
    shown->alarm = *alarm;
    TAILQ_INSERT_TAIL(&panel->shown, shown, entry);
    return &shown->alarm;
}

/* A board that is timed by its counter can be ahead of the clock that a user's act is timed by. */
static int64_t not_before_raising(const struct alarm *alarm, int64_t t_us)
{
    return MAX(t_us, alarm->raised_us);
}

/* A `reason` of NULL keeps the one for which it was cleared. */
static void end(struct panel *panel, struct alarm *alarm, int64_t t_us, const char *reason,
                enum alarm_change change)
{
    alarm->ended_us = not_before_raising(alarm, MAX(t_us, alarm->cleared_us));
    if (reason)
        COPY(alarm->ending, reason);

    struct shown_alarm *shown = (struct shown_alarm *)alarm;
    TAILQ_REMOVE(&panel->shown, shown, entry);
    panel->changed(panel->context, alarm, change);
    free(shown);
}

void panel_raise(struct panel *panel, const struct alarm *draft)
{
    /* A night's episodes must not pile up: the new one takes over the latch of the one before. */
    struct alarm *latched = find_latched(panel, draft);
    struct alarm *alarm = show(panel, draft);
    alarm->id = ++panel->last_id;
    if (latched)
        COPY(alarm->priority, latched->priority);
    panel->changed(panel->context, alarm, ALARM_RAISED);
    if (latched)
        end(panel, latched, draft->raised_us, "superseded", ALARM_ENDED);
}

void panel_set_missing(struct panel *panel, struct alarm *alarm, bool missing)
{
    if (alarm->value_missing == missing)
        return;
    alarm->value_missing = missing;
    panel->changed(panel->context, alarm, ALARM_UPDATED);
}

void panel_set_extreme(struct panel *panel, struct alarm *alarm, double extreme)
{
    if (isnan(extreme) || extreme == alarm->extreme)
        return;
    alarm->extreme = extreme;
    panel->changed(panel->context, alarm, ALARM_WORSENED);
}

/* A device's alarm lasts until the device shows that it is over. The daemon finds its own faults anew. */
void panel_restore(struct panel *panel, const struct alarm *stored, int64_t t_us)
{
    struct alarm *alarm = show(panel, stored);
    if (alarm->cleared_us == TIME_NONE && !alarm->device[0])
        panel_clear(panel, alarm, t_us, "restart");
}

void panel_clear(struct panel *panel, struct alarm *alarm, int64_t t_us, const char *reason)
{
    alarm->cleared_us = not_before_raising(alarm, t_us);
    alarm->value_missing = false;
    COPY(alarm->ending, reason);
    if (alarm_is_high(alarm) && alarm->acknowledged_us == TIME_NONE)
        panel->changed(panel->context, alarm, ALARM_CLEARED);
    else
        end(panel, alarm, t_us, NULL, ALARM_CLEARED);
}

void panel_leave_session(struct panel *panel, struct alarm *alarm, int64_t t_us, const char *reason)
{
    struct alarm successor = *alarm;
    successor.id = ++panel->last_id;
    successor.session_id = 0;
    successor.raised_us = not_before_raising(alarm, t_us);
    if (successor.acknowledged_us != TIME_NONE)
        successor.acknowledged_us = successor.raised_us;

    panel_clear(panel, alarm, t_us, reason);
    panel->changed(panel->context, show(panel, &successor), ALARM_CARRIED_ON);
}

void panel_release(struct panel *panel, struct alarm *alarm, int64_t t_us)
{
    end(panel, alarm, t_us, NULL, ALARM_ENDED);
}

void panel_acknowledge(struct panel *panel, struct alarm *alarm, int64_t t_us, const char *who)
{
    bool is_first = alarm->acknowledged_us == TIME_NONE;
    if (is_first) {
        alarm->acknowledged_us = not_before_raising(alarm, t_us);
        COPY(alarm->acknowledged_by, who);
    }

    enum alarm_change change = is_first ? ALARM_ACKNOWLEDGED : ALARM_ENDED;
    bool is_latched = alarm->cleared_us != TIME_NONE;
    if (alarm->value_missing)
        end(panel, alarm, t_us, "dismissed", change);
    else if (is_latched)
        end(panel, alarm, t_us, NULL, change);
    else if (is_first)
        panel->changed(panel->context, alarm, ALARM_ACKNOWLEDGED);
}
