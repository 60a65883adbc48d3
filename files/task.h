/* The helper's one task: its parameters, its database, and what it tells the daemon. */
#pragma once

#include <cjson/cJSON.h>

#include "storage/db.h"

struct task {
    const char *database_path, *actor;
    const char **spo2_drivers; /* ends with NULL */
    cJSON *params;             /* those not yet taken */
    cJSON *taken;
    struct db db;
    cJSON *result, *notes;
    struct problem problem; /* the first failure */
    int64_t progress_due_ms;
};

int task_export(struct task *task);
int task_import(struct task *task);
int task_report(struct task *task);

/* Returns -EINVAL. Only the first failure is kept, so a series of steps may be checked once. */
int task_fail(struct task *task, const char *reason, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
/* Passes on the status of a call to storage/, and explains a failure. */
int task_check_storage(struct task *task, int status);
void task_note(struct task *task, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* Cheap to call often. Fails when the disk is so full that going on would endanger a recording. */
int task_progress(struct task *task, double share);
/* Sends a line to the daemon, and frees it. */
void task_tell(cJSON *line);

/* Each takes a parameter. A bad value fails the task; one that is left out or empty gives the fallback. */
const char *task_text(struct task *task, const char *name, size_t longest, const char *fallback);
bool task_flag(struct task *task, const char *name);
double task_number(struct task *task, const char *name, double min, double max, double fallback);
/* Seconds since the Unix epoch, or a date with a time. TIME_NONE if left out. */
int64_t task_time(struct task *task, const char *name);
/* Fails if a parameter was bad, or is one that nothing took. */
int task_check_params(struct task *task);
