/* Stopping a session so that it stays stopped, also when its end cannot be stored before the daemon ends. */
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "daemon/recording/internal.h"
#include "daemon/support/log.h"
#include "storage/sessions.h"
#include "storage/stop_notes.h"

/* A note beside the database, from the stop until the end is in the database. */
struct noted_stop {
    struct database_job job;
    uv_work_t request;
    struct daemon *daemon;
    char database_path[PATH_MAX];
    struct stop_note note;
    int status;
    struct stop *stop; /* which waits for the note to be written */
};

struct stop {
    struct database_job job;
    struct recorder *recorder;
    int64_t id;
    int64_t end_us; /* TIME_NONE if the session was not open */
    struct problem problem;
    recording_done *done;
    void *context;
};

static struct noted_stop *new_noted_stop(struct recorder *recorder, const struct stop_note *note)
{
    struct noted_stop *noted = NEW(struct noted_stop);
    noted->request.data = noted;
    noted->daemon = recorder->daemon;
    noted->note = *note;
    snprintf(noted->database_path, PATH_MAX, "%s", database_path(recorder->daemon->database));
    return noted;
}

static void remove_note(uv_work_t *request)
{
    const struct noted_stop *noted = request->data;
    stop_note_remove(noted->database_path, &noted->note);
}

static void free_noted_stop(uv_work_t *request, int cancelled)
{
    (void)cancelled;
    free(request->data);
}

static int store_noted_end(struct database_job *job, struct db *db)
{
    return stop_note_apply(db, &((struct noted_stop *)job)->note);
}

static void on_end_stored(struct database_job *job, int status)
{
    struct noted_stop *noted = (struct noted_stop *)job;
    if (status == 0)
        uv_queue_work(noted->daemon->loop, &noted->request, remove_note, free_noted_stop);
    else
        free(noted);
}

static void finish_stop(struct stop *stop)
{
    if (stop->done)
        stop->done(stop->context, stop->id, stop->problem.reason ? &stop->problem : NULL);
    recorder_release(stop->recorder);
    free(stop);
}

static void write_note(uv_work_t *request)
{
    struct noted_stop *noted = request->data;
    noted->status = stop_note_write(noted->database_path, &noted->note);
}

static void on_note_written(uv_work_t *request, int cancelled)
{
    (void)cancelled;
    struct noted_stop *noted = request->data;
    struct stop *stop = noted->stop;
    if (noted->status < 0)
        log_error("cannot note that session %" PRId64 " has stopped: %s", stop->id, strerror(-noted->status));

    /* This job follows the session's own end in the backlog, so it finds nothing left to do. */
    if (stop->recorder->stopping)
        free(noted);
    else
        database_record(noted->daemon->database, &noted->job, store_noted_end, on_end_stored);
    finish_stop(stop);
}

static int require_ended(void *db, const struct session *session)
{
    if (session->state != SESSION_RECORDING)
        return 0;
    return db_fail(db, -EAGAIN, "the session has stopped, but its end is still only in memory");
}

static int confirm_end(struct database_job *job, struct db *db)
{
    return session_get(db, ((struct stop *)job)->id, require_ended, db);
}

static void on_confirmed(struct database_job *job, int status)
{
    struct stop *stop = (struct stop *)job;
    if (status < 0)
        problem_from_job(&stop->problem, job, status, stop->id);
    if (status == 0 || stop->end_us == TIME_NONE) {
        finish_stop(stop);
        return;
    }

    const char *fault = stop->recorder->status.fault;
    struct stop_note note = {
        .session_id = stop->id,
        .end_us = stop->end_us,
        .is_disk_full = fault && strcmp(fault, "disk_full") == 0,
    };
    struct noted_stop *noted = new_noted_stop(stop->recorder, &note);
    noted->stop = stop;
    uv_queue_work(noted->daemon->loop, &noted->request, write_note, on_note_written);
}

void recorder_stop(struct recorder *recorder, int64_t id, const char *who, recording_done *done,
                   void *context)
{
    struct stop *stop = NEW(struct stop);
    *stop =
        (struct stop){.recorder = recorder, .id = id, .end_us = TIME_NONE, .done = done, .context = context};
    recorder_hold(recorder);

    struct open_session *session = recorder_find_session(recorder, id);
    if (session)
        stop->end_us = open_session_end(session, open_session_now(session), who ? who : "perfusiond");
    database_write(recorder->daemon->database, &stop->job, confirm_end, on_confirmed);
}

/* At start-up. */

struct note_search {
    int64_t session_id;
    bool is_found;
};

static void compare_note(void *context, const struct stop_note *note)
{
    struct note_search *search = context;
    if (note->session_id == search->session_id)
        search->is_found = true;
}

bool recorder_was_stopped(struct recorder *recorder, int64_t id)
{
    struct note_search search = {.session_id = id};
    stop_note_list(database_path(recorder->daemon->database), compare_note, &search);
    return search.is_found;
}

static void on_first_attempt(struct database_job *job, int status)
{
    struct noted_stop *noted = (struct noted_stop *)job;
    if (is_passing_fault(status))
        database_record(noted->daemon->database, job, store_noted_end, on_end_stored);
    else
        on_end_stored(job, status);
}

static void store_note(void *context, const struct stop_note *note)
{
    struct recorder *recorder = context;
    struct noted_stop *noted = new_noted_stop(recorder, note);
    database_write_in_held_space(recorder->daemon->database, &noted->job, store_noted_end, on_first_attempt);
}

void recorder_store_noted_stops(struct recorder *recorder)
{
    stop_note_list(database_path(recorder->daemon->database), store_note, recorder);
}
