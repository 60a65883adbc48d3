/* Work that may wait for a device, for as long as the device likes. Each job has a thread to itself, so a
 * hung device holds up neither the loop, nor libuv's workers, nor another device. */
#pragma once

#include <stdbool.h>
#include <sys/queue.h>
#include <uv.h>

struct port_job;

typedef void port_job_step(struct port_job *job);

/* Caller-owned. All but `data` is private. */
struct port_job {
    void *data;
    port_job_step *work;
    port_job_step *done;
    uv_async_t finished;
    uv_work_t fallback;
    bool is_abandoned;
    LIST_ENTRY(port_job) entry;
    STAILQ_ENTRY(port_job) among_handed_over;
};

/* `work` runs off the loop, and may touch only what belongs to the job. `done` then runs on the loop, where
 * it may free the job or start it again. */
void port_job_start(uv_loop_t *loop, struct port_job *job, port_job_step *work, port_job_step *done);

/* For the shutdown: jobs that are still running after a short time no longer keep the loop alive, and their
 * `done` is never called. */
void port_jobs_finish(uv_loop_t *loop);
/* Once the loop has ended. It must run once more, to close a handle. */
void port_jobs_clean_up(void);
