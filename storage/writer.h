/* The one thread that writes while recording. It takes samples and jobs in order, and commits them
 * together. While commits fail it holds a bounded backlog and keeps trying. When idle it never wakes.
 *
 * One other thread calls these functions; none but open and close ever waits for the disk. */
#pragma once

#include <pthread.h>
#include <sys/queue.h>

#include "storage/rescue.h"
#include "storage/wal.h"

enum {
    /* With the commit itself, this keeps what a power cut can cost under half a second. */
    WRITER_COMMIT_MS = 200,
    /* Hours of one laser Doppler board, or half a minute of 64 three-channel boards at 1 kHz. */
    WRITER_BACKLOG_LIMIT = 64 << 20,
};

enum writer_policy {
    WRITER_REQUEST, /* somebody waits: commit at once, and fail if the disk does */
    WRITER_RECORD,  /* commit with the samples, and outlast a failing disk */
};

struct writer_job {
    /* On the writer's thread, atomically; again if the commit failed. NULL only waits its turn. */
    int (*work)(struct writer_job *job, struct db *db);
    enum writer_policy policy;
    /* For a small request that must also succeed on a full disk; see storage/held_space.h. */
    bool may_use_held_space;
    int status;
    struct problem problem;
    /* Optional: the job is not handed back when finished, but given to this, on the writer's thread. */
    void (*release)(struct writer_job *job);
    size_t sample_bytes; /* its share of the backlog */
    STAILQ_ENTRY(writer_job) link;
};

STAILQ_HEAD(writer_jobs, writer_job);

struct writer_health {
    int fault; /* 0, or why the last commit failed */
    struct problem problem;
    struct rescue_status rescue;
    size_t backlog_bytes; /* samples that are not on the disk yet */
    uint64_t commits;
};

struct writer {
    /* Called on the writer's thread when there are finished jobs, or a fault or a loss has changed. */
    void (*wake)(struct writer *writer);
    size_t backlog_limit;
    /* With a `file` and its two functions, the writer also looks after the files and the held space. */
    struct rescue rescue;

    /* Private. */
    struct db db;
    pthread_t thread;
    struct wal wal;

    pthread_mutex_t mutex; /* guards all that follows */
    pthread_cond_t changed;
    struct writer_jobs queue, finished;
    struct writer_health health;
    uint64_t round;   /* counts the times that the thread took from the queue */
    int64_t due_ms;   /* when it takes next */
    int64_t look_ms;  /* when it next looks at the files, if it has nothing to write until then */
    size_t requests;  /* jobs of WRITER_REQUEST that are not finished */
    bool writing;     /* jobs have left the queue, and are not finished yet */
    bool overflowing; /* the last samples were turned away */
    bool scrub_wal;   /* see writer_scrub_wal() */
    bool closing;
};

/* Set the public members first; a `backlog_limit` of 0 is the default. On failure, see db_error(&writer->db).
 */
int writer_open(struct writer *writer, const char *path);
/* Tries once more to write what is queued, and ends the thread. Every job is then finished. */
void writer_stop(struct writer *writer);
/* With a `rescue.file`, every other connection of the process must be closed first. */
void writer_close(struct writer *writer);

void writer_submit(struct writer *writer, struct writer_job *job);
/* The next finished job, or NULL. */
struct writer_job *writer_take_finished(struct writer *writer);
/* Whether everything that was submitted is finished. */
bool writer_is_idle(struct writer *writer);
void writer_get_health(struct writer *writer, struct writer_health *health);
/* Empties the WAL after the next commit, or as soon as readers allow, so that no deleted page stays. */
void writer_scrub_wal(struct writer *writer);
/* Becomes readable when something may have happened to the files, or is -1. Then call writer_look_at_files().
 */
int writer_notify_fd(const struct writer *writer);
void writer_look_at_files(struct writer *writer);

/* For storage/track.c, with the mutex held. */
void writer_enqueue_locked(struct writer *writer, struct writer_job *job);
/* Whether the backlog takes so many more bytes of samples. */
bool writer_admit_locked(struct writer *writer, size_t bytes);
void writer_add_backlog_locked(struct writer *writer, struct writer_job *job, size_t bytes);
