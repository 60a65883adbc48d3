/* No result may rest on samples from both sides of a change of scale. These functions block. */
#pragma once

#include "model/exam/evaluate.h"

/* Withdraws those results of a fresh evaluation. */
int exam_withdraw_rescaled(struct db *db, const struct exam_data *data, struct evaluation *evaluation);

/* A stored version is never changed, and one from before that check may hold such results. This adds a
 * warning to its JSON. */
int exam_warn_if_rescaled(struct db *db, const struct stored_exam *stored, cJSON *version);
/* The calibration values and settings that gave a version's first trace its scale. The caller deletes
 * *values. */
int exam_read_scale(struct db *db, const struct stored_exam *stored, const cJSON *version, cJSON **values);
