/* Two visits of a subject side by side: the object of `visit.compare`. */
#pragma once

#include <cjson/cJSON.h>

#include "model/visit.h"
#include "storage/db.h"
#include "storage/exams.h"

/* Adds `pairs` and `unpaired` to `json`. It blocks. */
int visits_compare(struct db *db, const char *subject, const struct visit_day *first,
                   const struct visit_day *second, cJSON *json);

/* A trend compares its neighbouring examinations in the same way, with these two. */

/* The description with its `scale`. It blocks. The caller deletes *json, also after a failure. */
int exam_describe_for_comparing(struct db *db, const struct stored_exam *stored, cJSON **json);
/* Appends the reasons why a change from one to the other may not be the subject's. `differences` are those of
 * exam_protocol_differences(). */
void exam_warn_of_differences(const cJSON *first, const cJSON *second, const cJSON *differences,
                              cJSON *warnings);
