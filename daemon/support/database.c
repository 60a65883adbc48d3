#include "daemon/support/database.h"

#include <assert.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "daemon/support/log.h"
#include "daemon/support/notifier.h"

/* Fewer than libuv's four workers, so that reads never take them all. */
enum { READ_CONNECTIONS = 3 };
/* Until the loop runs, this one is the connection of database_startup(), and may write. */
enum { STARTUP_READER = 0 };
enum { MAX_JOBS_AT_CLOSE = 64 };

#define CONTAINER(pointer, type, member) ((type *)(((char *)(pointer)) - offsetof(type, member)))

struct database {
    char *path;
    struct db_file file;
    struct writer writer;
    uv_async_t wakeup;
    struct notifier *notifier; /* of what happens to the files */
    /* A rescue opens the connections anew, and holds this lock for writing meanwhile. */
    pthread_rwlock_t connections_lock;
    bool is_starting; /* the loop's thread holds that lock for reading, and has STARTUP_READER */
    /* Opened at once, since the database's name may lead to another file by the time that one is needed. */
    struct db readers[READ_CONNECTIONS];
    bool reading[READ_CONNECTIONS];
    struct database_job *waiting, **waiting_end; /* reads without a connection yet */
    size_t awaited; /* jobs that a clean close waits for: all but records, which a bad disk may hold */
    bool closing, stopped;
    int fault;
    struct rescue_status rescue;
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

    pthread_rwlock_rdlock(&job->database->connections_lock);
    if (!db->sqlite)
        status = db_open(db, job->database->path, DB_READ);
    if (status == 0)
        status = job->work(job, db);
    job->queued.status = status;
    job->queued.problem = db->problem;
    pthread_rwlock_unlock(&job->database->connections_lock);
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

/* Its pages are partly another file's by now. */
static int refuse_overwritten(struct database_job *job, struct db *db)
{
    (void)job;
    return db_fail(db, -EIO, "the database's files were overwritten or cut while in use");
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
        if (database->rescue.loss == DB_LOSS_CONTENTS)
            job->work = refuse_overwritten;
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

static void close_connections(struct database *database)
{
    for (size_t i = 0; i < READ_CONNECTIONS; i++)
        db_close(&database->readers[i]);
}

/* One that fails is tried again by the read that needs it. */
static void open_readers(struct database *database)
{
    for (size_t i = 0; i < READ_CONNECTIONS; i++) {
        if (!database->readers[i].sqlite)
            db_open(&database->readers[i], database->path, DB_READ);
    }
}

/* These two run on the writer's thread. */

static void close_for_rescue(struct rescue *rescue)
{
    struct database *database = CONTAINER(rescue, struct database, writer.rescue);
    pthread_rwlock_wrlock(&database->connections_lock);
    close_connections(database);
}

static void open_after_rescue(struct rescue *rescue)
{
    struct database *database = CONTAINER(rescue, struct database, writer.rescue);
    open_readers(database);
    pthread_rwlock_unlock(&database->connections_lock);
}

static void free_database(uv_handle_t *handle)
{
    struct database *database = handle->data;
    close_connections(database);
    writer_close(&database->writer);
    db_file_close(&database->file);
    pthread_rwlock_destroy(&database->connections_lock);
    free(database->path);
    free(database);
}

static void finish_closing(struct database *database)
{
    if (!database->stopped) {
        database->stopped = true;
        notifier_stop(database->notifier);
        writer_stop(&database->writer);

        const struct writer_health *health = &database->writer.health;
        if (health->fault)
            log_error("what was not stored yet is lost: %s", health->problem.message);
        if (health->rescue.loss != DB_LOSS_NONE || health->rescue.count != database->rescue.count)
            log_error("%s", health->rescue.message);
        take_finished(database);
    }
    if (database->awaited == 0)
        uv_close((uv_handle_t *)&database->wakeup, free_database);
}

static void end_startup(struct database *database)
{
    struct db *startup = database_startup(database);
    if (db_make_reader(startup) < 0)
        db_close(startup);
    database->is_starting = false;
    database->reading[STARTUP_READER] = false;
    pthread_rwlock_unlock(&database->connections_lock);
    start_reads(database);
}

static void on_wakeup(uv_async_t *wakeup)
{
    struct database *database = wakeup->data;
    if (database->is_starting)
        end_startup(database);

    struct writer_health health;
    writer_get_health(&database->writer, &health);
    bool changed =
        health.fault != database->fault || strcmp(health.rescue.message, database->rescue.message) != 0;
    database->fault = health.fault;
    database->rescue = health.rescue;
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

static void on_files_changed(void *database)
{
    writer_look_at_files(&((struct database *)database)->writer);
}

static bool open_connections(struct database *database, const char *path, struct problem *problem)
{
    if (db_file_open(&database->file, path) < 0) {
        *problem = database->file.problem;
        return false;
    }
    struct db *startup = database_startup(database);
    const struct db *failed = NULL;
    if (db_open(startup, path, DB_WRITE) < 0)
        failed = startup;
    else if (writer_open(&database->writer, path) < 0)
        failed = &database->writer.db;
    if (failed) {
        problem_set(problem, "cannot_open", "cannot open the database %s: %s", path, db_error(failed));
        db_close(startup);
        db_file_close(&database->file);
        return false;
    }
    open_readers(database);
    return true;
}

struct database *database_open(uv_loop_t *loop, const char *path, struct problem *problem)
{
    struct database *database = NEW(struct database);
    database->path = allocated(strdup(path));
    database->writer.wake = wake;
    database->writer.rescue = (struct rescue){
        .file = &database->file,
        .close_others = close_for_rescue,
        .open_others = open_after_rescue,
    };
    database->waiting_end = &database->waiting;
    /* Of this kind, so that reads which keep overlapping cannot keep a rescue waiting. */
    database->connections_lock = (pthread_rwlock_t)PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;
    pthread_rwlock_rdlock(&database->connections_lock);
    database->is_starting = true;
    database->reading[STARTUP_READER] = true;
    if (!open_connections(database, path, problem)) {
        pthread_rwlock_unlock(&database->connections_lock);
        free(database->path);
        free(database);
        return NULL;
    }

    uv_async_init(loop, &database->wakeup, on_wakeup);
    database->wakeup.data = database;
    uv_async_send(&database->wakeup); /* which ends the start-up, once the loop runs */
    database->notifier =
        notifier_start(loop, writer_notify_fd(&database->writer), on_files_changed, database);
    on_files_changed(database);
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

const struct db_file *database_file(const struct database *database)
{
    return &database->file;
}

const struct rescue_status *database_rescue_status(const struct database *database)
{
    return &database->rescue;
}

struct db *database_startup(struct database *database)
{
    assert(database->is_starting);
    return &database->readers[STARTUP_READER];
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
    job->queued.work = run_write;
    job->queued.policy = policy;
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

void database_write_in_held_space(struct database *database, struct database_job *job, database_work *work,
                                  database_done *done)
{
    prepare(database, job, work, done);
    job->queued.may_use_held_space = true;
    submit(database, job, WRITER_REQUEST);
}

void database_record(struct database *database, struct database_job *job, database_work *work,
                     database_done *done)
{
    prepare(database, job, work, done);
    submit(database, job, WRITER_RECORD);
}

static int write_nothing(struct database_job *job, struct db *db)
{
    (void)job, (void)db;
    return 0;
}

static void free_quietly(struct database_job *job, int status)
{
    (void)status;
    free(job);
}

void database_hasten_commit(struct database *database)
{
    database_write(database, NEW(struct database_job), write_nothing, free_quietly);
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

struct notifier *database_notifier(struct database *database)
{
    return database->notifier;
}

void database_watch(struct database *database, void (*changed)(void *context), void *context)
{
    database->changed = changed;
    database->context = context;
}
