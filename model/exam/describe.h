/* An examination as clients and reports see it. */
#pragma once

#include "model/exam/exam.h"

enum exam_detail { EXAM_LATEST, EXAM_ALL_VERSIONS };
int exam_describe(struct db *db, const struct stored_exam *stored, enum exam_detail detail, cJSON **json);
int exam_describe_by_id(struct db *db, int64_t id, cJSON **json);
