/* From an examination's stored samples to one version of its results. All of it blocks: for database jobs. */
#pragma once

#include "model/exam/exam.h"

/* Sets *outcome to {valid, reason, message, results, points, lines, phases, traces}. `moved` is an object of
 * times by the point's name, or NULL. Returns -EINVAL with a problem if a needed channel or a named point
 * does not exist, or the span is too long; an examination that ended early just comes out invalid. */
int exam_evaluate(struct db *db, const struct exam *exam, const cJSON *moved, cJSON **outcome,
                  struct problem *problem);

/* Adds the version. The first also leaves a marker in the session at the start of each phase. */
int exam_keep_version(struct db *db, const struct exam *exam, const cJSON *outcome, const char *actor,
                      int64_t now_us);
