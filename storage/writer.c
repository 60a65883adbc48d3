#include "storage/writer.h"

#include <assert.h>
#include <errno.h>
#include <signal.h>
#include <string.h>
#include <sys/param.h>
#include <time.h>

#include "base/clock.h"
#include "storage/held_space.h"
#include "storage/saved.h"

/* The figures are a choice. */
enum {
    RETRY_MS = 1000,              /* between two attempts on a failing disk */
    EARLY_COMMIT_BYTES = 4 << 20, /* so much waiting is worth a commit at once */
    TRANSACTION_BYTES = 8 << 20,  /* keeps the WAL short while a backlog drains */
    KNOWN_LOCK_TIMEOUT_MS = 100,  /* for a lock that has outlasted the usual time-out before */
    STARTUP_BYTES = 64 << 10,     /* what the held space leaves free, for the small files of a start */
};

/* Values of `due_ms`. */
static const int64_t AT_ONCE = 0;
static const int64_t NEVER = INT64_MAX;

/* The functions below run on the writer's thread, without the mutex. */

/* Whether an error is the disk's and not the job's own, so that the same job may succeed later. */
static bool is_fault(const struct writer_job *job)
{
    switch (job->status) {
    case -ENOSPC:
    case -EIO:
    case -ENOMEM:
    case -EROFS:
        return true;
    case -EBADMSG:
        /* A request has a caller to report the damage to. A record has none, and stays in the backlog. */
        return job->policy == WRITER_RECORD;
    default:
        return false;
    }
}

/* Each job has a nested transaction of its own, so that one which fails takes no other with it. */
static int run_job(struct db *db, struct writer_job *job)
{
    if (!job->work)
        return 0;

    int status = db_begin(db, DB_WRITE);
    if (status != 0)
        return status;
    status = job->work(job, db);
    return db_end(db, status);
}

/* Only a commit that writes something shows that a fault is over, so this adds a row and removes it. */
static int probe_disk(struct db *db)
{
    int status = saved_put(db, "storage", "probe", "null");
    if (status < 0)
        return status;
    return saved_put(db, "storage", "probe", NULL);
}

/* Gives each job its status. Stops at a fault, and returns that. */
static int run_jobs(struct db *db, struct writer_jobs *jobs)
{
    struct writer_job *job;
    STAILQ_FOREACH (job, jobs, link) {
        job->status = run_job(db, job);
        if (job->status != 0)
            job->problem = db->problem;
        if (is_fault(job))
            return job->status;
    }
    return 0;
}

static int begin_transaction(struct writer *writer, int last_fault)
{
    struct db *db = &writer->db;
    int status = rescue_check_writable(&writer->rescue, db);
    if (status < 0)
        return status;

    int usual_timeout_ms = db->lock_timeout_ms;
    if (last_fault == -EBUSY)
        db->lock_timeout_ms = KNOWN_LOCK_TIMEOUT_MS;
    status = db_begin(db, DB_WRITE);
    db->lock_timeout_ms = usual_timeout_ms;
    return status;
}

static int run_transaction(struct writer *writer, struct writer_jobs *jobs, int last_fault)
{
    struct db *db = &writer->db;
    int status = begin_transaction(writer, last_fault);
    if (status != 0)
        return status;

    if (last_fault != 0)
        status = probe_disk(db);
    if (status == 0)
        status = run_jobs(db, jobs);
    return db_end(db, status);
}

/* What is free afterwards goes to the held space first, so that the backlog cannot take it from the next step
 * of a deletion. */
static int run_in_held_space(struct writer *writer, struct writer_jobs *jobs)
{
    int lock_fd = writer->rescue.file->lock_fd;
    wal_empty(&writer->db);
    held_space_release(lock_fd);

    int fault = run_transaction(writer, jobs, 0);
    wal_empty(&writer->db);
    held_space_take(lock_fd, 0);
    return fault;
}

/* A full disk first has the WAL's space used again. If that was not enough, the database gets that space. */
static void tidy_up(struct writer *writer, int fault, int last_fault)
{
    if (rescue_check_writable(&writer->rescue, &writer->db) < 0)
        return;

    if (fault == -ENOSPC && last_fault == -ENOSPC)
        wal_empty(&writer->db);
    else
        wal_checkpoint(&writer->wal, fault != 0 && fault != -EBUSY);
    if (writer->rescue.file)
        held_space_take(writer->rescue.file->lock_fd, STARTUP_BYTES);
}

/* The functions below are called with the mutex held. */

/* Lets go of the mutex while it waits for the disk, so the queue may grow meanwhile. Returns the fault. */
static int commit(struct writer *writer, struct writer_jobs *jobs)
{
    int last_fault = writer->health.fault;
    bool must_scrub = writer->scrub_wal;
    writer->scrub_wal = false;
    pthread_mutex_unlock(&writer->mutex);

    int fault = run_transaction(writer, jobs, last_fault);
    bool has_scrubbed = false;
    if (must_scrub && fault == 0)
        has_scrubbed = wal_empty(&writer->db);

    pthread_mutex_lock(&writer->mutex);
    if (must_scrub && !has_scrubbed)
        writer->scrub_wal = true;
    return fault;
}

/* NULL for an empty list. */
static struct writer_job *take_first(struct writer_jobs *jobs)
{
    struct writer_job *job = STAILQ_FIRST(jobs);
    if (job)
        STAILQ_REMOVE_HEAD(jobs, link);
    return job;
}

/* Releases the jobs, or hands them back. A `fault` of 0 leaves each job its own status. */
static void finish_jobs(struct writer *writer, struct writer_jobs *jobs, int fault)
{
    struct writer_job *job;
    while ((job = take_first(jobs))) {
        assert(writer->health.backlog_bytes >= job->sample_bytes);
        writer->health.backlog_bytes -= job->sample_bytes;
        if (job->policy == WRITER_REQUEST) {
            assert(writer->requests > 0);
            writer->requests--;
        }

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

/* Moves as much of the queue's head to `jobs` as one transaction should hold. */
static void take_transaction(struct writer *writer, struct writer_jobs *jobs)
{
    size_t bytes = 0;
    while (bytes < TRANSACTION_BYTES && !STAILQ_EMPTY(&writer->queue)) {
        struct writer_job *job = take_first(&writer->queue);
        STAILQ_INSERT_TAIL(jobs, job, link);
        bytes += job->sample_bytes;
    }

    writer->round++;
    writer->due_ms = STAILQ_EMPTY(&writer->queue) ? NEVER : AT_ONCE;
}

/* Returns the jobs to the head of the queue, before those that came meanwhile. */
static void put_back(struct writer *writer, struct writer_jobs *jobs)
{
    STAILQ_CONCAT(jobs, &writer->queue);
    STAILQ_CONCAT(&writer->queue, jobs);
}

/* Brings the next commit forward. During a fault the pace of the retries stays as it is. */
static void commit_no_later_than(struct writer *writer, int64_t due_ms)
{
    if (writer->health.fault || due_ms >= writer->due_ms)
        return;

    writer->due_ms = due_ms;
    pthread_cond_signal(&writer->changed);
}

/* Commits the head of the queue, or puts it back. */
static void write_in_order(struct writer *writer)
{
    struct writer_jobs jobs = STAILQ_HEAD_INITIALIZER(jobs);
    take_transaction(writer, &jobs);

    int fault = commit(writer, &jobs);
    writer->health.fault = fault;
    if (fault) {
        writer->health.problem = writer->db.problem;
        put_back(writer, &jobs);
    } else {
        writer->health.commits++;
        finish_jobs(writer, &jobs, 0);
    }

    /* A WAL that a reader kept from being emptied needs another round, even with nothing to write. */
    bool only_scrub_is_left = writer->scrub_wal && writer->due_ms == NEVER;
    if (fault || only_scrub_is_left)
        writer->due_ms = monotonic_ms() + RETRY_MS;

    /* What came during the commit that ended a fault could not ask for the next one. */
    if (!STAILQ_EMPTY(&writer->queue))
        commit_no_later_than(writer, monotonic_ms() + WRITER_COMMIT_MS);
}

/* Finishes those of the requests that may use the held space, each in a transaction of its own. */
static void write_in_held_space(struct writer *writer, struct writer_jobs *requests)
{
    struct writer_jobs others = STAILQ_HEAD_INITIALIZER(others);
    struct writer_job *job;
    while ((job = take_first(requests))) {
        if (!job->may_use_held_space) {
            STAILQ_INSERT_TAIL(&others, job, link);
            continue;
        }

        struct writer_jobs alone = STAILQ_HEAD_INITIALIZER(alone);
        STAILQ_INSERT_TAIL(&alone, job, link);
        pthread_mutex_unlock(&writer->mutex);
        int fault = run_in_held_space(writer, &alone);
        pthread_mutex_lock(&writer->mutex);
        finish_jobs(writer, &alone, fault);
    }
    STAILQ_CONCAT(requests, &others);
}

/* While the backlog cannot be written, requests pass it: one may fit, and a deletion may make room. */
static void write_requests(struct writer *writer)
{
    struct writer_jobs requests = STAILQ_HEAD_INITIALIZER(requests);
    struct writer_jobs records = STAILQ_HEAD_INITIALIZER(records);

    struct writer_job *job;
    while ((job = take_first(&writer->queue))) {
        if (job->policy == WRITER_REQUEST)
            STAILQ_INSERT_TAIL(&requests, job, link);
        else
            STAILQ_INSERT_TAIL(&records, job, link);
    }
    STAILQ_CONCAT(&writer->queue, &records);

    int fault = commit(writer, &requests);
    if (fault == -ENOSPC && writer->rescue.file) {
        struct problem cause = writer->db.problem;
        write_in_held_space(writer, &requests);
        writer->db.problem = cause;
    }
    finish_jobs(writer, &requests, fault);
}

static void write_round(struct writer *writer)
{
    int old_fault = writer->health.fault;
    bool awaits_retry = old_fault && monotonic_ms() < writer->due_ms;

    writer->writing = true;
    if (awaits_retry && writer->requests > 0)
        write_requests(writer);
    else
        write_in_order(writer);
    writer->writing = false;

    int fault = writer->health.fault;
    bool has_news = fault != old_fault || !STAILQ_EMPTY(&writer->finished);

    /* Those who wait are told first, since a checkpoint can take a while. */
    pthread_mutex_unlock(&writer->mutex);
    if (has_news)
        writer->wake(writer);
    tidy_up(writer, fault, old_fault);
    pthread_mutex_lock(&writer->mutex);
}

static void look_at_files(struct writer *writer)
{
    struct rescue *rescue = &writer->rescue;
    if (!rescue->file)
        return;

    writer->look_ms = NEVER;
    pthread_mutex_unlock(&writer->mutex);
    unsigned old_count = rescue->status.count;
    int64_t next_ms = rescue_step(rescue, &writer->db);
    if (rescue->status.count != old_count)
        wal_init(&writer->wal, &writer->db);
    pthread_mutex_lock(&writer->mutex);
    writer->look_ms = MIN(writer->look_ms, next_ms);

    /* Every change of the status changes its message. */
    if (strcmp(writer->health.rescue.message, rescue->status.message) != 0) {
        writer->health.rescue = rescue->status;
        writer->wake(writer);
    }
}

static bool has_writing(const struct writer *writer)
{
    return writer->requests > 0 || monotonic_ms() >= writer->due_ms;
}

static bool has_work(const struct writer *writer)
{
    return writer->closing || has_writing(writer) || monotonic_ms() >= writer->look_ms;
}

static void wait_for_work(struct writer *writer)
{
    while (!has_work(writer)) {
        int64_t due_ms = MIN(writer->due_ms, writer->look_ms);
        if (due_ms == NEVER) {
            pthread_cond_wait(&writer->changed, &writer->mutex);
        } else {
            struct timespec due = {
                .tv_sec = due_ms / MS_PER_S,
                .tv_nsec = due_ms % MS_PER_S * US_PER_MS * NS_PER_US,
            };
            pthread_cond_clockwait(&writer->changed, &writer->mutex, CLOCK_MONOTONIC, &due);
        }
    }
}

/* Writes what is queued, until the first fault. The rest then fails with that. */
static void drain_queue(struct writer *writer)
{
    do {
        write_in_order(writer);
    } while (!writer->health.fault && !STAILQ_EMPTY(&writer->queue));

    finish_jobs(writer, &writer->queue, writer->health.fault);
}

void writer_enqueue_locked(struct writer *writer, struct writer_job *job)
{
    STAILQ_INSERT_TAIL(&writer->queue, job, link);
    commit_no_later_than(writer, monotonic_ms() + WRITER_COMMIT_MS);

    if (job->policy == WRITER_REQUEST) {
        writer->requests++;
        pthread_cond_signal(&writer->changed);
    }
}

/* After an overflow the limit is halved, so that a struggling disk gives one gap and not many short ones. */
bool writer_admit_locked(struct writer *writer, size_t bytes)
{
    size_t limit = writer->backlog_limit;
    if (writer->overflowing)
        limit /= 2;

    writer->overflowing = writer->health.backlog_bytes + bytes > limit;
    return !writer->overflowing;
}

void writer_add_backlog_locked(struct writer *writer, struct writer_job *job, size_t bytes)
{
    job->sample_bytes += bytes;
    writer->health.backlog_bytes += bytes;

    if (writer->health.backlog_bytes >= EARLY_COMMIT_BYTES && !writer->writing)
        commit_no_later_than(writer, AT_ONCE);
}

/* The functions below take the mutex themselves. */

static void *run_thread(void *context)
{
    struct writer *writer = context;

    pthread_mutex_lock(&writer->mutex);
    for (;;) {
        wait_for_work(writer);
        look_at_files(writer);
        if (writer->closing)
            break;
        if (has_writing(writer))
            write_round(writer);
    }
    drain_queue(writer);
    pthread_mutex_unlock(&writer->mutex);

    if (writer->rescue.file)
        rescue_finish(&writer->rescue, &writer->db);
    pthread_mutex_lock(&writer->mutex);
    writer->health.rescue = writer->rescue.status;
    pthread_mutex_unlock(&writer->mutex);
    return NULL;
}

int writer_open(struct writer *writer, const char *path)
{
    *writer = (struct writer){
        .wake = writer->wake,
        .backlog_limit = writer->backlog_limit,
        .rescue = writer->rescue,
        .mutex = PTHREAD_MUTEX_INITIALIZER,
        .changed = PTHREAD_COND_INITIALIZER,
        .queue = STAILQ_HEAD_INITIALIZER(writer->queue),
        .finished = STAILQ_HEAD_INITIALIZER(writer->finished),
        .due_ms = NEVER,
        .look_ms = NEVER,
    };
    if (writer->backlog_limit == 0)
        writer->backlog_limit = WRITER_BACKLOG_LIMIT;

    int status = db_open(&writer->db, path, DB_WRITE);
    if (status < 0)
        return status;
    wal_init(&writer->wal, &writer->db);
    if (writer->rescue.file) {
        rescue_init(&writer->rescue, &writer->db, path);
        held_space_take(writer->rescue.file->lock_fd, STARTUP_BYTES);
    }

    /* A limit on the size of files is to be a full disk like any other, not the end of the process. */
    signal(SIGXFSZ, SIG_IGN);

    int error = pthread_create(&writer->thread, NULL, run_thread, writer);
    if (error != 0) {
        writer_close(writer);
        return db_fail(&writer->db, -error, "cannot start a thread: %s", strerror(error));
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
    if (writer->rescue.file)
        rescue_free(&writer->rescue);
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
    struct writer_job *job = take_first(&writer->finished);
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
    commit_no_later_than(writer, monotonic_ms() + WRITER_COMMIT_MS);
    pthread_mutex_unlock(&writer->mutex);
}

int writer_notify_fd(const struct writer *writer)
{
    return writer->rescue.watch.notify_fd;
}

void writer_look_at_files(struct writer *writer)
{
    pthread_mutex_lock(&writer->mutex);
    writer->look_ms = AT_ONCE;
    pthread_cond_signal(&writer->changed);
    pthread_mutex_unlock(&writer->mutex);
}
