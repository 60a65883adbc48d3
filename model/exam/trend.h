/* A subject's results over time: the series of `exam.trend`. */
#pragma once

#include <cjson/cJSON.h>

#include "storage/db.h"

/* Appends the series to a list. `kind` is NULL for all kinds. It blocks. */
int exam_list_trend(struct db *db, const char *subject, const char *kind, cJSON *series);
