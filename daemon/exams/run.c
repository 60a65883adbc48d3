/* The start of an examination: a session for its device, its record, and its first step. */
#include "daemon/exams/run.h"

#include <errno.h>
#include <math.h>
#include <string.h>

#include "base/json.h"
#include "base/memory.h"
#include "daemon/devices/device.h"
#include "daemon/recording/recorder.h"
#include "storage/sessions.h"

void run_release(struct run *run)
{
    if (!refcount_drop(&run->references))
        return;
    cJSON_Delete(run->exam.course);
    cJSON_Delete(run->words);
    cJSON_Delete(run->description);
    cJSON_Delete(run->told);
    exams_release(run->exams);
    free(run);
}

void run_stop_own_session(struct run *run)
{
    struct daemon *daemon = run->exams->daemon;
    if (run->owns_session && !run->exams->stopped)
        recorder_stop(daemon->recorder, run->exam.session_id, run->exam.actor, NULL, NULL);
}

static void give_up(struct run *run, const struct problem *problem)
{
    rpc_fail_problem(run->call, problem);
    run_stop_own_session(run);
    LIST_REMOVE(run, entry);
    run_release(run);
}

/* Results filed under the wrong person are worse than none. */
static int check_subject(void *context, const struct session *session)
{
    const char *meant = ((struct run *)context)->subject;
    return !meant || (session->subject && strcmp(session->subject, meant) == 0) ? 0 : -EEXIST;
}

static int create_record(struct database_job *job, struct db *db)
{
    struct run *run = (struct run *)job;
    struct exam exam = run->exam;
    cJSON_Delete(run->description);
    run->description = NULL;
    int status = run->owns_session ? 0 : session_get(db, exam.session_id, check_subject, run);
    if (status == 0)
        status = exam_store(db, &exam);
    return status ? status : exam_describe_by_id(db, exam.id, &run->description);
}

static void record_created(struct database_job *job, int status)
{
    static const struct fault gone = {
        .reason = "board_lost",
        .message = "The device went away before the first step.",
    };
    struct run *run = (struct run *)job;
    struct problem problem = {0};
    if (status == -EEXIST)
        problem_set(
            &problem, "subject_mismatch",
            "%s is recording session %lld, which is not of this subject; stop it, or correct its subject",
            run->exam.device, (long long)run->exam.session_id);
    else if (status < 0)
        problem_set(&problem, "storage_failed", "%s", database_job_error(job));
    if (problem.reason) {
        give_up(run, &problem);
        return;
    }
    struct rpc_call *call = run->call;
    run->call = NULL;
    run->exam.id = (int64_t)json_number(run->description, "id");
    if (!run->device || run->exams->stopping) {
        run_interrupt(run, "aborted", &gone, call);
        return;
    }
    exams_start_ticking(run->exams);
    run_enter(run, 0, call);
}

static void take_session(struct run *run, int64_t id)
{
    run->exam.session_id = id;
    database_write(run->exams->daemon->database, &run->job, create_record, record_created);
}

static void session_started(void *context, int64_t id, const struct problem *problem)
{
    struct run *run = context;
    run->owns_session = !problem;
    if (problem)
        give_up(run, problem);
    else
        take_session(run, id);
}

static void find_session(struct run *run)
{
    struct recorder *recorder = run->exams->daemon->recorder;
    const char *const devices[] = {run->exam.device};
    struct recording_request request = {
        .devices = devices,
        .device_count = 1,
        .subject = run->subject,
        .note = rpc_string(run->call, "note", NULL),
        .who = run->exam.actor,
    };
    int64_t id = recorder_session_of(recorder, run->device);
    if (id)
        take_session(run, id);
    else
        recorder_start(recorder, &request, session_started, run);
}

static bool check_device(struct exams *exams, const struct exam *exam, const struct device *device,
                         struct problem *problem)
{
    if (!device)
        return problem_set(problem, "unknown_device", "there is no device \"%s\"; device.list shows them",
                           exam->device);
    if (exams->stopping)
        return problem_set(problem, "shutting_down", "the daemon is stopping; try again when it is back");
    const struct run *other = run_of_device(exams, device);
    if (other && other->stage == RUN_OPENING)
        return problem_set(problem, "exam_running", "another examination is just starting on %s",
                           device->name);
    if (other)
        return problem_set(problem, "exam_running", "%s is in examination %lld; finish or abort that first",
                           device->name, (long long)other->exam.id);
    return exam_suits(exam, device, problem);
}

void run_open(struct exams *exams, struct exam *exam, struct rpc_call *call)
{
    struct problem problem = {0};
    struct run *run = NEW(struct run);
    const cJSON *params = exam_course(exam, "params");
    run->exams = exams_hold(exams);
    run->exam = *exam;
    run->references = refcount_first();
    run->call = call;
    run->subject = rpc_string(call, "subject", NULL);
    run->device = hub_find_device(&exams->daemon->hub, exam->device);
    if (!check_device(exams, exam, run->device, &problem) ||
        !plan_make(&run->plan, exam->kind, params, exams->daemon->demo != NULL, &problem)) {
        rpc_fail_problem(call, &problem);
        run_release(run);
        return;
    }
    /* On a whole millisecond, as its times are shown. */
    run->now_us = run->exam.start_us = device_now(run->device) / US_PER_MS * US_PER_MS;
    run->words = allocated(cJSON_Duplicate(params, true));
    cJSON_AddObjectToObject(run->exam.course, "restore");
    for (size_t i = 0; i < EXAM_MAX_INPUTS; i++)
        run->readings[i] = (struct live_reading){
            .level = NAN,
            .mean = NAN,
            .slope = NAN,
            .swing = NAN,
            .highest = NAN,
            .rest_level = NAN,
            .rest_swing = NAN,
        };
    run_find_sources(run);
    LIST_INSERT_HEAD(&exams->runs, run, entry);
    find_session(run);
}
