/* The stored values that a report is made from, as text to be hashed. No word of the program is among them,
 * so a release that words or draws a report differently gives the same text. */
#pragma once

#include <stdint.h>
#include <stdio.h>

#include "storage/db.h"

/* Those of one examination, or with an `exam_id` of 0 those of the whole session. The caller checks `out`
 * for errors. */
int report_data_write(struct db *db, int64_t session_id, int64_t exam_id, FILE *out);
/* Those of the clinic, and the visit's comment where there is a `day`. `subject` and `day` may be NULL. */
int report_data_write_heading(struct db *db, const char *subject, const char *day, FILE *out);
