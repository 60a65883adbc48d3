/* What clients see of an examination while it is under way. */
#pragma once

#include "daemon/exams/run.h"

/* The object of `exam.get`. */
cJSON *run_describe(const struct run *run);
/* Adds the traces, the steps so far, the plan and the present step to a description from the database. */
void run_add_progress(const struct run *run, cJSON *json);
/* Sends the `exam` notification if the step looks different from when it was last sent. */
void run_notify_if_changed(struct run *run);
