/* The alarms that are shown now, and the life of each: raised, acknowledged, latched, ended. It reads no
 * clock and does no I/O; its owner hears of each change. */
#pragma once

#include <sys/queue.h>

#include "model/limit.h"
#include "storage/alarms.h"

enum alarm_change {
    ALARM_RAISED,
    ALARM_CARRIED_ON, /* it is new, but only takes the place of one whose session has ended */
    ALARM_UPDATED,
    ALARM_WORSENED, /* only its extreme has changed */
    ALARM_ACKNOWLEDGED,
    ALARM_CLEARED,
    ALARM_ENDED,
};

struct shown_alarm {
    struct alarm alarm; /* first, so that the one converts to the other */
    TAILQ_ENTRY(shown_alarm) entry;
};

struct panel {
    TAILQ_HEAD(, shown_alarm) shown; /* oldest first; at most one of each kind for a device and a session */
    int64_t last_id;
    /* One that has ended is freed after this. */
    void (*changed)(void *context, struct alarm *alarm, enum alarm_change change);
    void *context;
};

void panel_init(struct panel *panel, void (*changed)(void *, struct alarm *, enum alarm_change),
                void *context);
void panel_free(struct panel *panel);

struct alarm *panel_get(struct panel *panel, int64_t id);
/* The alarm of this kind whose condition lasts, as far as is known; NULL if there is none. */
struct alarm *panel_find(struct panel *panel, const char *device, const char *kind);

/* A draft for panel_raise(), with no limit and no delay. */
struct alarm alarm_draft(const char *device, const char *kind, enum priority priority, const char *message,
                         int64_t t_us);
void panel_raise(struct panel *panel, const struct alarm *draft);
/* Takes up an alarm that an earlier run left open. */
void panel_restore(struct panel *panel, const struct alarm *stored, int64_t t_us);
void panel_set_missing(struct panel *panel, struct alarm *alarm, bool missing);
void panel_set_extreme(struct panel *panel, struct alarm *alarm, double extreme);

/* Each of these may free the alarm. */

/* Its condition is over, for a reason such as "recovered". A high alarm stays until acknowledged. */
void panel_clear(struct panel *panel, struct alarm *alarm, int64_t t_us, const char *reason);
/* Ends it, and shows one like it that belongs to no session and is acknowledged if this one was. */
void panel_leave_session(struct panel *panel, struct alarm *alarm, int64_t t_us, const char *reason);
/* Ends a latched alarm, since another sounds in its place. */
void panel_release(struct panel *panel, struct alarm *alarm, int64_t t_us);
/* Silences it. One that is latched, or has no value to go by, ends. */
void panel_acknowledge(struct panel *panel, struct alarm *alarm, int64_t t_us, const char *who);

bool alarm_is_high(const struct alarm *alarm);
