/* The part: its start and stop, and the timer and the hub's observer that drive the running examinations. */
#include "daemon/exams/exams.h"

#include <math.h>

#include "base/clock.h"
#include "base/memory.h"
#include "daemon/exams/board_settings.h"
#include "daemon/exams/methods.h"
#include "daemon/exams/progress.h"
#include "daemon/exams/steps.h"
#include "daemon/support/database.h"
#include "daemon/support/log.h"

/* How often clients hear of a gauge that moves. It is chosen so that a user can steer by it. */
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
    free_pending_restores(exams);
    free(exams);
}

void exams_observe(struct exams *exams, struct exam_observer *observer)
{
    LIST_INSERT_HEAD(&exams->observers, observer, entry);
}

void exams_unobserve(struct exam_observer *observer)
{
    LIST_REMOVE(observer, entry);
}

void exams_set_shortener(struct exams *exams, const struct exam_shortener *shortener)
{
    exams->shortener = shortener;
}

struct exam_params exams_guided_defaults(const struct exams *exams, const struct exam_kind *kind)
{
    struct exam_params defaults = exam_params_defaults(kind->params);
    if (exams->shortener)
        exams->shortener->shorten_defaults(kind, &defaults);
    return defaults;
}

static void on_tick(uv_timer_t *timer)
{
    struct exams *exams = timer->data;
    struct run *run;

    /* A run that ends here stays in the list until its results are stored. */
    LIST_FOREACH (run, &exams->runs, entry) {
        run_check_device(run);
        run_notify_if_changed(run);
    }
    if (LIST_EMPTY(&exams->runs))
        uv_timer_stop(timer);
}

void exams_start_timer(struct exams *exams)
{
    uv_timer_start(&exams->timer, on_tick, TICK_MS, TICK_MS);
}

static void on_samples(void *context, struct device *device, const struct sample_batch *batch)
{
    struct run *run = run_of_device(context, device);
    if (run)
        run_take_samples(run, batch);
}

static void on_device_changed(void *context, struct device *device)
{
    struct exams *exams = context;
    struct run *run = run_of_device(exams, device);

    apply_pending_restore(exams, device);
    if (!run)
        return;

    if (device->link == LINK_CONNECTED)
        run_find_sources(run);
    else
        run_check_device(run); /* at once, so that no laser resumes for an examination that is lost */
}

static void on_device_removed(void *context, struct device *device)
{
    struct exams *exams = context;
    struct run *run;
    LIST_FOREACH (run, &exams->runs, entry) {
        if (run->device == device) {
            run->device = NULL;
            run_check_device(run);
        }
    }
}

/* An examination that a crash left running. */
struct leftover {
    struct db *db;
    struct exam exam;
    bool is_found;
};

static int load_leftover(void *context, const struct stored_exam *stored)
{
    struct leftover *leftover = context;
    leftover->is_found = true;
    return exam_from_stored(leftover->db, stored, &leftover->exam);
}

static int abort_leftover(struct exams *exams, struct db *db, struct exam *exam)
{
    /* It ends at the last moment that is known of it. */
    const struct course *course = &exam->course;
    double last_known = seconds_from_us(exam->start_us);
    if (course->step_count > 0)
        last_known = fmax(course->steps[course->step_count - 1].from, last_known);

    exam->end_us = us_from_seconds(last_known);
    exam->state = EXAM_ABORTED;
    course_interrupt(&exam->course, &daemon_stopped);
    add_pending_restore(exams, exam);
    return exam_store(db, exam);
}

static int abort_leftovers(struct exams *exams, struct db *db)
{
    const struct exam_filter one_running = {.state = exam_state_names[EXAM_RUNNING], .limit = 1};

    for (;;) {
        struct leftover leftover = {.db = db};
        int status = exam_list(db, &one_running, load_leftover, &leftover);
        if (status >= 0 && leftover.is_found)
            status = abort_leftover(exams, db, &leftover.exam);
        exam_free(&leftover.exam);

        if (status < 0 || !leftover.is_found)
            return status;
    }
}

static bool start(struct daemon *daemon, void **self, struct problem *problem)
{
    (void)problem;
    struct exams *exams = NEW(struct exams);
    exams->daemon = daemon;
    exams->references = refcount_first();
    exams->hub_observer = (struct observer){
        .context = exams,
        .samples = on_samples,
        .changed = on_device_changed,
        .removed = on_device_removed,
    };
    *self = exams;
    daemon->exams = exams;

    /* A full disk must not keep the daemon from streaming. */
    struct db *db = database_startup(daemon->database);
    if (abort_leftovers(exams, db) < 0)
        log_error("cannot end the examinations of the last run: %s", db_error(db));

    uv_timer_init(daemon->loop, &exams->timer);
    exams->timer.data = exams;
    hub_observe(&daemon->hub, &exams->hub_observer);
    exams_register_methods(exams);
    return true;
}

static bool finishing(void *self)
{
    struct exams *exams = self;
    struct run *run;

    exams->is_stopping = true;
    LIST_FOREACH (run, &exams->runs, entry) {
        if (run_is_in_steps(run))
            run_interrupt(run, EXAM_ABORTED, &daemon_stopped, NULL);
    }
    return !LIST_EMPTY(&exams->runs);
}

static void on_timer_closed(uv_handle_t *timer)
{
    exams_release(timer->data);
}

static void stop(void *self)
{
    struct exams *exams = self;
    struct run *run;

    exams->is_stopping = true;
    exams->is_stopped = true;
    exams->daemon->exams = NULL;
    LIST_FOREACH (run, &exams->runs, entry)
        run->device = NULL;

    hub_unobserve(&exams->daemon->hub, &exams->hub_observer);
    uv_close((uv_handle_t *)&exams->timer, on_timer_closed);
}

const struct part exams_part = {.start = start, .stop = stop, .finishing = finishing};
