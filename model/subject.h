/* What a subject's code and particulars must be, and a subject as clients see it. */
#pragma once

#include <cjson/cJSON.h>
#include <stdint.h>

#include "base/problem.h"
#include "storage/subjects.h"

/* In characters. */
enum { SUBJECT_MAX_CODE = 128, SUBJECT_MAX_NAME = 200, SUBJECT_MAX_NOTE = 10000 };
enum { SUBJECT_MAX_CODE_BYTES = 4 * SUBJECT_MAX_CODE }; /* in UTF-8 */

/* For a code that is about to be stored, under the parameter `subject`. NULL and "" mean no subject. */
bool subject_check_code(const char *code, struct problem *problem);
/* NULL and "" mean that none is known. */
bool subject_check_birth_date(const char *text, int64_t now_us, struct problem *problem);

/* A subject_visitor that fills an object. */
int subject_describe(void *json, const struct subject *subject);

/* These two block. */

/* Appends the other subjects' codes that differ from this one only in letter case or surrounding spaces. */
int subject_list_similar(struct db *db, const char *code, cJSON *list);
/* Sets them as `similar_subjects`, in the result of a call that may have made a subject by naming it. It does
 * nothing where there are none, or `code` is NULL or "". */
int subject_put_similar(struct db *db, const char *code, cJSON *result);
