/* The end of an examination: the board is put back, the results are computed and stored, and all are told. */
#include <errno.h>

#include "api/server/server.h"
#include "base/memory.h"
#include "daemon/exams/board_settings.h"
#include "daemon/support/log.h"
#include "model/exam/evaluate.h"

struct closing {
    struct database_job job;
    struct run *run;
    struct rpc_call *call;
    struct exam exam; /* the workers' own copy */
    cJSON *outcome, *description;
    bool retrying;
};

static int compute(struct database_job *job, struct db *db)
{
    struct closing *closing = (struct closing *)job;
    struct problem problem = {0};
    int status = exam_evaluate(db, &closing->exam, NULL, &closing->outcome, &problem);
    if (status < 0)
        exam_interrupt(&closing->exam, closing->exam.state,
                       problem.reason ? problem.reason : "storage_failed",
                       problem.reason ? problem.message : db_error(db));
    return 0;
}

static int store(struct database_job *job, struct db *db)
{
    struct closing *closing = (struct closing *)job;
    struct exam *exam = &closing->exam;
    cJSON_Delete(closing->description);
    closing->description = NULL;
    int status = exam_store(db, exam);
    if (status == 0 && closing->outcome)
        status = exam_keep_version(db, exam, closing->outcome, exam->actor, exam->end_us);
    return status ? status : exam_describe_by_id(db, exam->id, &closing->description);
}

static void stored(struct database_job *job, int status)
{
    struct closing *closing = (struct closing *)job;
    struct exams *exams = closing->run->exams;
    if (closing->call && status < 0)
        rpc_fail(closing->call, "storage_failed", "the examination has ended, but is not stored yet: %s",
                 database_job_error(job));
    else if (closing->call)
        rpc_reply(closing->call, cJSON_Duplicate(closing->description, true));
    closing->call = NULL;
    if (status < 0 && status != -ENOENT && !closing->retrying) {
        closing->retrying = true;
        database_record(exams->daemon->database, job, store, stored);
        return;
    }
    if (status < 0)
        log_error("cannot store examination %lld: %s", (long long)closing->exam.id, database_job_error(job));
    else
        server_notify(exams->daemon->server, "exam", cJSON_Duplicate(closing->description, true));
    LIST_REMOVE(closing->run, entry);
    run_release(closing->run);
    cJSON_Delete(closing->exam.course);
    cJSON_Delete(closing->outcome);
    cJSON_Delete(closing->description);
    free(closing);
}

static void computed(struct database_job *job, int status)
{
    struct closing *closing = (struct closing *)job;
    if (status < 0)
        exam_interrupt(&closing->exam, closing->exam.state, "storage_failed", database_job_error(job));
    database_write(closing->run->exams->daemon->database, job, store, stored);
}

void run_close(struct run *run, struct rpc_call *call)
{
    bool interrupted = exam_course(&run->exam, "interruption") != NULL;
    /* Every night of a recording counts, so the daemon's own restart does not end one. */
    bool keep_session = run->exams->stopping && run->exam.kind->outlasts_gaps;
    run_leave_step(run, !interrupted);
    run->stage = RUN_CLOSING;
    run->exam.end_us = (run->now_us / US_PER_MS + 1) * US_PER_MS; /* just past the last sample */
    if (!interrupted)
        run->exam.state = "complete";
    if (run->call)
        rpc_fail(run->call, "exam_ended", "the examination ended meanwhile; exam.get says why");
    run->call = NULL;
    board_restore(run);
    if (!keep_session)
        run_stop_own_session(run);
    run_notify(run);

    struct closing *closing = NEW(struct closing);
    *closing = (struct closing){.run = run, .call = call, .exam = exam_copy(&run->exam)};
    database_read(run->exams->daemon->database, &closing->job, compute, computed);
}

void run_interrupt(struct run *run, const char *state, const struct fault *fault, struct rpc_call *call)
{
    exam_interrupt(&run->exam, state, fault->reason, fault->message);
    run_close(run, call);
}
