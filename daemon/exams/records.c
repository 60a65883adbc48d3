#include "daemon/exams/records.h"

#include <inttypes.h>
#include <stdio.h>

#include "base/memory.h"
#include "daemon/support/database.h"
#include "daemon/support/log.h"
#include "storage/saved.h"

struct course_record {
    struct database_job job;
    struct exam exam;
};

static int write_course(struct database_job *job, struct db *db)
{
    struct course_record *record = (struct course_record *)job;
    return exam_store(db, &record->exam);
}

static void on_course_written(struct database_job *job, int status)
{
    struct course_record *record = (struct course_record *)job;
    exam_free(&record->exam);
    database_job_free(job, status);
}

void record_course(struct exams *exams, const struct exam *exam)
{
    struct course_record *record = NEW(struct course_record);
    record->exam = exam_copy(exam);
    database_record(exams->daemon->database, &record->job, write_course, on_course_written);
}

struct note_record {
    struct database_job job;
    const char *kind;
    char name[sizeof "-9223372036854775808"];
    char *json; /* or NULL */
};

static int write_note(struct database_job *job, struct db *db)
{
    const struct note_record *record = (struct note_record *)job;
    return saved_put(db, record->kind, record->name, record->json);
}

static void on_note_written(struct database_job *job, int status)
{
    struct note_record *record = (struct note_record *)job;
    cJSON_free(record->json);
    database_job_free(job, status);
}

void record_note(struct exams *exams, const char *kind, int64_t exam_id, const cJSON *note)
{
    struct note_record *record = NEW(struct note_record);
    record->kind = kind;
    snprintf(record->name, sizeof record->name, "%" PRId64, exam_id);
    if (note)
        record->json = allocated(cJSON_PrintUnformatted(note));
    database_record(exams->daemon->database, &record->job, write_note, on_note_written);
}

static int append_note(void *notes, const char *name, const char *json)
{
    (void)name;
    cJSON_AddItemToArray(notes, cJSON_Parse(json));
    return 0;
}

void load_notes(struct exams *exams, const char *kind, cJSON *notes)
{
    struct db *db = database_startup(exams->daemon->database);
    if (saved_list(db, kind, append_note, notes) < 0)
        log_error("cannot read what the examinations of the last run left to do: %s", db_error(db));
}

struct commit {
    struct database_job job;
    void (*done)(void *context);
    void *context;
};

static int write_nothing(struct database_job *job, struct db *db)
{
    (void)job;
    (void)db;
    return 0;
}

/* A failure needs no word here: the recorder raises the disk's fault, and the records wait. */
static void on_committed(struct database_job *job, int status)
{
    struct commit *commit = (struct commit *)job;
    (void)status;
    commit->done(commit->context);
    free(commit);
}

void commit_records(struct exams *exams, void (*done)(void *context), void *context)
{
    struct commit *commit = NEW(struct commit);
    commit->done = done;
    commit->context = context;
    database_write(exams->daemon->database, &commit->job, write_nothing, on_committed);
}

struct held_reply {
    struct rpc_call *call;
    cJSON *reply;
};

static void send_reply(void *context)
{
    struct held_reply *held = context;
    rpc_reply(held->call, held->reply);
    free(held);
}

void reply_when_committed(struct exams *exams, struct rpc_call *call, cJSON *reply)
{
    struct held_reply *held = NEW(struct held_reply);
    *held = (struct held_reply){.call = call, .reply = reply};
    commit_records(exams, send_reply, held);
}
