/* A device's queue of requests. The first is with the driver until the board confirms or refuses it. */
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "daemon/devices/internal.h"

enum { MAX_QUEUED = 64 };
static const double DEFAULT_LIMIT_S = 3;

struct control {
    cJSON *request;
    char who[64];
    control_done done;
    void *context;
    enum { WAITING, RUNNING, ENDED } stage;
    bool outlasts_link;
    int64_t deadline_us;
    struct problem problem;
    STAILQ_ENTRY(control) entry;
};

static struct control *running(const struct device *device)
{
    struct control *control = STAILQ_FIRST(&device->queue);
    return control && control->stage == RUNNING ? control : NULL;
}

const cJSON *device_control_request(const struct device *device)
{
    return running(device) ? running(device)->request : NULL;
}

void device_control_outlast(struct device *device, double seconds)
{
    struct control *control = running(device);
    if (!control)
        return;
    control->outlasts_link = true;
    control->deadline_us = device->uptime_us + (int64_t)(seconds * US_PER_S);
}

void device_control_done(struct device *device)
{
    if (running(device))
        running(device)->stage = ENDED;
}

void device_control_fail(struct device *device, const char *reason, const char *format, ...)
{
    struct control *control = running(device);
    if (!control)
        return;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(control->problem.message, sizeof control->problem.message, format, arguments);
    va_end(arguments);
    control->problem.reason = reason;
    control->stage = ENDED;
}

void control_cancel_others(struct device *device, const cJSON *kept, const char *reason, const char *message)
{
    struct control *control;
    STAILQ_FOREACH (control, &device->queue, entry) {
        if (control->stage == ENDED || cJSON_Compare(control->request, kept, true))
            continue;
        problem_set(&control->problem, reason, "%s", message);
        control->stage = ENDED;
    }
}

void control_cancel_all(struct device *device, const char *reason, const char *message)
{
    control_cancel_others(device, NULL, reason, message);
}

void control_note_link_lost(struct device *device)
{
    if (!running(device) || !running(device)->outlasts_link)
        control_cancel_all(device, "device_absent", "the link was lost before the board answered");
}

void control_check_deadline(struct device *device)
{
    if (running(device) && device->uptime_us > running(device)->deadline_us)
        device_control_fail(device, "timeout", "%s did not confirm the command; check the link and try again",
                            device->name);
}

static bool check_connected(const struct device *device, struct problem *problem)
{
    const char *why = device->problem.reason ? device->problem.message : device->progress;
    return device->link == LINK_CONNECTED ||
           problem_set(problem, "device_absent", "%s is not connected: %s", device->name,
                       why ? why : "wait for the board to answer");
}

static bool check_request(const struct device *device, const cJSON *request, struct problem *problem)
{
    const cJSON *value;
    cJSON_ArrayForEach (value, request) {
        const struct field *field = field_find(device->controls, value->string);
        if (!field) {
            char names[300] = "";
            field_list_names(device->controls, names, sizeof names);
            return problem_invalid(problem, value->string, "%s has no control \"%.40s\"; it has %s",
                                   device->name, value->string, names[0] ? names : "none");
        }
        if (!field_check(field, value, problem))
            return false;
    }
    return true;
}

static void start(struct device *device, struct control *control)
{
    double limit_s = device->driver->control_limit_s > 0 ? device->driver->control_limit_s : DEFAULT_LIMIT_S;
    control->deadline_us = device->uptime_us + (int64_t)(limit_s * US_PER_S);
    /* Checked again, since the board may have gone or described itself anew while this waited. */
    bool fit = check_connected(device, &control->problem) &&
               check_request(device, control->request, &control->problem);
    control->stage = fit && control->request->child ? RUNNING : ENDED;
    if (control->stage != RUNNING)
        return;
    device->timeline.not_before_us = device->uptime_us;
    device->driver->control(device, control->request);
}

static void finish(struct device *device, struct control *control)
{
    STAILQ_REMOVE_HEAD(&device->queue, entry);
    device->queue_length--;
    if (!control->problem.reason && control->request->child) {
        char *text = cJSON_PrintUnformatted(control->request);
        device_event(device, "control", "%s set %s", control->who, text ? text : "");
        cJSON_free(text);
    }
    if (control->done)
        control->done(control->context, device, control->problem.reason ? &control->problem : NULL);
    cJSON_Delete(control->request);
    free(control);
}

bool control_advance(struct device *device)
{
    struct control *control = STAILQ_FIRST(&device->queue);
    if (!control || control->stage == RUNNING)
        return false;
    if (control->stage == WAITING)
        start(device, control);
    else
        finish(device, control);
    return true;
}

void control_enqueue(struct device *device, const cJSON *request, const char *who, control_done done,
                     void *context)
{
    struct control *control = NEW(struct control);
    control->request = allocated(cJSON_Duplicate(request, true));
    snprintf(control->who, sizeof control->who, "%s", who);
    control->done = done;
    control->context = context;
    STAILQ_INSERT_TAIL(&device->queue, control, entry);
    device->queue_length++;
    link_settle(device);
}

static bool check_room(const struct device *device, struct problem *problem)
{
    return device->queue_length < MAX_QUEUED ||
           problem_set(problem, "device_busy", "%d commands are waiting for %s; wait for their answers",
                       MAX_QUEUED, device->name);
}

void device_control(struct device *device, const cJSON *request, const char *who, control_done done,
                    void *context)
{
    struct problem problem;
    /* Whoever speaks to a lost board has taken over: what it was doing must not resume. */
    if (request->child)
        device->resume_until_us = 0;
    bool described = device->controls || device->link == LINK_CONNECTED;
    if ((!described || check_request(device, request, &problem)) && check_connected(device, &problem) &&
        check_room(device, &problem))
        control_enqueue(device, request, who, done, context);
    else if (done)
        done(context, device, &problem);
}
