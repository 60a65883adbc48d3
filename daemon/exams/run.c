/* The two ends of a guided examination. steps.c has what lies between them.
 *
 *   run_open   finds or starts a session, creates the row, and enters the first step
 *   run_close  gives the board back, computes the results, stores them, and tells the clients */
#include "daemon/exams/run.h"

#include <assert.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "api/server/server.h"
#include "base/memory.h"
#include "base/text.h"
#include "daemon/exams/board_settings.h"
#include "daemon/exams/catalogue.h"
#include "daemon/exams/cuff.h"
#include "daemon/exams/progress.h"
#include "daemon/exams/steps.h"
#include "daemon/recording/recorder.h"
#include "daemon/support/database.h"
#include "daemon/support/log.h"
#include "model/exam/describe.h"
#include "model/exam/versions.h"
#include "model/lab_protocol/channels.h"
#include "model/subject.h"
#include "storage/sessions.h"

static const struct fault gone_before_start = {
    .reason = "board_lost",
    .message = "The device went away before the first step.",
};

const struct fault fault_daemon_stopped = {
    .reason = "daemon_restarted",
    .message = "The daemon stopped during the examination. Repeat it, or analyse what its session holds.",
};

struct run *run_new(struct exams *exams, const struct exam *exam)
{
    struct run *run = NEW(struct run);
    run->exams = exams_hold(exams);
    run->exam = *exam;
    run->stage = RUN_OPENING;
    run->references = refcount_first();
    for (size_t i = 0; i < EXAM_MAX_INPUTS; i++) {
        run->sources[i].rank = SOURCE_NONE;
        run->readings[i] = reading_unknown;
    }
    return run;
}

static void free_subject(struct run_subject *subject)
{
    free(subject->code);
    free(subject->name);
}

void run_release(struct run *run)
{
    if (!refcount_drop(&run->references))
        return;
    exam_free(&run->exam);
    exams_release(run->exams);
    free_subject(&run->subject);
    cJSON_Delete(run->similar_subjects);
    free(run);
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
        for (size_t i = 0; i < exam_device_count(&run->exam); i++) {
            if (run->devices[i] == device && run->stage != RUN_CLOSING)
                return run;
        }
    }
    return NULL;
}

bool run_has_open_session(const struct run *run)
{
    return recorder_session_now(run->exams->daemon->recorder, run->exam.session_id) != TIME_NONE;
}

void run_find_devices(struct run *run)
{
    for (size_t i = 0; i < exam_device_count(&run->exam); i++)
        run->devices[i] = hub_find_device(&run->exams->daemon->hub, exam_device_name(&run->exam, i));
}

static struct source find_best_source(const struct run *run, const struct exam_input *input)
{
    struct source best = {.rank = SOURCE_NONE};
    for (size_t i = 0; i < exam_device_count(&run->exam); i++) {
        if (!run->devices[i])
            continue;
        struct source source = exam_find_source(&run->exam, input, run->devices[i]);
        if (source.rank < best.rank)
            best = source;
    }
    return best;
}

void run_find_sources(struct run *run)
{
    for (size_t i = 0; i < exam_input_count(run->exam.kind); i++) {
        const struct exam_input *input = &run->exam.kind->inputs[i];
        struct source *source = &run->sources[i];
        *source = find_best_source(run, input);

        if (input->is_sensor && source_is_found(source)) {
            int length = (int)strcspn(source->channel.name, "_");
            snprintf(run->sensor_socket, sizeof run->sensor_socket, "%.*s", length, source->channel.name);
        }
    }
}

static void notify_observers_of_device(const struct run *run, const struct device *device,
                                       enum run_event event)
{
    const struct exam_observer *observer;
    LIST_FOREACH (observer, &run->exams->observers, entry) {
        if (event == RUN_STEP_BEGAN && observer->step_began)
            observer->step_began(observer->context, device, &run->exam, run_present_step(run));
        else if (event == RUN_REPEATING && observer->repeating)
            observer->repeating(observer->context, device, &run->exam);
        else if (event == RUN_ENDED && observer->ended)
            observer->ended(observer->context, device, &run->exam);
    }
}

void run_notify_observers(const struct run *run, enum run_event event)
{
    for (size_t i = 0; i < exam_device_count(&run->exam); i++) {
        if (run->devices[i] && !run->exams->is_stopping)
            notify_observers_of_device(run, run->devices[i], event);
    }
}

static void stop_own_session(struct run *run)
{
    if (run->owns_session && !run->exams->is_stopped)
        recorder_stop(run->exams->daemon->recorder, run->exam.session_id, run->exam.actor, NULL, NULL);
}

static int copy_subject(void *context, const struct stored_exam *stored)
{
    struct run_subject *subject = context;
    free_subject(subject);
    subject->code = text_copy(stored->subject);
    subject->name = text_copy(stored->subject_name);
    return 0;
}

struct subject_reading {
    struct database_job job;
    struct run *run;
    int64_t exam_id;
    struct run_subject subject;
};

static int read_subject(struct database_job *job, struct db *db)
{
    struct subject_reading *reading = (struct subject_reading *)job;
    return exam_visit(db, reading->exam_id, copy_subject, &reading->subject);
}

static void on_subject_read(struct database_job *job, int status)
{
    struct subject_reading *reading = (struct subject_reading *)job;
    struct run *run = reading->run;

    /* After a failure it has no subject, which is better than the wrong one. */
    (void)status;
    free_subject(&run->subject);
    run->subject = reading->subject;
    if (run_is_in_steps(run))
        server_notify(run->exams->daemon->server, "exam", run_describe(run));
    run_release(run);
    free(reading);
}

void run_reread_subject(struct run *run)
{
    struct subject_reading *reading = NEW(struct subject_reading);
    reading->run = run;
    reading->exam_id = run->exam.id;
    refcount_take(&run->references);
    database_read(run->exams->daemon->database, &reading->job, read_subject, on_subject_read);
}

/* Opening. */

struct opening {
    struct database_job job;
    struct run *run; /* its examination does not change while it opens, so the job may read it */
    struct rpc_call *call;
    const char *named_subject; /* the call's, or NULL */
    /* The job's results. */
    int64_t id;
    struct run_subject subject;
    cJSON *similar; /* an object for subject_put_similar() */
};

static void fail_opening(struct opening *opening, const struct problem *problem)
{
    struct run *run = opening->run;

    rpc_fail_problem(opening->call, problem);
    free_subject(&opening->subject);
    cJSON_Delete(opening->similar);
    free(opening);

    stop_own_session(run);
    LIST_REMOVE(run, entry);
    run_release(run);
}

/* Results filed under the wrong person are worse than none. */
static int check_subject(void *context, const struct session *session)
{
    const struct opening *opening = context;
    if (!opening->named_subject)
        return 0;

    bool is_same = session->subject && strcmp(session->subject, opening->named_subject) == 0;
    return is_same ? 0 : -EEXIST;
}

static int create_row(struct database_job *job, struct db *db)
{
    struct opening *opening = (struct opening *)job;
    /* The job may run again if its commit fails, so the id goes into a shallow copy. */
    struct exam exam = opening->run->exam;

    int status = 0;
    if (!opening->run->owns_session)
        status = session_get(db, exam.session_id, check_subject, opening);
    if (status == 0)
        status = exam_store(db, &exam);
    if (status == 0)
        status = subject_put_similar(db, opening->named_subject, opening->similar);
    if (status != 0)
        return status;

    opening->id = exam.id;
    return exam_visit(db, exam.id, copy_subject, &opening->subject);
}

static void on_row_created(struct database_job *job, int status)
{
    struct opening *opening = (struct opening *)job;
    struct run *run = opening->run;
    struct rpc_call *call = opening->call;

    if (status < 0) {
        struct problem problem = {0};
        if (status == -EEXIST)
            problem_set(
                &problem, "subject_mismatch",
                "%s is recording session %lld, which is not of this subject; stop it, or correct its subject",
                run->exam.device, (long long)run->exam.session_id);
        else
            problem_set(&problem, "storage_failed", "%s", database_job_error(job));
        fail_opening(opening, &problem);
        return;
    }

    run->exam.id = opening->id;
    run->subject = opening->subject;
    run->similar_subjects = cJSON_DetachItemFromObject(opening->similar, "similar_subjects");
    cJSON_Delete(opening->similar);
    free(opening);

    if (!run->devices[0] || run->exams->is_stopping) {
        run_interrupt(run, EXAM_ABORTED, &gone_before_start, call);
        return;
    }
    exams_start_timer(run->exams);
    run_enter_step(run, 0, call);
}

static void join_session(struct opening *opening, int64_t session_id)
{
    struct run *run = opening->run;
    run->exam.session_id = session_id;
    database_write(run->exams->daemon->database, &opening->job, create_row, on_row_created);
}

static void on_session_started(void *context, int64_t session_id, const struct problem *problem)
{
    struct opening *opening = context;
    if (problem) {
        fail_opening(opening, problem);
        return;
    }
    opening->run->owns_session = true;
    join_session(opening, session_id);
}

static void join_or_start_session(struct run *run, struct rpc_call *call)
{
    struct recorder *recorder = run->exams->daemon->recorder;
    struct opening *opening = NEW(struct opening);
    opening->run = run;
    opening->call = call;
    opening->similar = allocated(cJSON_CreateObject());
    opening->named_subject = rpc_string(call, "subject", NULL);

    int64_t session_id = recorder_session_of(run->devices[0]);
    if (session_id != 0) {
        join_session(opening, session_id);
        return;
    }

    const char *devices[EXAM_MAX_DEVICES];
    for (size_t i = 0; i < exam_device_count(&run->exam); i++)
        devices[i] = exam_device_name(&run->exam, i);

    struct recording_request request = {
        .devices = devices,
        .device_count = exam_device_count(&run->exam),
        .subject = opening->named_subject,
        .note = rpc_string(call, "note", NULL),
        .who = run->exam.actor,
        .is_for_exam = true,
    };
    recorder_start(recorder, &request, on_session_started, opening);
}

static bool check_device(const struct run *run, size_t index, struct problem *problem)
{
    const struct device *device = run->devices[index];
    if (!device)
        return problem_set(problem, "unknown_device", "there is no device \"%s\"; device.list shows them",
                           exam_device_name(&run->exam, index));
    if (run->exams->is_stopping)
        return problem_set(problem, "shutting_down", "the daemon is stopping; try again when it is back");

    const struct run *other = run_of_device(run->exams, device);
    if (other && other->stage == RUN_OPENING)
        return problem_set(problem, "exam_running", "another examination is just starting on %s",
                           device->name);
    if (other)
        return problem_set(problem, "exam_running", "%s is in examination %lld; finish or abort that first",
                           device->name, (long long)other->exam.id);

    return exam_check_device_suits(&run->exam, device, problem);
}

/* The results are computed from one session, which a device cannot join later. */
static bool check_same_session(const struct run *run, const struct device *other, struct problem *problem)
{
    const struct device *first = run->devices[0];
    if (recorder_session_of(first) == recorder_session_of(other))
        return true;
    return problem_set(problem, "session_mismatch",
                       "%s and %s are not in the same recording; stop it, or record both in one session",
                       first->name, other->name);
}

static bool check_devices(const struct run *run, struct problem *problem)
{
    for (size_t i = 0; i < exam_device_count(&run->exam); i++) {
        if (!check_device(run, i, problem) || !check_same_session(run, run->devices[i], problem))
            return false;
    }
    return true;
}

static bool choose_protocol_channels(struct run *run, struct problem *problem)
{
    if (!run->exam.course.protocol)
        return true;

    struct offered_stream streams[EXAM_MAX_DEVICES * DEVICE_MAX_STREAMS];
    size_t count = 0;
    for (size_t i = 0; i < exam_device_count(&run->exam); i++) {
        const struct device *device = run->devices[i];
        for (size_t k = 0; k < device->stream_count; k++)
            streams[count++] =
                (struct offered_stream){.device = device->name, .desc = &device->streams[k]->desc};
    }
    return lab_protocol_choose_channels(&run->exam, streams, count, problem);
}

static bool make_plan(struct run *run, struct problem *problem)
{
    if (!exam_kind_make_plan(run->exam.kind, &run->exam.course.params, &run->plan, problem))
        return false;
    if (run->exams->shortener)
        run->exams->shortener->shorten_plan(run->exam.kind, &run->plan);
    return true;
}

/* An examination's times are shown in milliseconds, so its start and its end lie on whole ones. */
static int64_t whole_ms(int64_t t_us)
{
    return t_us / US_PER_MS * US_PER_MS;
}

void run_open(struct exams *exams, struct exam *exam, struct rpc_call *call)
{
    exams_check_runs(exams);

    struct problem problem = {0};
    struct run *run = run_new(exams, exam);
    run_find_devices(run);
    bool may_open = check_devices(run, &problem) && choose_protocol_channels(run, &problem) &&
                    make_plan(run, &problem) && run_check_laser_is_on(run, 0, &problem);
    if (!may_open) {
        rpc_fail_problem(call, &problem);
        run_release(run);
        return;
    }

    run->exam.start_us = whole_ms(device_now(run->devices[0]));
    run->exam.course.controls_board = true;
    run->now_us = run->exam.start_us;
    run_find_sources(run);

    LIST_INSERT_HEAD(&exams->runs, run, entry);
    join_or_start_session(run, call);
}

/* Closing. */

struct closing {
    struct database_job job;
    struct run *run;
    struct rpc_call *call; /* or NULL */
    struct exam exam;      /* the jobs' own copy */
    struct evaluation evaluation;
    bool is_evaluated;
    bool is_retrying;
    cJSON *reply; /* the examination as it was stored, for clients */
};

/* An examination that cannot be evaluated is stored all the same, with the cause and without results. */
static int compute_results(struct database_job *job, struct db *db)
{
    struct closing *closing = (struct closing *)job;
    struct problem problem = {0};

    int status = exam_evaluate(db, &closing->exam, NULL, &closing->evaluation, &problem);
    closing->is_evaluated = status == 0;
    if (status < 0) {
        struct fault cause = {.reason = problem.reason, .message = problem.message};
        if (!problem.reason)
            cause = (struct fault){.reason = "storage_failed", .message = db_error(db)};
        course_interrupt(&closing->exam.course, &cause);
    }
    return 0;
}

static int store_results(struct database_job *job, struct db *db)
{
    struct closing *closing = (struct closing *)job;
    struct exam *exam = &closing->exam;

    /* The job may have run before. */
    cJSON_Delete(closing->reply);
    closing->reply = NULL;

    int status = exam_store(db, exam);
    if (status == 0 && closing->is_evaluated)
        status = exam_store_version(db, &closing->evaluation, exam->actor, exam->end_us);
    if (status == 0)
        status = exam_describe_by_id(db, exam->id, &closing->reply);
    return status;
}

static void answer_closing_call(struct closing *closing, int status)
{
    if (!closing->call)
        return;
    if (status < 0)
        rpc_fail(closing->call, "storage_failed", "the examination has ended, but is not stored yet: %s",
                 database_job_error(&closing->job));
    else
        rpc_reply(closing->call, cJSON_Duplicate(closing->reply, true));
    closing->call = NULL;
}

static void on_results_stored(struct database_job *job, int status)
{
    struct closing *closing = (struct closing *)job;
    struct daemon *daemon = closing->run->exams->daemon;

    if (status >= 0)
        cuff_add_warning(closing->run->exams, closing->reply);
    answer_closing_call(closing, status);

    /* The results are kept until the disk takes them again, unless their session has been deleted. */
    if (status < 0 && status != -ENOENT && !closing->is_retrying) {
        closing->is_retrying = true;
        database_record(daemon->database, job, store_results, on_results_stored);
        return;
    }

    if (status < 0)
        log_error("cannot store examination %lld: %s", (long long)closing->exam.id, database_job_error(job));
    else
        server_notify(daemon->server, "exam", cJSON_Duplicate(closing->reply, true));

    LIST_REMOVE(closing->run, entry);
    run_release(closing->run);
    evaluation_free(&closing->evaluation);
    exam_free(&closing->exam);
    cJSON_Delete(closing->reply);
    free(closing);
}

static void on_results_computed(struct database_job *job, int status)
{
    struct closing *closing = (struct closing *)job;
    if (status < 0) {
        struct fault cause = {.reason = "storage_failed", .message = database_job_error(job)};
        course_interrupt(&closing->exam.course, &cause);
    }
    database_write(closing->run->exams->daemon->database, job, store_results, on_results_stored);
}

void run_close(struct run *run, struct rpc_call *call)
{
    assert(run->stage != RUN_CLOSING);
    bool ran_to_end = !course_is_interrupted(&run->exam.course);

    run_leave_step(run, ran_to_end);
    run->stage = RUN_CLOSING;
    run->exam.end_us = whole_ms(run->now_us) + US_PER_MS; /* just past the last sample */
    if (ran_to_end)
        run->exam.state = EXAM_COMPLETE;

    if (run->waiting_call)
        rpc_fail(run->waiting_call, "exam_ended", "the examination ended meanwhile; exam.get says why");
    run->waiting_call = NULL;

    run_notify_observers(run, RUN_ENDED);
    cuff_warn_if_inflated(run);
    restore_board_settings(run);
    stop_own_session(run);
    run_notify_if_changed(run);

    struct closing *closing = NEW(struct closing);
    closing->run = run;
    closing->call = call;
    closing->exam = exam_copy(&run->exam);
    database_read(run->exams->daemon->database, &closing->job, compute_results, on_results_computed);
}

void run_interrupt(struct run *run, enum exam_state state, const struct fault *cause, struct rpc_call *call)
{
    assert(state != EXAM_RUNNING);
    run->exam.state = state;
    course_interrupt(&run->exam.course, cause);
    run_close(run, call);
}
