/* Where the samples begin that an examination's results may use. While it is being prepared, the sensor is
 * moved and the subject is not at rest. */
#pragma once

#include "model/exam/exam.h"

/* For a guided examination: the start of its first rest, or else the end of its preparation. It is the
 * examination's own start if it did not come that far, or was not guided. */
int64_t exam_rest_start_us(const struct exam *exam);

/* A stored session may hold a guided examination of the same kind and device. This gives the start of its
 * rest if that lies within the span, and else TIME_NONE. Blocks. */
int exam_find_guided_rest(struct db *db, const struct exam *exam, int64_t from_us, int64_t to_us,
                          int64_t *rest_us);
