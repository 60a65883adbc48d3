/* A device's queue of requests. The first is with the driver until the board confirms or refuses it.
 * Ending a request only marks it. control_advance() answers its caller, once the driver has returned. */
#include <assert.h>
#include <stdarg.h>
#include <stdio.h>

#include "base/json.h"
#include "base/memory.h"
#include "daemon/devices/internal.h"

/* A bound on what clients can pile up behind a board that does not answer. */
enum { MAX_QUEUED = 64 };
/* For a driver that sets no `control_limit_s`. It is as long as the default limit on silence. */
static const double DEFAULT_LIMIT_S = 3;

enum control_stage { CONTROL_WAITING, CONTROL_RUNNING, CONTROL_ENDED };

struct control {
    cJSON *request;
    char who[64];
    control_done done;
    void *context;
    enum control_stage stage;
    bool outlasts_link;
    bool keeps_measurement;
    int64_t deadline_us;
    struct problem problem; /* has a reason if the request failed */
    STAILQ_ENTRY(control) entry;
};

static struct control *running_control(const struct device *device)
{
    struct control *first = STAILQ_FIRST(&device->queue);
    if (!first || first->stage != CONTROL_RUNNING)
        return NULL;
    return first;
}

/* A request without keys changes nothing. It is answered in its turn, and the driver never sees it. */
static bool has_keys(const cJSON *request)
{
    return request->child != NULL;
}

const cJSON *device_control_request(const struct device *device)
{
    const struct control *control = running_control(device);
    return control ? control->request : NULL;
}

bool device_has_control_value(const struct device *device, const cJSON *value)
{
    const struct field *field = field_find(device->controls, value->string);
    bool holds_value = field && field->type != FIELD_ACTION && !field->calibrates;
    return holds_value && cJSON_Compare(value, json_member(device->status, value->string), true);
}

const char *control_requester(const struct device *device)
{
    const struct control *control = running_control(device);
    return control ? control->who : "the board";
}

void device_control_outlast(struct device *device, double seconds)
{
    struct control *control = running_control(device);
    if (!control)
        return;

    control->outlasts_link = true;
    control->deadline_us = device->uptime_us + (int64_t)(seconds * US_PER_S);
}

void device_control_done(struct device *device)
{
    struct control *control = running_control(device);
    if (control)
        control->stage = CONTROL_ENDED;
}

void device_control_fail(struct device *device, const char *reason, const char *format, ...)
{
    struct control *control = running_control(device);
    if (!control)
        return;

    va_list arguments;
    va_start(arguments, format);
    problem_vset(&control->problem, reason, format, arguments);
    va_end(arguments);
    control->stage = CONTROL_ENDED;
}

void control_cancel_others(struct device *device, const cJSON *kept, const char *reason, const char *message)
{
    struct control *control;
    STAILQ_FOREACH (control, &device->queue, entry) {
        if (control->stage == CONTROL_ENDED || cJSON_Compare(control->request, kept, true))
            continue;
        problem_set(&control->problem, reason, "%s", message);
        control->stage = CONTROL_ENDED;
    }
}

void control_cancel_all(struct device *device, const char *reason, const char *message)
{
    control_cancel_others(device, NULL, reason, message);
}

void control_note_link_lost(struct device *device)
{
    const struct control *control = running_control(device);
    if (control && control->outlasts_link)
        return;
    control_cancel_all(device, "device_absent", "the link was lost before the board answered");
}

void control_check_deadline(struct device *device)
{
    const struct control *control = running_control(device);
    if (control && device->uptime_us > control->deadline_us)
        device_control_fail(device, "timeout", "%s did not confirm the command; check the link and try again",
                            device->name);
}

static bool check_connected(const struct device *device, struct problem *problem)
{
    if (device->link == LINK_CONNECTED)
        return true;

    const char *why = "wait for the board to answer";
    if (device->problem.reason)
        why = device->problem.message;
    else if (device->progress)
        why = device->progress;
    return problem_set(problem, "device_absent", "%s is not connected: %s", device->name, why);
}

static bool check_request(const struct device *device, const cJSON *request, struct problem *problem)
{
    const cJSON *value;
    cJSON_ArrayForEach (value, request) {
        const struct field *field = field_find(device->controls, value->string);
        if (!field) {
            char names[KEY_LIST_SIZE] = "";
            field_list_names(device->controls, names, sizeof names);
            return problem_invalid(problem, value->string, "%s has no control \"%.40s\"; it has %s",
                                   device->name, value->string, names[0] ? names : "none");
        }
        if (!field_check(field, value, problem))
            return false;
    }
    return true;
}

/* These checks were made when the request was queued, but the board may have gone since, or have described
 * itself anew. */
static bool check_again(const struct device *device, struct control *control)
{
    if (!check_connected(device, &control->problem))
        return false;
    return check_request(device, control->request, &control->problem);
}

static void start_control(struct device *device, struct control *control)
{
    double limit_s = device->driver->control_limit_s > 0 ? device->driver->control_limit_s : DEFAULT_LIMIT_S;
    control->deadline_us = device->uptime_us + (int64_t)(limit_s * US_PER_S);

    bool is_valid = check_again(device, control);
    if (!is_valid || !has_keys(control->request)) {
        control->stage = CONTROL_ENDED;
        return;
    }

    control->stage = CONTROL_RUNNING;
    /* If the request starts a measurement, no sample of that can be older than this. */
    device->timeline.not_before_us = device->uptime_us;
    if (!control->keeps_measurement)
        standstill_note_request(device, control->request);
    device->driver->control(device, control->request);
}

static void note_calibrations(struct device *device, const struct control *control)
{
    const cJSON *value;
    cJSON_ArrayForEach (value, control->request) {
        const struct field *field = field_find(device->controls, value->string);
        if (field && field->calibrates)
            calibration_note_made(device, field->name, control->who);
    }
}

static void finish_control(struct device *device, struct control *control)
{
    assert(control == STAILQ_FIRST(&device->queue));
    assert(device->queue_length > 0);
    STAILQ_REMOVE_HEAD(&device->queue, entry);
    device->queue_length--;

    const struct problem *problem = control->problem.reason ? &control->problem : NULL;
    if (has_keys(control->request))
        standstill_note_answer(device, control->request, problem == NULL);
    if (!problem && has_keys(control->request)) {
        char *text = cJSON_PrintUnformatted(control->request);
        device_event(device, "control", "%s set %s", control->who, text ? text : "");
        cJSON_free(text);
        note_calibrations(device, control);
    }
    if (control->done)
        control->done(control->context, device, problem);

    cJSON_Delete(control->request);
    free(control);
}

bool control_advance(struct device *device)
{
    struct control *first = STAILQ_FIRST(&device->queue);
    if (!first || first->stage == CONTROL_RUNNING)
        return false;

    if (first->stage == CONTROL_WAITING)
        start_control(device, first);
    else
        finish_control(device, first);
    return true;
}

void control_enqueue(struct device *device, const cJSON *request, bool keeps_measurement, const char *who,
                     control_done done, void *context)
{
    struct control *control = NEW(struct control);
    control->request = allocated(cJSON_Duplicate(request, true));
    snprintf(control->who, sizeof control->who, "%s", who);
    control->keeps_measurement = keeps_measurement;
    control->done = done;
    control->context = context;
    control->stage = CONTROL_WAITING;

    STAILQ_INSERT_TAIL(&device->queue, control, entry);
    device->queue_length++;
    device->request_count++;
    link_publish_pending(device);
}

static bool check_can_queue(const struct device *device, const cJSON *request, struct problem *problem)
{
    /* A board that describes itself has no controls until it has done so. Its absence is then the fault to
     * report, and not an unknown key. */
    bool are_controls_known = device->controls || device->link == LINK_CONNECTED;
    if (are_controls_known && !check_request(device, request, problem))
        return false;
    if (!check_connected(device, problem))
        return false;
    if (device->queue_length >= MAX_QUEUED)
        return problem_set(problem, "device_busy", "%d commands are waiting for %s; wait for their answers",
                           MAX_QUEUED, device->name);
    return true;
}

void device_control(struct device *device, const cJSON *request, const char *who, control_done done,
                    void *context)
{
    /* Any command, even a refused one, means a user has taken over: a lost measurement must not resume. */
    if (has_keys(request))
        device->resume_until_us = 0;

    struct problem problem;
    if (check_can_queue(device, request, &problem)) {
        control_enqueue(device, request, false, who, done, context);
        return;
    }

    /* A stop counts even if the board is not there to hear it. */
    if (!device_connected(device))
        standstill_note_refusal(device, request);
    if (done)
        done(context, device, &problem);
}
