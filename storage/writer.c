#include "storage/writer.h"

#include <errno.h>
#include <signal.h>
#include <string.h>
#include <time.h>

#include "base/clock.h"
#include "storage/saved.h"

enum {
    RETRY_MS = 1000,
    EARLY_COMMIT_BYTES = 4 << 20, /* so much waiting is worth a commit at once */
    TRANSACTION_BYTES = 8 << 20,  /* keeps the WAL short while a backlog drains */
};

static const int64_t NEVER = INT64_MAX;

/* Whether an error is the disk's and not the job's own, so that the same job may succeed later. */
static bool is_fault(const struct writer_job *job)
{
    if (job->status == -ENOSPC || job->status == -EIO || job->status == -ENOMEM || job->status == -EROFS)
        return true;
    return job->policy == WRITER_RECORD && job->status == -EBADMSG;
}

static int run_job(struct db *db, struct writer_job *job)
{
    job->status = job->work ? db_begin(db, DB_WRITE) : 0;
    if (job->work && job->status == 0)
        job->status = db_end(db, job->work(job, db));
    if (job->status != 0)
        job->problem = db->problem;
    return is_fault(job) ? job->status : 0;
}

/* Only a commit that writes something shows that a fault is over. */
static int probe(struct db *db)
{
    int status = saved_put(db, "storage", "probe", "null");
    return status ? status : saved_put(db, "storage", "probe", NULL);
}

/* The functions below are called with the mutex held. */

static int commit(struct writer *writer, struct writer_jobs *jobs)
{
    bool failing = writer->health.fault, scrub = writer->scrub_wal;
    writer->scrub_wal = false;
    pthread_mutex_unlock(&writer->mutex);
    int status = db_begin(&writer->db, DB_WRITE);
    if (status == 0) {
        status = failing ? probe(&writer->db) : 0;
        for (struct writer_job *job = STAILQ_FIRST(jobs); job && status == 0; job = STAILQ_NEXT(job, link))
            status = run_job(&writer->db, job);
        status = db_end(&writer->db, status);
    }
    scrub = scrub && !(status == 0 && wal_truncate(&writer->wal));
    pthread_mutex_lock(&writer->mutex);
    writer->scrub_wal |= scrub;
    return status;
}

/* A `fault` of 0 leaves each job its own status. */
static void finish(struct writer *writer, struct writer_jobs *jobs, int fault)
{
    for (struct writer_job *job; (job = STAILQ_FIRST(jobs));) {
        STAILQ_REMOVE_HEAD(jobs, link);
        writer->health.backlog_bytes -= job->sample_bytes;
        writer->requests -= job->policy == WRITER_REQUEST;
        if (fault) {
            job->status = fault;
            job->problem = writer->db.problem;
        }
        if (job->release)
            job->release(job);
        else
            STAILQ_INSERT_TAIL(&writer->finished, job, link);
    }
}

/* Commits the head of the queue, or puts it back. */
static void write_in_order(struct writer *writer)
{
    struct writer_jobs jobs = STAILQ_HEAD_INITIALIZER(jobs);
    struct writer_job *job;
    for (size_t bytes = 0; bytes < TRANSACTION_BYTES && (job = STAILQ_FIRST(&writer->queue));) {
        STAILQ_REMOVE_HEAD(&writer->queue, link);
        STAILQ_INSERT_TAIL(&jobs, job, link);
        bytes += job->sample_bytes;
    }
    writer->round++;
    writer->due_ms = STAILQ_EMPTY(&writer->queue) ? NEVER : 0;
    int status = writer->health.fault = commit(writer, &jobs);
    if (status == 0) {
        writer->health.commits++;
        finish(writer, &jobs, 0);
    } else {
        writer->health.problem = writer->db.problem;
        STAILQ_CONCAT(&jobs, &writer->queue);
        STAILQ_CONCAT(&writer->queue, &jobs);
    }
    if (status != 0 || (writer->scrub_wal && writer->due_ms == NEVER))
        writer->due_ms = monotonic_ms() + RETRY_MS;
}

/* While the backlog cannot be written, requests pass it: one may fit, and a deletion may make room. */
static void write_requests(struct writer *writer)
{
    struct writer_jobs requests = STAILQ_HEAD_INITIALIZER(requests), rest = STAILQ_HEAD_INITIALIZER(rest);
    for (struct writer_job *job; (job = STAILQ_FIRST(&writer->queue));) {
        STAILQ_REMOVE_HEAD(&writer->queue, link);
        struct writer_jobs *jobs = job->policy == WRITER_REQUEST ? &requests : &rest;
        STAILQ_INSERT_TAIL(jobs, job, link);
    }
    STAILQ_CONCAT(&writer->queue, &rest);
    finish(writer, &requests, commit(writer, &requests));
}

static void write_round(struct writer *writer)
{
    int fault = writer->health.fault;
    writer->writing = true;
    if (fault && writer->requests > 0 && monotonic_ms() < writer->due_ms)
        write_requests(writer);
    else
        write_in_order(writer);
    writer->writing = false;
    bool news = fault != writer->health.fault || !STAILQ_EMPTY(&writer->finished);
    fault = writer->health.fault;
    pthread_mutex_unlock(&writer->mutex);
    if (news)
        writer->wake(writer);
    wal_checkpoint(&writer->wal, fault != 0);
    pthread_mutex_lock(&writer->mutex);
}

static void wait_for_work(struct writer *writer)
{
    while (!writer->closing && writer->requests == 0 && monotonic_ms() < writer->due_ms) {
        if (writer->due_ms == NEVER) {
            pthread_cond_wait(&writer->changed, &writer->mutex);
        } else {
            struct timespec due = {
                .tv_sec = writer->due_ms / 1000,
                .tv_nsec = writer->due_ms % 1000 * 1000000,
            };
            pthread_cond_clockwait(&writer->changed, &writer->mutex, CLOCK_MONOTONIC, &due);
        }
    }
}

static void *run(void *context)
{
    struct writer *writer = context;
    pthread_mutex_lock(&writer->mutex);
    for (wait_for_work(writer); !writer->closing; wait_for_work(writer))
        write_round(writer);
    do
        write_in_order(writer);
    while (!writer->health.fault && !STAILQ_EMPTY(&writer->queue));
    finish(writer, &writer->queue, writer->health.fault);
    pthread_mutex_unlock(&writer->mutex);
    return NULL;
}

static void hasten(struct writer *writer, int64_t due_ms)
{
    if (due_ms < writer->due_ms && !writer->health.fault) {
        writer->due_ms = due_ms;
        pthread_cond_signal(&writer->changed);
    }
}

void writer_enqueue_locked(struct writer *writer, struct writer_job *job)
{
    STAILQ_INSERT_TAIL(&writer->queue, job, link);
    hasten(writer, monotonic_ms() + WRITER_COMMIT_MS);
    if (job->policy == WRITER_REQUEST) {
        writer->requests++;
        pthread_cond_signal(&writer->changed);
    }
}

void writer_add_backlog_locked(struct writer *writer, struct writer_job *job, size_t bytes)
{
    job->sample_bytes += bytes;
    writer->health.backlog_bytes += bytes;
    if (writer->health.backlog_bytes >= EARLY_COMMIT_BYTES && !writer->writing)
        hasten(writer, 0);
}

/* The functions below take the mutex themselves. */

int writer_open(struct writer *writer, const char *path)
{
    *writer = (struct writer){
        .wake = writer->wake,
        .backlog_limit = writer->backlog_limit ? writer->backlog_limit : WRITER_BACKLOG_LIMIT,
        .mutex = PTHREAD_MUTEX_INITIALIZER,
        .changed = PTHREAD_COND_INITIALIZER,
        .queue = STAILQ_HEAD_INITIALIZER(writer->queue),
        .finished = STAILQ_HEAD_INITIALIZER(writer->finished),
        .due_ms = NEVER,
    };
    int status = db_open(&writer->db, path, DB_WRITE);
    if (status < 0)
        return status;
    wal_init(&writer->wal, &writer->db);
    /* A limit on the size of files is to be a full disk like any other, not the end of the process. */
    signal(SIGXFSZ, SIG_IGN);
    status = -pthread_create(&writer->thread, NULL, run, writer);
    if (status < 0) {
        db_close(&writer->db);
        return db_fail(&writer->db, status, "cannot start a thread: %s", strerror(-status));
    }
    return 0;
}

void writer_stop(struct writer *writer)
{
    pthread_mutex_lock(&writer->mutex);
    writer->closing = true;
    pthread_cond_signal(&writer->changed);
    pthread_mutex_unlock(&writer->mutex);
    pthread_join(writer->thread, NULL);
}

void writer_close(struct writer *writer)
{
    db_close(&writer->db);
    pthread_cond_destroy(&writer->changed);
    pthread_mutex_destroy(&writer->mutex);
}

void writer_submit(struct writer *writer, struct writer_job *job)
{
    pthread_mutex_lock(&writer->mutex);
    writer_enqueue_locked(writer, job);
    pthread_mutex_unlock(&writer->mutex);
}

struct writer_job *writer_take_finished(struct writer *writer)
{
    pthread_mutex_lock(&writer->mutex);
    struct writer_job *job = STAILQ_FIRST(&writer->finished);
    if (job)
        STAILQ_REMOVE_HEAD(&writer->finished, link);
    pthread_mutex_unlock(&writer->mutex);
    return job;
}

bool writer_is_idle(struct writer *writer)
{
    pthread_mutex_lock(&writer->mutex);
    bool idle = STAILQ_EMPTY(&writer->queue) && !writer->writing;
    pthread_mutex_unlock(&writer->mutex);
    return idle;
}

void writer_get_health(struct writer *writer, struct writer_health *health)
{
    pthread_mutex_lock(&writer->mutex);
    *health = writer->health;
    pthread_mutex_unlock(&writer->mutex);
}

void writer_scrub_wal(struct writer *writer)
{
    pthread_mutex_lock(&writer->mutex);
    writer->scrub_wal = true;
    hasten(writer, monotonic_ms() + WRITER_COMMIT_MS);
    pthread_mutex_unlock(&writer->mutex);
}
