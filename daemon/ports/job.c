#include "daemon/ports/job.h"

#include <pthread.h>
#include <signal.h>
#include <time.h>

enum {
    /* The default of 8 MB, for each of 256 devices, would use up a 32-bit address space. */
    STACK_SIZE = 512 << 10,
    /* Chosen above the time that a closing port gets for its last command. */
    FINISH_LIMIT_MS = 1000,
    /* A thread waits this long for another job, so that a port's retries need no new one. */
    IDLE_LIMIT_S = 30,
};

/* These belong to the loop's thread. */
static LIST_HEAD(, port_job) running = LIST_HEAD_INITIALIZER(running);
static uv_timer_t finish_timer;
static bool is_finishing;

/* Guards what follows, and each job's `is_abandoned`, so that no thread wakes a loop that has ended. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t job_handed_over = PTHREAD_COND_INITIALIZER;
/* A job is put here only for a thread that is idle, so none waits behind another. */
static STAILQ_HEAD(, port_job) handed_over = STAILQ_HEAD_INITIALIZER(handed_over);
static unsigned idle_threads; /* less the jobs that are handed over */

static void abandon_running(uv_timer_t *timer)
{
    (void)timer;

    pthread_mutex_lock(&lock);
    struct port_job *job;
    LIST_FOREACH (job, &running, entry) {
        if (!job->is_abandoned)
            uv_close((uv_handle_t *)&job->finished, NULL);
        job->is_abandoned = true;
    }
    pthread_mutex_unlock(&lock);
}

static void on_closed(uv_handle_t *finished)
{
    struct port_job *job = finished->data;
    job->done(job);
}

static void on_finished(uv_async_t *finished)
{
    struct port_job *job = finished->data;

    /* The thread may still be inside uv_async_send(). */
    pthread_mutex_lock(&lock);
    LIST_REMOVE(job, entry);
    pthread_mutex_unlock(&lock);
    uv_close((uv_handle_t *)finished, on_closed);
}

/* With the lock held. NULL if none has come in time. */
static struct port_job *wait_for_job(void)
{
    struct timespec deadline;
    clock_gettime(CLOCK_MONOTONIC, &deadline);
    deadline.tv_sec += IDLE_LIMIT_S;

    idle_threads++;
    int error = 0;
    while (STAILQ_EMPTY(&handed_over) && !error)
        error = pthread_cond_clockwait(&job_handed_over, &lock, CLOCK_MONOTONIC, &deadline);

    struct port_job *job = STAILQ_FIRST(&handed_over);
    if (job)
        STAILQ_REMOVE_HEAD(&handed_over, among_handed_over);
    else
        idle_threads--;
    return job;
}

static void *run(void *first)
{
    struct port_job *job = first;
    while (job) {
        job->work(job);

        pthread_mutex_lock(&lock);
        if (!job->is_abandoned)
            uv_async_send(&job->finished);
        job = wait_for_job();
        pthread_mutex_unlock(&lock);
    }
    return NULL;
}

static bool hand_to_idle_thread(struct port_job *job)
{
    pthread_mutex_lock(&lock);
    bool has_idle_thread = idle_threads > 0;
    if (has_idle_thread) {
        idle_threads--;
        STAILQ_INSERT_TAIL(&handed_over, job, among_handed_over);
        pthread_cond_signal(&job_handed_over);
    }
    pthread_mutex_unlock(&lock);
    return has_idle_thread;
}

/* The thread takes no signal, which would make an opening or a change of settings fail. */
static bool start_thread(struct port_job *job)
{
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
    pthread_attr_setstacksize(&attributes, STACK_SIZE);

    sigset_t all;
    sigset_t previous;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &previous);
    pthread_t thread;
    int error = pthread_create(&thread, &attributes, run, job);
    pthread_sigmask(SIG_SETMASK, &previous, NULL);

    pthread_attr_destroy(&attributes);
    return error == 0;
}

static void run_on_worker(uv_work_t *fallback)
{
    struct port_job *job = fallback->data;
    job->work(job);
}

static void on_worker_done(uv_work_t *fallback, int status)
{
    struct port_job *job = fallback->data;
    (void)status;
    if (!job->is_abandoned)
        on_finished(&job->finished);
}

void port_job_start(uv_loop_t *loop, struct port_job *job, port_job_step *work, port_job_step *done)
{
    *job = (struct port_job){.data = job->data, .work = work, .done = done};
    uv_async_init(loop, &job->finished, on_finished);
    job->finished.data = job;
    LIST_INSERT_HEAD(&running, job, entry);

    if (hand_to_idle_thread(job) || start_thread(job))
        return;

    /* Where the system grants no more threads, a port must still be closed. */
    job->fallback.data = job;
    uv_queue_work(loop, &job->fallback, run_on_worker, on_worker_done);
}

void port_jobs_finish(uv_loop_t *loop)
{
    /* It repeats, since one job's end may start another. */
    uv_timer_init(loop, &finish_timer);
    uv_timer_start(&finish_timer, abandon_running, FINISH_LIMIT_MS, FINISH_LIMIT_MS);
    uv_unref((uv_handle_t *)&finish_timer);
    is_finishing = true;
}

void port_jobs_clean_up(void)
{
    if (is_finishing)
        uv_close((uv_handle_t *)&finish_timer, NULL);
}
