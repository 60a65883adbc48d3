#include "daemon/exams/exams.h"

#include <math.h>

#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "daemon/exams/board_settings.h"
#include "daemon/exams/methods.h"
#include "daemon/support/log.h"

enum { TICK_MS = 200 };

static const struct fault daemon_stopped = {
    .reason = "daemon_restarted",
    .message =
        "The daemon stopped during the examination. Repeat it, or lay a new one over what its session holds.",
};

struct exams *exams_hold(struct exams *exams)
{
    refcount_take(&exams->references);
    return exams;
}

void exams_release(struct exams *exams)
{
    if (!refcount_drop(&exams->references))
        return;
    cJSON_Delete(exams->owed);
    free(exams);
}

struct run *run_find(struct exams *exams, int64_t id)
{
    struct run *run;
    LIST_FOREACH (run, &exams->runs, entry) {
        if (run->exam.id == id)
            return run;
    }
    return NULL;
}

struct run *run_of_device(struct exams *exams, const struct device *device)
{
    struct run *run;
    LIST_FOREACH (run, &exams->runs, entry) {
        if (run->device == device && run->stage != RUN_CLOSING)
            return run;
    }
    return NULL;
}

static void tick(uv_timer_t *timer)
{
    struct exams *exams = timer->data;
    struct run *run;
    LIST_FOREACH (run, &exams->runs, entry) {
        run_watch(run);
        run_notify(run);
    }
    if (LIST_EMPTY(&exams->runs))
        uv_timer_stop(timer);
}

void exams_start_ticking(struct exams *exams)
{
    uv_timer_start(&exams->timer, tick, TICK_MS, TICK_MS);
}

static void on_samples(void *context, struct device *device, const struct sample_batch *batch)
{
    struct run *run = run_of_device(context, device);
    if (run)
        run_take_samples(run, batch);
}

static void on_changed(void *context, struct device *device)
{
    struct run *run = run_of_device(context, device);
    board_pay(context, device);
    if (!run)
        return;
    if (device->link == LINK_CONNECTED)
        run_find_sources(run);
    else
        run_watch(run); /* at once, so that no laser resumes for an examination that is lost */
}

static void on_removed(void *context, struct device *device)
{
    struct exams *exams = context;
    struct run *run;
    LIST_FOREACH (run, &exams->runs, entry) {
        if (run->device == device) {
            run->device = NULL;
            run_watch(run);
        }
    }
}

struct leftover {
    struct db *db;
    struct exam exam;
};

static int take_leftover(void *context, const struct stored_exam *stored)
{
    struct leftover *leftover = context;
    return exam_from_stored(leftover->db, stored, &leftover->exam);
}

/* Ends those that a crash left running, at the last moment known of each. */
static int abort_leftovers(struct exams *exams, struct db *db)
{
    for (;;) {
        struct leftover leftover = {.db = db};
        struct exam *exam = &leftover.exam;
        int status =
            exam_list(db, &(struct exam_filter){.state = "running", .limit = 1}, take_leftover, &leftover);
        if (status < 0 || !exam->course)
            return status;
        cJSON *steps = exam_course(exam, "steps"),
              *last = cJSON_GetArrayItem(steps, cJSON_GetArraySize(steps) - 1);
        exam->end_us = us_from_seconds(fmax(json_number(last, "from"), seconds_from_us(exam->start_us)));
        exam_interrupt(exam, "aborted", daemon_stopped.reason, daemon_stopped.message);
        board_owe(exams, exam);
        status = exam_store(db, exam);
        cJSON_Delete(exam->course);
        if (status < 0)
            return status;
    }
}

static bool start(struct daemon *daemon, void **self, struct problem *problem)
{
    (void)problem;
    struct exams *exams = *self = NEW(struct exams);
    exams->references = refcount_first();
    struct db *db = database_startup(daemon->database);
    exams->daemon = daemon;
    exams->owed = allocated(cJSON_CreateObject());
    exams->observer = (struct observer){
        .context = exams,
        .samples = on_samples,
        .changed = on_changed,
        .removed = on_removed,
    };
    /* A full disk must not keep the daemon from streaming. */
    if (abort_leftovers(exams, db) < 0)
        log_error("cannot end the examinations of the last run: %s", db_error(db));
    uv_timer_init(daemon->loop, &exams->timer);
    exams->timer.data = exams;
    hub_observe(&daemon->hub, &exams->observer);
    exams_register_methods(exams);
    return true;
}

static bool finishing(void *self)
{
    struct exams *exams = self;
    struct run *run;
    exams->stopping = true;
    LIST_FOREACH (run, &exams->runs, entry) {
        if (run->stage == RUN_SETTING || run->stage == RUN_STEPPING)
            run_interrupt(run, "aborted", &daemon_stopped, NULL);
    }
    return !LIST_EMPTY(&exams->runs);
}

static void timer_closed(uv_handle_t *timer)
{
    exams_release(timer->data);
}

static void stop(void *self)
{
    struct exams *exams = self;
    struct run *run;
    exams->stopping = exams->stopped = true;
    LIST_FOREACH (run, &exams->runs, entry)
        run->device = NULL;
    hub_unobserve(&exams->daemon->hub, &exams->observer);
    uv_close((uv_handle_t *)&exams->timer, timer_closed);
}

const struct part exams_part = {.start = start, .stop = stop, .finishing = finishing};
