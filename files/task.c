#include "files/task.h"

#include <errno.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/text.h"
#include "files/size_limit.h"
#include "model/file_task.h"
#include "storage/disk_reserve.h"

/* These are choices. Progress is rounded down to a thousandth, which keeps its lines short. */
enum { PROGRESS_EVERY_MS = 200, PROGRESS_STEPS = 1000, MAX_NOTES = 32 };

/* Messages quote files and parameters, which may hold any bytes. */
static void clean_message(char clean[PROBLEM_MESSAGE_SIZE], const char *message)
{
    text_clean(clean, PROBLEM_MESSAGE_SIZE, message, strlen(message));
}

int task_fail_with(struct task *task, const struct problem *problem)
{
    if (!task->problem.reason) {
        task->problem = *problem;
        clean_message(task->problem.message, problem->message);
    }
    return -EINVAL;
}

int task_fail(struct task *task, const char *reason, const char *format, ...)
{
    struct problem problem;
    va_list arguments;
    va_start(arguments, format);
    problem_vset(&problem, reason, format, arguments);
    va_end(arguments);
    return task_fail_with(task, &problem);
}

int task_check_storage(struct task *task, int status)
{
    if (status < 0) {
        const char *reason = status == -ENOSPC ? "disk_full" : "storage_error";
        task_fail(task, reason, "%s", db_error(&task->db));
    }
    return status;
}

void task_note(struct task *task, const char *format, ...)
{
    if (cJSON_GetArraySize(task->notes) >= MAX_NOTES)
        return;

    char note[PROBLEM_MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(note, sizeof note, format, arguments);
    va_end(arguments);

    char clean[PROBLEM_MESSAGE_SIZE];
    clean_message(clean, note);
    cJSON_AddItemToArray(task->notes, cJSON_CreateString(clean));
}

void task_take_notes(struct task *task, const struct notes *notes)
{
    for (size_t i = 0; i < notes->count; i++)
        task_note(task, "%s", notes->texts[i]);
}

void task_send(cJSON *line)
{
    char *text = cJSON_PrintUnformatted(line);
    if (!text)
        exit(EXIT_FAILURE);
    if (puts(text) < 0 || fflush(stdout) != 0)
        exit(EXIT_FAILURE);
    free(text);
    cJSON_Delete(line);
}

void task_send_number(const char *key, double number)
{
    cJSON *line = cJSON_CreateObject();
    cJSON_AddNumberToObject(line, key, number);
    task_send(line);
}

int task_fail_for_reserve(struct task *task)
{
    return task_fail(task, "disk_full",
                     "what is free on the database's disk is kept for recording; "
                     "make room, or take a shorter range");
}

int task_fail_writing(struct task *task)
{
    const char *reason = errno == ENOSPC ? "disk_full" : "write_failed";
    return task_fail(task, reason, "cannot write a file beside the database: %s", strerror(errno));
}

int task_close_file(struct task *task, FILE *file, int status)
{
    bool is_whole = !ferror(file);
    bool is_closed = fclose(file) == 0;
    if (status == 0 && (!is_whole || !is_closed))
        return task_fail_writing(task);
    return status;
}

void task_begin_stage(struct task *task, double from, double to)
{
    task->share_before = from;
    task->share_after = 1 - to;
}

int task_progress(struct task *task, double share)
{
    if (disk_spare_bytes(HELPER_FILE_FD) < 0)
        return task_fail_for_reserve(task);
    size_limit_renew();

    int64_t now_ms = monotonic_ms();
    if (now_ms >= task->progress_due_ms) {
        task->progress_due_ms = now_ms + PROGRESS_EVERY_MS;
        double of_whole = task->share_before + share * (1 - task->share_before - task->share_after);
        task_send_number("progress", floor(of_whole * PROGRESS_STEPS) / PROGRESS_STEPS);
    }
    return 0;
}
