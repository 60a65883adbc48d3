/* An examination as clients and reports see it: the object of `exam.get`. */
#pragma once

#include "model/exam/exam.h"

enum exam_detail {
    EXAM_LATEST,       /* its latest results, as in a listing */
    EXAM_LATEST_DRAWN, /* also its steps, its protocol, and what is drawn on its traces */
    EXAM_ALL_VERSIONS, /* also the bulk: every version, the dips and the spectrum */
};

/* Adds only its id, kind and title. */
void exam_describe_briefly(const struct stored_exam *stored, cJSON *json);

/* These three block, so they belong in a database job. The caller deletes *json, also after a failure. */
int exam_describe(struct db *db, const struct stored_exam *stored, enum exam_detail detail, cJSON **json);
int exam_describe_by_id(struct db *db, int64_t id, cJSON **json);
/* As an entry of `versions`; NULL where it has none. */
int exam_describe_latest_version(struct db *db, const struct stored_exam *stored, cJSON **json);

/* The same object, without the database, for one whose results are not stored yet. To clients that is still
 * running, even if its steps have ended. The code and the name of its session's subject may be NULL. */
cJSON *exam_describe_running(const struct exam *exam, const char *subject, const char *subject_name);
