/* Computing from what is stored: an examination laid over a session, or one whose points a user has moved. */
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "api/server/server.h"
#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "daemon/exams/stored.h"
#include "model/exam/evaluate.h"
#include "storage/sessions.h"
#include "storage/streams.h"

enum { MOST_VERSIONS = 100 };

struct revision {
    struct database_job job;
    struct exams *exams;
    struct rpc_call *call;
    int64_t id; /* 0 for a new examination */
    int64_t now_us;
    char actor[CALLER_NAME_SIZE];
    struct exam exam;
    cJSON *asked; /* the call's points */
    cJSON *moved, *outcome, *description;
    struct problem problem;
};

static int take_span(void *context, const struct session *session)
{
    struct revision *revision = context;
    struct exam *exam = &revision->exam;
    int64_t end_us = session->end_us == TIME_NONE ? revision->now_us : session->end_us + 1;
    exam->start_us = exam->start_us > session->start_us ? exam->start_us : session->start_us;
    exam->end_us = exam->end_us != TIME_NONE && exam->end_us < end_us ? exam->end_us : end_us;
    if (exam->start_us < exam->end_us)
        return 0;
    problem_invalid(&revision->problem, "from",
                    "from and to leave nothing of the session; they are seconds since the Unix epoch");
    return -EINVAL;
}

/* Without a device named, the first that has the examination's first input. */
static int try_device(void *context, const struct stored_stream *stream)
{
    struct exam *exam = context, trial = *exam;
    struct source source = {.rank = SOURCE_NONE};
    snprintf(trial.device, sizeof trial.device, "%s", stream->device);
    source_consider(&source, &trial, &exam->kind->inputs[0], stream->device, &stream->desc, 0);
    if (source.rank == SOURCE_NONE || strcmp(exam->device, stream->device) == 0)
        return 0;
    if (*exam->device)
        return -EEXIST;
    *exam = trial;
    return 0;
}

static int take_first_device(void *context, const struct stored_stream *stream)
{
    struct exam *exam = context;
    if (!*exam->device)
        snprintf(exam->device, sizeof exam->device, "%s", stream->device);
    return 0;
}

static int prepare_new(struct db *db, struct revision *revision)
{
    struct exam *exam = &revision->exam;
    int status = session_get(db, exam->session_id, take_span, revision);
    if (status == -ENOENT)
        return db_fail(db, status, "there is no session %lld; session.list shows them",
                       (long long)exam->session_id);
    if (status < 0 || *exam->device)
        return status;
    status = stream_list(db, exam->session_id, try_device, exam);
    if (status == -EEXIST)
        problem_invalid(&revision->problem, "device",
                        "several devices of this session suit; name one as device");
    return status ? status : stream_list(db, exam->session_id, take_first_device, exam);
}

/* Points that were moved before stay where they are. */
static int keep_moved(void *context, const struct exam_version *version)
{
    struct revision *revision = context;
    cJSON *outcome = cJSON_Parse(version->outcome);
    const cJSON *point;
    cJSON_Delete(revision->moved);
    revision->moved = cJSON_CreateObject();
    cJSON_ArrayForEach (point, json_member(outcome, "points")) {
        if (json_is_true(point, "moved"))
            json_set_seconds(revision->moved, json_text(point, "name"), json_number(point, "t"));
    }
    cJSON_Delete(outcome);
    if (version->number < MOST_VERSIONS)
        return 0;
    problem_set(&revision->problem, "too_many_versions",
                "an examination has at most %d versions; lay a new one over its session", MOST_VERSIONS);
    return -EINVAL;
}

static int prepare_existing(struct db *db, struct revision *revision)
{
    int status = exam_load(db, revision->id, &revision->exam);
    if (status == 0 && strcmp(revision->exam.state, "running") == 0) {
        problem_set(&revision->problem, "exam_running",
                    "the examination is still running; move its points when it has ended");
        return -EINVAL;
    }
    return status ? status : exam_list_versions(db, revision->id, 1, keep_moved, revision);
}

static bool merge_points(struct revision *revision)
{
    double from = seconds_from_us(revision->exam.start_us), to = seconds_from_us(revision->exam.end_us);
    const cJSON *point;
    if (cJSON_GetArraySize(revision->asked) > OUTCOME_MAX_POINTS)
        return problem_invalid(&revision->problem, "points", "points has more than %d entries",
                               OUTCOME_MAX_POINTS);
    cJSON_ArrayForEach (point, revision->asked) {
        double t = cJSON_GetNumberValue(point);
        if (cJSON_IsNull(point))
            cJSON_DeleteItemFromObjectCaseSensitive(revision->moved, point->string);
        else if (t >= from - 1 && t <= to + 1)
            json_set_seconds(revision->moved, point->string, t);
        else
            return problem_invalid(&revision->problem, "points",
                                   "points.%.60s must be null, or a time from %.3f to %.3f", point->string,
                                   from, to);
    }
    return true;
}

static bool check_parts_within(struct revision *revision)
{
    double from = seconds_from_us(revision->exam.start_us), to = seconds_from_us(revision->exam.end_us);
    const cJSON *part;
    cJSON_ArrayForEach (part, exam_course(&revision->exam, "parts")) {
        if (json_number(part, "from") < from - 1 || json_number(part, "to") > to + 1)
            return problem_invalid(&revision->problem, "parts", "part %s must lie between %.3f and %.3f",
                                   json_text(part, "name"), from, to);
    }
    return true;
}

static int compute(struct database_job *job, struct db *db)
{
    struct revision *revision = (struct revision *)job;
    int status = revision->id ? prepare_existing(db, revision) : prepare_new(db, revision);
    if (status < 0 || !merge_points(revision) || !check_parts_within(revision))
        return status ? status : -EINVAL;
    return exam_evaluate(db, &revision->exam, revision->moved, &revision->outcome, &revision->problem);
}

static int store(struct database_job *job, struct db *db)
{
    struct revision *revision = (struct revision *)job;
    struct exam *exam = &revision->exam;
    cJSON_Delete(revision->description);
    revision->description = NULL;
    exam->id = revision->id;
    int status = exam->id ? 0 : exam_store(db, exam);
    if (status == 0)
        status = exam_keep_version(db, exam, revision->outcome, revision->actor, revision->now_us);
    return status ? status : exam_describe_by_id(db, exam->id, &revision->description);
}

static void finish(struct database_job *job, int status)
{
    struct revision *revision = (struct revision *)job;
    if (revision->problem.reason) {
        rpc_fail_problem(revision->call, &revision->problem);
    } else if (status < 0) {
        exams_fail_job(revision->call, job, status, revision->id ? "exam_not_found" : "session_not_found");
    } else {
        server_notify(revision->exams->daemon->server, "exam", cJSON_Duplicate(revision->description, true));
        rpc_reply(revision->call, cJSON_Duplicate(revision->description, true));
    }
    cJSON *owned[] = {revision->exam.course, revision->asked, revision->moved, revision->outcome,
                      revision->description};
    for (size_t i = 0; i < sizeof owned / sizeof *owned; i++)
        cJSON_Delete(owned[i]);
    exams_release(revision->exams);
    free(revision);
}

static void computed(struct database_job *job, int status)
{
    if (status < 0)
        finish(job, status);
    else
        database_write(((struct revision *)job)->exams->daemon->database, job, store, finish);
}

static void revise(struct exams *exams, struct rpc_call *call, int64_t id, const struct exam *exam)
{
    struct revision *revision = NEW(struct revision);
    *revision = (struct revision){.exams = exams_hold(exams),
                                  .call = call,
                                  .id = id,
                                  .exam = *exam,
                                  .now_us = hub_now(&exams->daemon->hub),
                                  .asked = cJSON_Duplicate(rpc_param(call, "points"), true),
                                  .moved = cJSON_CreateObject()};
    snprintf(revision->actor, sizeof revision->actor, "%s", rpc_caller(call)->name);
    database_read(exams->daemon->database, &revision->job, compute, computed);
}

void exams_adjust(struct rpc_call *call, void *context)
{
    revise(context, call, rpc_integer(call, "id", 0), &(struct exam){0});
}

static bool take_part(struct exam *exam, const cJSON *given, struct problem *problem)
{
    cJSON *parts = exam_course(exam, "parts"), *part;
    const char *name = json_text(given, "name");
    double from = json_number(given, "from"), to = json_number(given, "to");
    if (!(from < to) || !isfinite(to - from))
        return problem_invalid(problem, "parts", "each of parts is {name, from, to}, with from before to");
    cJSON_ArrayForEach (part, parts) {
        if (json_text_is(part, "name", name))
            return problem_invalid(problem, "parts", "parts names %s twice", name);
    }
    part = json_append_object(parts);
    json_set_text(part, "name", name);
    json_set_seconds(part, "from", from);
    json_set_seconds(part, "to", to);
    return exam->kind->check_part(name, problem);
}

static bool take_parts(struct exam *exam, const cJSON *given, struct problem *problem)
{
    const cJSON *part;
    if (!exam->kind->check_part != !given)
        return problem_invalid(problem, "parts",
                               given ? "%s has no parts"
                                     : "%s needs parts: [{name, from, to}] for each limb or task",
                               exam->kind->name);
    cJSON_ArrayForEach (part, given) {
        if (!take_part(exam, part, problem))
            return false;
    }
    return true;
}

void exams_lay_over(struct exams *exams, struct exam *exam, struct rpc_call *call)
{
    struct problem problem = {0};
    exam->state = "complete";
    exam->session_id = rpc_integer(call, "session", 0);
    exam->start_us = us_from_seconds(rpc_number(call, "from", NAN));
    exam->end_us = us_from_seconds(rpc_number(call, "to", NAN));
    if (take_parts(exam, rpc_param(call, "parts"), &problem)) {
        revise(exams, call, 0, exam);
    } else {
        cJSON_Delete(exam->course);
        rpc_fail_problem(call, &problem);
    }
}
