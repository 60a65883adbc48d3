#include "daemon/alarms/alarms.h"

#include <assert.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "api/server/server.h"
#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/text.h"
#include "daemon/recording/recorder.h"
#include "daemon/support/database.h"
#include "daemon/support/handle.h"
#include "daemon/support/log.h"
#include "model/alarm.h"
#include "storage/saved.h"

enum { TICK_MS = 500 };

struct alarm_record {
    struct database_job job;
    struct alarm alarm;
    bool is_new;
};

static int write_alarm(struct database_job *job, struct db *db)
{
    const struct alarm_record *record = (struct alarm_record *)job;
    if (record->is_new)
        return alarm_add(db, &record->alarm);
    return alarm_update(db, &record->alarm);
}

static void store(struct alarms *alarms, const struct alarm *alarm, bool is_new)
{
    struct alarm_record *record = NEW(struct alarm_record);
    record->alarm = *alarm;
    record->is_new = is_new;
    database_record(alarms->daemon->database, &record->job, write_alarm, database_job_free);
}

/* The alarm's device; for a base station that is not recorded itself, a sensor of it that is. */
static struct device *recorded_device(struct alarms *alarms, const struct alarm *alarm)
{
    struct hub *hub = &alarms->daemon->hub;
    struct device *device = hub_find_device(hub, alarm->device);
    if (!device || device->recording)
        return device;

    struct device *sensor;
    TAILQ_FOREACH (sensor, &hub->devices, entry) {
        if (sensor->parent == device && sensor->recording)
            return sensor;
    }
    return device;
}

static int64_t open_session_of(struct alarms *alarms, const struct alarm *alarm)
{
    const struct device *device = recorded_device(alarms, alarm);
    return device ? recorder_session_of(alarms->daemon->recorder, device) : 0;
}

/* A device's alarm is noted only in its own session, since the next one may be another subject's. One of
 * the daemon's own is noted in all. `who` may be empty. */
static void note_in_session(struct alarms *alarms, const struct alarm *alarm, const char *kind, int64_t t_us,
                            const char *who)
{
    bool has_device = alarm->device[0] != '\0';
    bool session_is_open = alarm->session_id && alarm->session_id == open_session_of(alarms, alarm);
    if (has_device && !session_is_open)
        return;

    struct hub *hub = &alarms->daemon->hub;
    char text[ALARM_MESSAGE_SIZE + 2 * ALARM_NAME_SIZE];
    snprintf(text, sizeof text, "%s (%s priority)%s%s", alarm->message, alarm->priority, *who ? ", by " : "",
             who);
    HUB_NOTIFY(hub, event, recorded_device(alarms, alarm), t_us, kind, text);
}

static void wake(void *context);

static void on_raised(struct alarms *alarms, struct alarm *alarm)
{
    alarm->session_id = open_session_of(alarms, alarm);
    note_in_session(alarms, alarm, "alarm", alarm->raised_us, "");
    if (alarm_is_high(alarm) && alarms->paused_until_us)
        alarms_pause(alarms, 0, NULL);
    programs_run(&alarms->programs, alarm);
    wake(alarms);
}

static void on_alarm(void *context, struct alarm *alarm, enum alarm_change change)
{
    static const char *const changes[] = {"raised", "updated", "acknowledged", "cleared", "ended"};
    struct alarms *alarms = context;
    if (change == ALARM_RAISED)
        on_raised(alarms, alarm);
    else if (change == ALARM_CLEARED)
        note_in_session(alarms, alarm, "alarm_cleared", alarm->cleared_us, "");
    else if (change == ALARM_ACKNOWLEDGED)
        note_in_session(alarms, alarm, "alarm_acknowledged", alarm->acknowledged_us, alarm->acknowledged_by);
    store(alarms, alarm, change == ALARM_RAISED);
    cJSON *json = alarm_describe(alarm, cJSON_CreateObject());
    cJSON_AddStringToObject(json, "change", changes[change]);
    server_notify(alarms->daemon->server, "alarm", json);
}

/* A session that starts during an alarm holds it too. */
static void join_sessions(struct alarms *alarms)
{
    struct shown_alarm *shown;
    TAILQ_FOREACH (shown, &alarms->panel.shown, entry) {
        struct alarm *alarm = &shown->alarm;
        if (alarm->session_id || strcmp(alarm_state(alarm), "active") != 0)
            continue;
        alarm->session_id = open_session_of(alarms, alarm);
        if (!alarm->session_id)
            continue;
        note_in_session(alarms, alarm, "alarm",
                        recorder_session_now(alarms->daemon->recorder, alarm->session_id), "");
        on_alarm(alarms, alarm, ALARM_UPDATED);
    }
}

static void on_tick(uv_timer_t *timer)
{
    struct alarms *alarms = timer->data;
    if (alarms->paused_until_us && hub_boot_now(&alarms->daemon->hub) >= alarms->paused_until_us)
        alarms_pause(alarms, 0, NULL);
    join_sessions(alarms);

    bool monitor_needs_ticks = monitor_tick(&alarms->monitor);
    if (!monitor_needs_ticks && !alarms->paused_until_us)
        uv_timer_stop(timer);
}

static void wake(void *context)
{
    struct alarms *alarms = context;
    if (!uv_is_active((uv_handle_t *)&alarms->tick))
        uv_timer_start(&alarms->tick, on_tick, TICK_MS, TICK_MS);
}

cJSON *alarms_describe_pause(struct alarms *alarms)
{
    int64_t left_us = alarms->paused_until_us - hub_boot_now(&alarms->daemon->hub);
    cJSON *json = cJSON_CreateObject();
    json_add_time(json, "remaining_s", left_us > 0 ? left_us : 0);
    json_add_text(json, "by", left_us > 0 ? alarms->paused_by : NULL);
    return json;
}

void alarms_pause(struct alarms *alarms, double seconds, const char *who)
{
    struct hub *hub = &alarms->daemon->hub;
    if (seconds > 0) {
        assert(who);
        alarms->paused_until_us = hub_boot_now(hub) + us_from_seconds(seconds);
        snprintf(alarms->paused_by, sizeof alarms->paused_by, "%s", who);
        hub_event(hub, NULL, "alarm_pause", "the alarms' sound was paused for %g s, by %s", seconds, who);
        wake(alarms);
    } else {
        alarms->paused_until_us = 0;
    }
    server_notify(alarms->daemon->server, "alarm_pause", alarms_describe_pause(alarms));
}

size_t alarms_count(struct alarms *alarms, enum priority priority)
{
    size_t count = 0;
    const struct shown_alarm *shown;
    TAILQ_FOREACH (shown, &alarms->panel.shown, entry) {
        if (strcmp(shown->alarm.priority, priority_names[priority]) == 0)
            count++;
    }
    return count;
}

void alarms_get_limits(struct alarms *alarms, const char *device, struct limit limits[LIMIT_COUNT])
{
    struct problem problem;
    limits_set_standard(limits);
    if (limits_merge(limits, json_member(alarms->limits, device), &problem))
        return;
    log_warning("%s: its stored alarm limits are not used: %s", device, problem.message);
    limits_set_standard(limits);
}

static void load_limits(void *alarms, const char *device, struct limit limits[LIMIT_COUNT])
{
    alarms_get_limits(alarms, device, limits);
}

static void check_storage(struct alarms *alarms)
{
    const struct storage_status *storage = recorder_storage_status(alarms->daemon->recorder);
    if (storage->fault) {
        monitor_own_fault(&alarms->monitor, "storage_failing", PRIORITY_HIGH, storage->message);
        return;
    }
    monitor_own_fault(&alarms->monitor, "storage_failing", PRIORITY_HIGH, NULL);

    bool is_low = storage->warning && strcmp(storage->warning, "disk_low") == 0;
    monitor_own_fault(&alarms->monitor, "disk_low", PRIORITY_LOW, is_low ? storage->message : NULL);
}

static void on_event(void *alarms, struct device *device, int64_t t_us, const char *kind, const char *text)
{
    (void)t_us, (void)text;
    if (!device && text_starts_with(kind, "storage_"))
        check_storage(alarms);
}

static int take_limits(void *context, const char *device, const char *json)
{
    struct alarms *alarms = context;
    cJSON *limits = cJSON_Parse(json);
    if (cJSON_IsObject(limits))
        cJSON_AddItemToObject(alarms->limits, device, limits);
    else
        cJSON_Delete(limits);
    return 0;
}

static int take_open_alarm(void *context, const struct alarm *alarm)
{
    struct alarms *alarms = context;
    panel_restore(&alarms->panel, alarm, hub_now(&alarms->daemon->hub));
    return 0;
}

static bool load(struct alarms *alarms, struct problem *problem)
{
    struct db *db = database_startup(alarms->daemon->database);
    struct alarm_filter left_open = {.only_open = true, .oldest_first = true};
    int status = alarm_last_id(db, &alarms->panel.last_id);
    if (status == 0)
        status = saved_list(db, SAVED_LIMITS, take_limits, alarms);
    if (status == 0)
        status = alarm_list(db, &left_open, take_open_alarm, alarms);
    if (status < 0)
        return problem_set(problem, "cannot_start", "the stored alarms cannot be read: %s", db_error(db));
    return true;
}

static void release(struct alarms *alarms)
{
    panel_free(&alarms->panel);
    cJSON_Delete(alarms->limits);
    uv_close((uv_handle_t *)&alarms->tick, free_handle_data);
}

static bool start(struct daemon *daemon, void **self, struct problem *problem)
{
    struct alarms *alarms = NEW(struct alarms);
    alarms->daemon = daemon;
    alarms->limits = cJSON_CreateObject();
    uv_timer_init(daemon->loop, &alarms->tick);
    alarms->tick.data = alarms;
    panel_init(&alarms->panel, on_alarm, alarms);
    programs_init(&alarms->programs, daemon);
    if (!load(alarms, problem)) {
        release(alarms);
        return false;
    }
    daemon->alarms = alarms;
    *self = alarms;

    alarms->monitor = (struct monitor){
        .hub = &daemon->hub,
        .panel = &alarms->panel,
        .load_limits = load_limits,
        .wake = wake,
        .context = alarms,
    };
    monitor_start(&alarms->monitor);
    alarms->observer = (struct observer){.context = alarms, .event = on_event};
    hub_observe(&daemon->hub, &alarms->observer);
    check_storage(alarms);
    alarms_register_methods(alarms);
    return true;
}

static bool finishing(void *self)
{
    return ((struct alarms *)self)->programs.running_count > 0;
}

static void stop(void *self)
{
    struct alarms *alarms = self;
    const struct shown_alarm *shown;
    TAILQ_FOREACH (shown, &alarms->panel.shown, entry)
        store(alarms, &shown->alarm, false); /* for its latest extreme */
    hub_unobserve(&alarms->daemon->hub, &alarms->observer);
    monitor_stop(&alarms->monitor);
    programs_stop(&alarms->programs);
    release(alarms);
}

const struct part alarms_part = {.start = start, .stop = stop, .finishing = finishing};
