/* An examination as it is stored and as clients see it.
 *
 * Its `course` is a JSON object that holds all that a computation needs beside the samples:
 *   params        every parameter's value
 *   channels      the user's choice of a channel for some inputs
 *   steps         [{name, title, part, from, to}], as they were gone through; the present one has no `to`
 *   parts         [{name, from, to}], the limbs or tasks that were finished
 *   interruption  {reason, message}, if it ended early
 *   restore       the board's former settings, while it runs */
#pragma once

#include "model/exam/kind.h"
#include "storage/exams.h"

enum { EXAM_TEXT_SIZE = 260 }; /* 64 characters of UTF-8 */

struct exam {
    int64_t id, session_id;
    const struct exam_kind *kind;
    const char *state; /* static: "running", "complete" or "aborted" */
    char device[EXAM_TEXT_SIZE], site[EXAM_TEXT_SIZE], side[8], actor[EXAM_TEXT_SIZE];
    int64_t start_us, end_us;
    cJSON *course; /* owned */
};

/* These block, so they belong in a database job. */
int exam_load(struct db *db, int64_t id, struct exam *exam);
int exam_from_stored(struct db *db, const struct stored_exam *stored, struct exam *exam);
/* Creates it if its id is 0. */
int exam_store(struct db *db, struct exam *exam);

int exam_visit(struct db *db, int64_t id, exam_visitor *visit, void *context);

struct exam exam_copy(const struct exam *exam);
cJSON *exam_course(const struct exam *exam, const char *member);
void exam_interrupt(struct exam *exam, const char *state, const char *reason, const char *message);
