#include "daemon/exams/board_settings.h"

#include <string.h>

#include "base/json.h"
#include "base/memory.h"

enum { LINE_SIZE = 256 };
static const char RESTORER[] = "the examination's end";

static void remember_settings(const struct device *device, const cJSON *request, cJSON *former)
{
    const cJSON *wanted;
    cJSON_ArrayForEach (wanted, request) {
        const struct field *field = field_find(device->controls, wanted->string);
        const cJSON *present = json_member(device->status, wanted->string);
        bool is_setting = field && field->type != FIELD_ACTION && present && !cJSON_IsNull(present);
        if (is_setting && !cJSON_Compare(present, wanted, true) && !json_member(former, wanted->string))
            json_set(former, wanted->string, cJSON_Duplicate(present, true));
    }
}

void board_set(struct run *run, const char *control, control_done done)
{
    char text[LINE_SIZE];
    exam_expand(control, run->words, text, sizeof text);
    cJSON *request = allocated(cJSON_Parse(text));
    remember_settings(run->device, request, exam_course(&run->exam, "restore"));
    device_control(run->device, request, run->call ? rpc_caller(run->call)->name : run->exam.actor, done,
                   run);
    cJSON_Delete(request);
}

/* Whatever starts or stops a measurement is in the driver's `stop`, and is never put back. */
static void forget_actions(const struct driver *driver, cJSON *settings)
{
    cJSON *stop = driver->has_lasers ? cJSON_Parse(driver->stop) : NULL;
    const cJSON *key;
    cJSON_ArrayForEach (key, stop)
        cJSON_DeleteItemFromObjectCaseSensitive(settings, key->string);
    cJSON_Delete(stop);
}

static void send_settings(struct device *device, cJSON *settings)
{
    forget_actions(device->driver, settings);
    if (settings->child)
        device_control(device, settings, RESTORER, NULL, NULL);
}

void board_owe(struct exams *exams, const struct exam *exam)
{
    const cJSON *former = exam_course(exam, "restore");
    if (former && former->child)
        json_set(exams->owed, exam->device, cJSON_Duplicate(former, true));
}

void board_pay(struct exams *exams, struct device *device)
{
    if (device->link != LINK_CONNECTED)
        return;
    cJSON *settings = cJSON_DetachItemFromObjectCaseSensitive(exams->owed, device->name);
    /* Somebody has pressed play since, and another mode could light another laser. */
    if (settings && !device->lasers_on)
        send_settings(device, settings);
    cJSON_Delete(settings);
}

void board_restore(struct run *run)
{
    struct device *device = run->device;
    cJSON *former = exam_course(&run->exam, "restore");
    board_move_body(run, run->exam.kind->demo_rest);
    if (device && (former->child || exam_course(&run->exam, "interruption")))
        device_lasers_off(device, RESTORER, NULL, NULL);
    if (device && device->link == LINK_CONNECTED)
        send_settings(device, former);
    else
        board_owe(run->exams, &run->exam);
    cJSON_DeleteItemFromObjectCaseSensitive(run->exam.course, "restore");
}

void board_move_body(struct run *run, const char *line)
{
    struct demo *demo = run->exams->daemon->demo;
    const struct device *device = run->device;
    char text[LINE_SIZE];
    if (!demo || !device || !line || run->exams->stopping)
        return;
    exam_expand(line, run->words, text, sizeof text);
    run->exams->daemon->set_body(demo, device->parent ? device->parent->name : device->name, text);
}
