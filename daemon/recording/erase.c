/* Deletes a session in short jobs, between which the writer goes on recording. */
#include "storage/erase.h"

#include <inttypes.h>

#include "api/server/server.h"
#include "base/memory.h"
#include "daemon/recording/internal.h"
#include "storage/sessions.h"

struct erasure {
    struct database_job job;
    struct recorder *recorder;
    int64_t id;
    bool finished;
    recording_done *done;
    void *context;
};

static int hide_session(struct database_job *job, struct db *db)
{
    return session_erase_begin(db, ((struct erasure *)job)->id);
}

static int erase_some(struct database_job *job, struct db *db)
{
    return session_erase_step(db, &((struct erasure *)job)->finished);
}

static void finish(struct database_job *job, int status)
{
    struct erasure *erasure = (struct erasure *)job;
    struct recorder *recorder = erasure->recorder;
    struct problem problem = {0};
    if (status < 0)
        problem_from_job(&problem, job, status, erasure->id);
    if (!recorder->stopping)
        health_measure(recorder, NULL, NULL);
    if (erasure->done)
        erasure->done(erasure->context, erasure->id, status < 0 ? &problem : NULL);
    free(erasure);
    recorder_release(recorder);
}

static void continue_erasing(struct database_job *job, int status)
{
    struct erasure *erasure = (struct erasure *)job;
    struct database *database = erasure->recorder->daemon->database;
    if (status < 0 || erasure->recorder->stopping) {
        finish(job, status);
    } else if (!erasure->finished) {
        database_write(database, job, erase_some, continue_erasing);
    } else {
        /* One more step, with nothing left to do, completes once the WAL has been emptied. */
        writer_scrub_wal(database_writer(database));
        database_write(database, job, erase_some, finish);
    }
}

static void on_hidden(struct database_job *job, int status)
{
    struct erasure *erasure = (struct erasure *)job;
    if (status == 0 && !erasure->recorder->stopping) {
        cJSON *params = cJSON_CreateObject();
        cJSON_AddNumberToObject(params, "id", (double)erasure->id);
        server_notify(erasure->recorder->daemon->server, "session_deleted", params);
    }
    continue_erasing(job, status);
}

static struct erasure *new_erasure(struct recorder *recorder)
{
    struct erasure *erasure = NEW(struct erasure);
    erasure->recorder = recorder;
    recorder_hold(recorder);
    return erasure;
}

void recorder_erase(struct recorder *recorder, int64_t id, recording_done *done, void *context)
{
    if (recorder_session_now(recorder, id) != TIME_NONE) {
        struct problem problem = {0};
        problem_set(&problem, "session_recording", "session %" PRId64 " is still recording; stop it first",
                    id);
        if (done)
            done(context, id, &problem);
        return;
    }
    struct erasure *erasure = new_erasure(recorder);
    erasure->id = id;
    erasure->done = done;
    erasure->context = context;
    database_write(recorder->daemon->database, &erasure->job, hide_session, on_hidden);
}

void recorder_resume_erasing(struct recorder *recorder)
{
    struct erasure *erasure = new_erasure(recorder);
    continue_erasing(&erasure->job, 0);
}
