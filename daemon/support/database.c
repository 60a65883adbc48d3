#include "daemon/support/database.h"

#include <assert.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "daemon/support/log.h"
#include "storage/file.h"

/* Fewer than libuv's four workers, so that reads never take them all. */
enum { READ_CONNECTIONS = 3 };
enum { MAX_JOBS_AT_CLOSE = 64 };

#define CONTAINER(pointer, type, member) ((type *)((char *)(pointer)-offsetof(type, member)))

struct database {
    char *path;
    struct db_file file;
    struct writer writer;
    uv_async_t wakeup;
    struct db startup;
    struct db readers[READ_CONNECTIONS]; /* opened when first needed */
    bool reading[READ_CONNECTIONS];
    struct database_job *waiting, **waiting_end; /* reads without a connection yet */
    size_t awaited; /* jobs that a clean close waits for: all but records, which a bad disk may hold */
    bool closing, stopped;
    int fault;
    void (*changed)(void *context);
    void *context;
};

static void complete(struct database_job *job, bool was_awaited)
{
    struct database *database = job->database;
    if (was_awaited) {
        assert(database->awaited > 0);
        database->awaited--;
    }
    job->done(job, job->queued.status);
    if (database->closing)
        uv_async_send(&database->wakeup);
}

static void run_read(uv_work_t *request)
{
    struct database_job *job = CONTAINER(request, struct database_job, request);
    struct db *db = job->connection;
    int status = 0;
    if (!db->sqlite)
        status = db_open(db, job->database->path, DB_READ);
    if (status == 0)
        status = job->work(job, db);
    job->queued.status = status;
    job->queued.problem = db->problem;
}

static void start_reads(struct database *database);

static void after_read(uv_work_t *request, int status)
{
    (void)status;
    struct database_job *job = CONTAINER(request, struct database_job, request);
    struct database *database = job->database;
    database->reading[job->connection - database->readers] = false;
    start_reads(database);
    complete(job, true);
}

static int refuse_read(struct database_job *job, struct db *db)
{
    (void)job;
    return db_fail(db, -ECANCELED, "the daemon is stopping");
}

static void start_reads(struct database *database)
{
    for (size_t i = 0; i < READ_CONNECTIONS && database->waiting; i++) {
        if (database->reading[i])
            continue;
        struct database_job *job = database->waiting;
        database->waiting = job->next;
        if (!job->next)
            database->waiting_end = &database->waiting;
        database->reading[i] = true;
        job->connection = &database->readers[i];
        /* The clients have gone, and a flood of their reads must not hold up the exit. */
        if (database->closing && database->awaited > MAX_JOBS_AT_CLOSE)
            job->work = refuse_read;
        uv_queue_work(database->wakeup.loop, &job->request, run_read, after_read);
    }
}

static void queue_read(struct database *database, struct database_job *job)
{
    job->next = NULL;
    *database->waiting_end = job;
    database->waiting_end = &job->next;
    start_reads(database);
}

static void take_finished(struct database *database)
{
    struct writer_job *queued;
    while ((queued = writer_take_finished(&database->writer))) {
        struct database_job *job = CONTAINER(queued, struct database_job, queued);
        bool is_read = queued->work == NULL; /* it only waited for the writes ahead of it */
        if (is_read)
            queue_read(database, job);
        else
            complete(job, queued->policy == WRITER_REQUEST);
    }
}

static void free_database(uv_handle_t *handle)
{
    struct database *database = handle->data;
    for (size_t i = 0; i < READ_CONNECTIONS; i++)
        db_close(&database->readers[i]);
    db_close(&database->startup);
    writer_close(&database->writer);
    db_file_close(&database->file);
    free(database->path);
    free(database);
}

static void finish_closing(struct database *database)
{
    if (!database->stopped) {
        database->stopped = true;
        writer_stop(&database->writer);
        if (database->writer.health.fault)
            log_error("what was not stored yet is lost: %s", database->writer.health.problem.message);
        take_finished(database);
    }
    if (database->awaited == 0)
        uv_close((uv_handle_t *)&database->wakeup, free_database);
}

static void on_wakeup(uv_async_t *wakeup)
{
    struct database *database = wakeup->data;
    struct writer_health health;
    writer_get_health(&database->writer, &health);
    bool changed = health.fault != database->fault;
    database->fault = health.fault;
    if (changed && database->changed)
        database->changed(database->context);
    take_finished(database);
    if (database->closing && database->awaited == 0)
        finish_closing(database);
}

static void wake(struct writer *writer)
{
    uv_async_send(&CONTAINER(writer, struct database, writer)->wakeup);
}

static bool open_connections(struct database *database, const char *path, struct problem *problem)
{
    if (db_file_open(&database->file, path) < 0) {
        *problem = database->file.problem;
        return false;
    }
    const struct db *failed = NULL;
    if (db_open(&database->startup, path, DB_WRITE) < 0)
        failed = &database->startup;
    else if (writer_open(&database->writer, path) < 0)
        failed = &database->writer.db;
    if (failed) {
        problem_set(problem, "cannot_open", "cannot open the database %s: %s", path, db_error(failed));
        db_close(&database->startup);
        db_file_close(&database->file);
    }
    return !failed;
}

struct database *database_open(uv_loop_t *loop, const char *path, struct problem *problem)
{
    struct database *database = NEW(struct database);
    database->path = allocated(strdup(path));
    database->writer.wake = wake;
    database->waiting_end = &database->waiting;
    if (!open_connections(database, path, problem)) {
        free(database->path);
        free(database);
        return NULL;
    }
    uv_async_init(loop, &database->wakeup, on_wakeup);
    database->wakeup.data = database;
    return database;
}

void database_close(struct database *database)
{
    database->closing = true;
    uv_async_send(&database->wakeup);
}

const char *database_path(const struct database *database)
{
    return database->path;
}

struct db *database_startup(struct database *database)
{
    return &database->startup;
}

static int run_write(struct writer_job *queued, struct db *db)
{
    struct database_job *job = CONTAINER(queued, struct database_job, queued);
    return job->work(job, db);
}

static void prepare(struct database *database, struct database_job *job, database_work *work,
                    database_done *done)
{
    *job = (struct database_job){.data = job->data, .database = database, .work = work, .done = done};
}

static void submit(struct database *database, struct database_job *job, enum writer_policy policy)
{
    job->queued = (struct writer_job){.work = run_write, .policy = policy};
    if (policy == WRITER_REQUEST)
        database->awaited++;
    if (!database->stopped) {
        writer_submit(&database->writer, &job->queued);
        return;
    }
    job->queued.status = -ECANCELED;
    problem_set(&job->queued.problem, "storage_error", "the daemon is stopping");
    STAILQ_INSERT_TAIL(&database->writer.finished, &job->queued, link);
}

void database_write(struct database *database, struct database_job *job, database_work *work,
                    database_done *done)
{
    prepare(database, job, work, done);
    submit(database, job, WRITER_REQUEST);
}

void database_record(struct database *database, struct database_job *job, database_work *work,
                     database_done *done)
{
    prepare(database, job, work, done);
    submit(database, job, WRITER_RECORD);
}

void database_read(struct database *database, struct database_job *job, database_work *work,
                   database_done *done)
{
    prepare(database, job, work, done);
    database->awaited++;
    /* Otherwise it first goes through the writer, as a job without work, to wait for what is ahead. */
    if (database->fault || writer_is_idle(&database->writer))
        queue_read(database, job);
    else
        writer_submit(&database->writer, &job->queued);
}

bool database_is_behind(struct database *database)
{
    struct writer_health health;
    writer_get_health(&database->writer, &health);
    return !health.fault && health.backlog_bytes > database->writer.backlog_limit / 4;
}

const char *database_job_error(const struct database_job *job)
{
    return job->queued.problem.message;
}

void database_job_free(struct database_job *job, int status)
{
    if (status < 0)
        log_warning("could not store a record: %s", database_job_error(job));
    free(job);
}

struct writer *database_writer(struct database *database)
{
    return &database->writer;
}

void database_watch(struct database *database, void (*changed)(void *context), void *context)
{
    database->changed = changed;
    database->context = context;
}
