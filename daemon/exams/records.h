/* What a guided examination stores as it goes, so that the daemon's next run can finish what a crash cut
 * short. These records reach the disk in their order, and outlast a disk that is failing. */
#pragma once

#include "api/rpc/rpc.h"
#include "daemon/exams/internal.h"

void record_course(struct exams *exams, const struct exam *exam);

/* A note on an examination, as a saved setting of this static kind. It outlasts the examination's session,
 * since it concerns a cuff or a board. NULL removes it. */
void record_note(struct exams *exams, const char *kind, int64_t exam_id, const cJSON *note);
/* Appends the notes of a kind to an array. Blocks, so it is for start-up. */
void load_notes(struct exams *exams, const char *kind, cJSON *notes);

/* Has all records so far committed at once. `done` is called when they are on the disk, or the disk has
 * failed, and never inside this call. */
void commit_records(struct exams *exams, void (*done)(void *context), void *context);
/* The same, to answer a call. Takes `reply`. */
void reply_when_committed(struct exams *exams, struct rpc_call *call, cJSON *reply);
