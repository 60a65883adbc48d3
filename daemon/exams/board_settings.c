#include "daemon/exams/board_settings.h"

#include <stdio.h>
#include <string.h>

#include "base/json.h"
#include "base/memory.h"

/* Who the session's events name for restoring. */
static const char RESTORED_BY[] = "the examination's end";

struct pending_restore {
    char device[EXAM_TEXT_SIZE];
    struct control_list settings;
    LIST_ENTRY(pending_restore) entry;
};

static cJSON *make_request(const struct exam_step *step, const char *sensor_socket)
{
    cJSON *request = allocated(cJSON_CreateObject());
    for (const struct control_value *control = step->controls; control->name; control++) {
        char name[EXAM_TEXT_SIZE];
        if (step->controls_sensor)
            snprintf(name, sizeof name, "%s_%s", sensor_socket, control->name);
        else
            snprintf(name, sizeof name, "%s", control->name);
        cJSON_AddItemToObject(request, name, control_value_to_json(control));
    }
    return request;
}

/* Where several steps change one setting, its value before the first is the one to restore. */
static void note_former_settings(const struct device *device, const cJSON *request,
                                 struct control_list *former)
{
    const cJSON *wanted;
    cJSON_ArrayForEach (wanted, request) {
        const struct field *field = field_find(device->controls, wanted->string);
        const cJSON *present = json_member(device->status, wanted->string);
        if (!field || field->type == FIELD_ACTION || !present)
            continue;

        bool changes = !cJSON_Compare(present, wanted, true);
        if (changes && !control_list_has(former, wanted->string))
            control_list_add_member(former, present);
    }
}

void send_step_controls(struct run *run, const struct exam_step *step, control_done done)
{
    const char *who = run->exam.actor;
    if (run->waiting_call)
        who = rpc_caller(run->waiting_call)->name;

    cJSON *request = make_request(step, run->sensor_socket);
    note_former_settings(run->device, request, &run->exam.course.former_settings);
    device_control(run->device, request, who, done, run);
    cJSON_Delete(request);
}

/* The controls that light or stop a laser are those of the driver's `stop`. They are never restored. */
static void remove_laser_controls(const struct driver *driver, cJSON *request)
{
    if (!driver->has_lasers)
        return;

    cJSON *stop = cJSON_Parse(driver->stop);
    const cJSON *control;
    cJSON_ArrayForEach (control, stop)
        cJSON_DeleteItemFromObjectCaseSensitive(request, control->string);
    cJSON_Delete(stop);
}

static void send_former_settings(struct device *device, const struct control_list *settings)
{
    cJSON *request = control_list_to_json(settings);
    remove_laser_controls(device->driver, request);
    if (cJSON_GetArraySize(request) > 0)
        device_control(device, request, RESTORED_BY, NULL, NULL);
    cJSON_Delete(request);
}

void restore_board_settings(struct run *run)
{
    struct device *device = run->device;
    struct course *course = &run->exam.course;

    bool has_changed_board = course->former_settings.count > 0;
    if (device && (has_changed_board || course_is_interrupted(course)))
        device_lasers_off(device, RESTORED_BY, NULL, NULL);

    if (device && device->link == LINK_CONNECTED)
        send_former_settings(device, &course->former_settings);
    else
        add_pending_restore(run->exams, &run->exam);

    control_list_free(&course->former_settings);
    course->controls_board = false;
}

static struct pending_restore *find_pending(struct exams *exams, const char *device)
{
    struct pending_restore *pending;
    LIST_FOREACH (pending, &exams->pending_restores, entry) {
        if (strcmp(pending->device, device) == 0)
            return pending;
    }
    return NULL;
}

static void free_pending(struct pending_restore *pending)
{
    control_list_free(&pending->settings);
    free(pending);
}

void add_pending_restore(struct exams *exams, const struct exam *exam)
{
    if (exam->course.former_settings.count == 0)
        return;

    struct pending_restore *pending = find_pending(exams, exam->device);
    if (!pending) {
        pending = NEW(struct pending_restore);
        snprintf(pending->device, sizeof pending->device, "%s", exam->device);
        LIST_INSERT_HEAD(&exams->pending_restores, pending, entry);
    }
    control_list_free(&pending->settings);
    pending->settings = control_list_copy(&exam->course.former_settings);
}

void apply_pending_restore(struct exams *exams, struct device *device)
{
    if (device->link != LINK_CONNECTED)
        return;
    struct pending_restore *pending = find_pending(exams, device->name);
    if (!pending)
        return;

    /* It leaves the list first, since a control changes the device and so leads here again. */
    LIST_REMOVE(pending, entry);
    /* If somebody has pressed play meanwhile, restoring the mode could light another laser. */
    if (!device->lasers_on)
        send_former_settings(device, &pending->settings);
    free_pending(pending);
}

void free_pending_restores(struct exams *exams)
{
    struct pending_restore *pending = LIST_FIRST(&exams->pending_restores);
    while (pending) {
        struct pending_restore *next = LIST_NEXT(pending, entry);
        free_pending(pending);
        pending = next;
    }
    LIST_INIT(&exams->pending_restores);
}
