/* Tells a device that stands still unasked from one that a user has stopped.
 *
 * A board that needs a start has a `measurement` from a user's play to a user's stop: the request that would
 * start it again as it was. Any other board is always expected to measure. */
#include <math.h>
#include <string.h>
#include <sys/param.h>

#include "base/json.h"
#include "base/memory.h"
#include "daemon/devices/internal.h"

/* A connected board stands still after this long without a sample, or after so many of its periods if that is
 * longer. The time is chosen above the 3 s of silence in which a lost link shows. */
enum { NO_SAMPLES_US = 5 * US_PER_S, NO_SAMPLES_PERIODS = 3 };

/* The last entry also stands for any cause that is not listed. */
static const struct standstill standstills[] = {
    {.cause = "board_restarted", .message = "the board restarted"},
    {.cause = "reset", .message = "the board was reset"},
    {.cause = "laser_cold", .message = "a laser has cooled down"},
    {.cause = "link_lost", .message = "the link to the board was lost"},
    {.cause = "silent", .message = "the link to the board was lost"},
    {.cause = "suspend", .message = "the computer was suspended"},
    {.cause = "daemon_restart", .message = "the daemon was restarted"},
    {.cause = "button",
     .message = "the board's button was pressed; press it again to go on",
     .is_signed_off = true},
    {.cause = "no_samples",
     .message = "the board answers, but sends no samples; reset it if that lasts",
     .may_still_run = true},
    {.cause = "board_stopped", .message = "the board stopped by itself"},
};

static const struct standstill *standstill_of(const char *cause)
{
    const struct standstill *standstill = standstills;
    const struct standstill *last = &standstills[COUNT_OF(standstills) - 1];
    while (standstill < last && strcmp(standstill->cause, cause) != 0)
        standstill++;
    return standstill;
}

static void set_standstill(struct device *device, const struct standstill *standstill)
{
    if (device->standstill != standstill)
        device->changed = true;
    device->standstill = standstill;
}

bool device_should_measure(const struct device *device)
{
    return !device->driver->start || device->measurement;
}

/* How the members of `object` compare with a driver's `start` or `stop`. */
enum likeness { KEYS_ABSENT, KEYS_EQUAL, KEYS_DIFFER };

static enum likeness compare_with_request(const cJSON *object, const char *request_text)
{
    enum likeness likeness = KEYS_ABSENT;
    cJSON *request = cJSON_Parse(request_text);
    const cJSON *wanted;
    cJSON_ArrayForEach (wanted, request) {
        const cJSON *value = json_member(object, wanted->string);
        if (value && likeness != KEYS_DIFFER)
            likeness = cJSON_Compare(value, wanted, true) ? KEYS_EQUAL : KEYS_DIFFER;
    }
    cJSON_Delete(request);
    return likeness;
}

static bool is_started(const struct device *device)
{
    return compare_with_request(device->status, device->driver->start) == KEYS_EQUAL;
}

static bool asks_for_stop(const struct device *device, const cJSON *request)
{
    return compare_with_request(request, device->driver->stop) == KEYS_EQUAL;
}

/* What users ask for */

static void set_measurement(struct device *device, cJSON *measurement)
{
    if (!cJSON_Compare(device->measurement, measurement, true))
        device->changed = true;
    cJSON_Delete(device->measurement);
    device->measurement = measurement;
    device->stop_cause = NULL;
}

void device_end_measurement(struct device *device)
{
    if (!device->measurement)
        return;
    set_measurement(device, NULL);
    set_standstill(device, NULL);
    /* A board that still runs reports its own stop. */
    if (!is_started(device))
        gap_note_accepted(device);
}

/* The board's present settings, as far as a request can set them. */
static cJSON *request_from_status(const struct device *device)
{
    cJSON *request = allocated(cJSON_CreateObject());
    const cJSON *value;
    cJSON_ArrayForEach (value, device->status) {
        const struct field *control = field_find(device->controls, value->string);
        struct problem unused;
        if (control && control->type != FIELD_ACTION && field_check(control, value, &unused))
            json_set(request, value->string, cJSON_Duplicate(value, true));
    }
    return request;
}

/* What is set while the board stands still holds for the measurement too, such as a lower power. */
static void amend_measurement(struct device *device, const cJSON *request)
{
    cJSON *start = cJSON_Parse(device->driver->start);
    const cJSON *value;
    cJSON_ArrayForEach (value, request) {
        if (!json_member(start, value->string))
            json_set(device->measurement, value->string, cJSON_Duplicate(value, true));
    }
    cJSON_Delete(start);
    device->changed = true;
}

void standstill_note_refusal(struct device *device, const cJSON *request)
{
    if (asks_for_stop(device, request))
        device_end_measurement(device);
}

void standstill_note_request(struct device *device, const cJSON *request)
{
    /* A pause or a reset ends only a measurement that runs. */
    bool leaves_start = compare_with_request(request, device->driver->start) == KEYS_DIFFER;
    if (asks_for_stop(device, request) || (leaves_start && is_started(device)))
        device_end_measurement(device);
}

void standstill_note_answer(struct device *device, const cJSON *request, bool succeeded)
{
    if (asks_for_stop(device, request))
        return;
    if (is_started(device)) {
        set_measurement(device, request_from_status(device));
        gap_note_started(device);
    } else if (succeeded && device->measurement) {
        amend_measurement(device, request);
    }
}

void standstill_note_session(struct device *device, bool is_recording)
{
    /* A new session must not be offered the last one's measurement. It does learn of one that it finds cut
     * off, since nobody can know yet whether that goes on. */
    bool has_stopped = device->standstill && !device->standstill->may_still_run;
    bool is_left_behind = !is_recording && !is_started(device);
    if (has_stopped || is_left_behind)
        device_end_measurement(device);
    if (has_stopped)
        set_standstill(device, NULL);
}

void device_resume(struct device *device, const char *who, control_done done, void *context)
{
    struct problem problem;
    if (!device->driver->start) {
        problem_set(&problem, "cannot_resume",
                    "%s cannot be started from here: it measures whenever it is on and connected",
                    device->name);
        done(context, device, &problem);
        return;
    }
    if (!device->measurement) {
        problem_set(&problem, "nothing_to_resume",
                    "%s has no measurement that stopped unasked; start a new one with its controls",
                    device->name);
        done(context, device, &problem);
        return;
    }

    /* A board that has hung takes itself to be running, so a start alone would change nothing. */
    if (device->standstill && is_started(device))
        device_interrupt_lasers(device, "silent", who, NULL, NULL);
    device_control(device, device->measurement, who, done, context);
}

/* What boards do */

void device_stand_still(struct device *device, const char *cause)
{
    bool is_known = device->standstill && !device->standstill->may_still_run;
    if (!device_should_measure(device) || (is_known && device_open_gap(device)))
        return;

    timeline_flush(device);
    if (device->stop_cause)
        cause = device->stop_cause;
    gap_open(device, cause);

    if (device->driver->start) {
        /* Where the link was down, that is why the board stopped. */
        cause = device_open_gap(device)->cause;
        device->timeline.measuring = false;
    }
    set_standstill(device, standstill_of(cause));
}

void device_miss_samples(struct device *device)
{
    timeline_flush(device);
    gap_open(device, "silent");
    device->timeline.measuring = true;
    if (device_should_measure(device))
        set_standstill(device, standstill_of("no_samples"));
}

void standstill_note_samples(struct device *device)
{
    set_standstill(device, NULL);
}

void standstill_check_samples(struct device *device)
{
    const struct timeline *timeline = &device->timeline;
    /* A board may hold its samples back while it carries out a request. */
    bool is_running = timeline->measuring || !device->driver->start;
    if (!device_connected(device) || !is_running || device->queue_length > 0)
        return;

    int64_t awaited_us = device->uptime_us - MAX(timeline->arrival_us, device->connected_us);
    if (awaited_us > NO_SAMPLES_US && (double)awaited_us > NO_SAMPLES_PERIODS * device_period_us(device))
        device_miss_samples(device);
}

/* Across a restart of the daemon */

cJSON *device_save_measurement(const struct device *device)
{
    cJSON *saved = allocated(cJSON_CreateObject());
    if (device_should_measure(device) && device->stream_count > 0)
        cJSON_AddTrueToObject(saved, "is_due");
    if (device->measurement)
        json_set(saved, "request", cJSON_Duplicate(device->measurement, true));
    if (device->standstill)
        json_add_text(saved, "standstill", device->standstill->cause);
    return saved;
}

void device_restore_measurement(struct device *device, const cJSON *saved)
{
    const cJSON *request = json_member(saved, "request");
    const char *cause = json_text_or_null(saved, "standstill");

    if (device->driver->start && cJSON_IsObject(request)) {
        set_measurement(device, cJSON_Duplicate(request, true));
        /* Whatever the board was doing, it has stopped for want of keepalives. */
        if (!cause || standstill_of(cause)->may_still_run)
            cause = "daemon_restart";
    }
    if (cause && device_should_measure(device))
        set_standstill(device, standstill_of(cause));
}
