#include "files/task.h"

#include <errno.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "base/calendar.h"
#include "base/clock.h"
#include "base/number.h"
#include "base/rule.h"
#include "base/text.h"
#include "model/file_task.h"
#include "storage/disk_reserve.h"

enum { PROGRESS_EVERY_MS = 200, MAX_NOTES = 32 };

int task_fail(struct task *task, const char *reason, const char *format, ...)
{
    if (task->problem.reason)
        return -EINVAL;
    char message[sizeof task->problem.message];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    text_clean(task->problem.message, sizeof task->problem.message, message, strlen(message));
    task->problem.reason = reason;
    return -EINVAL;
}

int task_check_storage(struct task *task, int status)
{
    if (status < 0)
        task_fail(task, status == -ENOSPC ? "disk_full" : "storage_error", "%s", db_error(&task->db));
    return status;
}

void task_note(struct task *task, const char *format, ...)
{
    char note[sizeof task->problem.message], clean[sizeof note];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(note, sizeof note, format, arguments);
    va_end(arguments);
    text_clean(clean, sizeof clean, note, strlen(note));
    if (cJSON_GetArraySize(task->notes) < MAX_NOTES)
        cJSON_AddItemToArray(task->notes, cJSON_CreateString(clean));
}

void task_tell(cJSON *line)
{
    char *text = cJSON_PrintUnformatted(line);
    if (!text || puts(text) < 0 || fflush(stdout) != 0)
        exit(EXIT_FAILURE);
    free(text);
    cJSON_Delete(line);
}

int task_progress(struct task *task, double share)
{
    int64_t now_ms = monotonic_ms();
    if (now_ms < task->progress_due_ms)
        return 0;
    task->progress_due_ms = now_ms + PROGRESS_EVERY_MS;
    cJSON *line = cJSON_CreateObject();
    cJSON_AddNumberToObject(line, "progress", floor(share * 1000) / 1000);
    task_tell(line);
    if (disk_spare_bytes(HELPER_FILE_FD) >= 0)
        return 0;
    return task_fail(
        task, "disk_full",
        "what is free on the database's disk is kept for recording; make room, or take a shorter range");
}

const char *task_text(struct task *task, const char *name, size_t longest, const char *fallback)
{
    cJSON *param = cJSON_DetachItemFromObjectCaseSensitive(task->params, name);
    const char *text = cJSON_GetStringValue(param);
    cJSON_AddItemToArray(task->taken, param);
    if (text && strlen(text) > longest)
        task_fail(task, "invalid_params", "`%s` is longer than %zu bytes", name, longest);
    return text && text[0] && strlen(text) <= longest ? text : fallback;
}

bool task_flag(struct task *task, const char *name)
{
    const char *text =
        task_text(task, name, NUMBER_SIZE, cJSON_HasObjectItem(task->params, name) ? "true" : "false");
    if (strcasecmp(text, "true") == 0 || strcmp(text, "1") == 0)
        return true;
    if (strcasecmp(text, "false") != 0 && strcmp(text, "0") != 0)
        task_fail(task, "invalid_params", "`%s` must be true or false", name);
    return false;
}

double task_number(struct task *task, const char *name, double min, double max, double fallback)
{
    const char *text = task_text(task, name, NUMBER_SIZE, NULL);
    if (!text)
        return fallback;

    struct rule rule = rule_between(VALUE_NUMBER, min, max);
    cJSON value = {.type = cJSON_Number};
    if (number_parse(text, &value.valuedouble) && rule_allows(&rule, &value))
        return value.valuedouble;
    task_fail(task, "invalid_params", "`%s` must be a number from %g to %g", name, min, max);
    return fallback;
}

int64_t task_time(struct task *task, const char *name)
{
    const char *text = task_text(task, name, 64, NULL);
    double seconds;
    struct moment moment;
    if (!text)
        return TIME_NONE;
    if (number_parse(text, &seconds) && fabs(seconds) < 1e11)
        return llround(seconds * 1e6);
    if (calendar_parse(text, strlen(text), &moment) && moment.has_date && moment.day[0] == moment.day[1]) {
        int64_t t_us = (moment.day[0] * (int64_t)CALENDAR_DAY_S - moment.zone_s) * 1000000 + moment.clock_us;
        return moment.has_zone ? t_us : calendar_local_to_utc(t_us);
    }
    task_fail(task, "invalid_params",
              "`%s` must be seconds since the Unix epoch, or a time like 2024-01-31T14:05:00", name);
    return TIME_NONE;
}

int task_check_params(struct task *task)
{
    if (task->params->child)
        task_fail(task, "invalid_params", "`%.64s` is not a parameter here, or is given twice",
                  task->params->child->string);
    return task->problem.reason ? -EINVAL : 0;
}
