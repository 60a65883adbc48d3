/* The database as the loop sees it: jobs run on another thread and complete on the loop. */
#pragma once

#include <uv.h>

#include "storage/db.h"
#include "storage/writer.h"

struct database;
struct database_job;

/* Runs off the loop, so it may touch only `db` and its own job. Returns 0 or a negative errno. */
typedef int database_work(struct database_job *job, struct db *db);
/* Runs on the loop, exactly once and never inside the call that queued the job. It may free the job. */
typedef void database_done(struct database_job *job, int status);

/* Caller-owned. Make it the first member of a struct with the job's inputs and results, or use `data`. */
struct database_job {
    void *data;
    /* Private, but for `queued.problem`: the cause of a failure, in words. */
    struct writer_job queued;
    struct database *database;
    database_work *work;
    database_done *done;
    uv_work_t request;
    struct db *connection;
    struct database_job *next;
};

/* Locks, creates or migrates the file, and starts the writer. Returns NULL with the problem. */
struct database *database_open(uv_loop_t *loop, const char *path, struct problem *problem);
/* Finishes every job, also those that completions queue, then frees itself. Keep the loop running. */
void database_close(struct database *database);

const char *database_path(const struct database *database);
/* For what opening it has found. */
const struct db_file *database_file(const struct database *database);
/* While there is a loss, the path does not lead to the database, and nobody else may open it. */
const struct rescue_status *database_rescue_status(const struct database *database);
/* A connection that blocks, for reading and writing at start-up, before the loop runs. */
struct db *database_startup(struct database *database);

/* Writes run in order, each atomically, and complete once they are on the disk. If the commit fails,
 * `work` may run again, so it must not consume its inputs. While the disk is failing, so does the job. */
void database_write(struct database *database, struct database_job *job, database_work *work,
                    database_done *done);
/* The same for a small write that must succeed on a full disk too, such as a step of a deletion. */
void database_write_in_held_space(struct database *database, struct database_job *job, database_work *work,
                                  database_done *done);
/* For a record that nobody waits for and that must not be lost: while the disk is failing it is kept with
 * the samples and tried again. It rides on the next regular commit. */
void database_record(struct database *database, struct database_job *job, database_work *work,
                     database_done *done);
/* Has the records so far committed at once. A failing disk keeps them as it would have anyway. */
void database_hasten_commit(struct database *database);
/* A read sees every write and sample that was queued before it, unless the disk is failing. It runs in no
 * transaction; use db_begin() where several statements must agree. */
void database_read(struct database *database, struct database_job *job, database_work *work,
                   database_done *done);

/* Whether a source that can wait, such as a fast simulator, should. Never true of a disk that is failing. */
bool database_is_behind(struct database *database);

/* The cause of a failed job, for an error message. */
const char *database_job_error(const struct database_job *job);
/* A completion for a job at the start of one malloc() that needs none: logs a failure, and frees it. */
void database_job_free(struct database_job *job, int status);

/* For the recorder. */
struct writer *database_writer(struct database *database);
/* What watches the database's files, until database_close(). A user gets few inotify descriptors, so one
 * more file is better watched through this. */
struct notifier *database_notifier(struct database *database);
/* `changed` is called on the loop when the writer's fault or the rescue's status changes. */
void database_watch(struct database *database, void (*changed)(void *context), void *context);
