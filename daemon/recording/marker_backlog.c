/* A moment cannot be marked again later, so a marker that a failing disk does not take waits in memory with
 * the samples. Its caller is answered at once, with the id that it will have. */
#include <string.h>
#include <sys/param.h>

#include "base/memory.h"
#include "daemon/recording/query.h"
#include "model/session.h"

struct waiting_marker {
    struct database_job job;
    struct recorder *recorder;
    struct rpc_call *call;
    int64_t session_id, made_us;
    struct marker marker;
    char *text, *actor;
};

static int write_marker(struct database_job *job, struct db *db)
{
    const struct waiting_marker *waiting = (struct waiting_marker *)job;
    struct marker marker = waiting->marker;
    int status = marker_add(db, waiting->session_id, &marker);
    if (status < 0)
        return status;

    struct event event = {.t_us = waiting->made_us, .kind = "marker_added", .actor = waiting->actor};
    return event_add(db, waiting->session_id, &event);
}

static void on_written(struct database_job *job, int status)
{
    struct waiting_marker *waiting = (struct waiting_marker *)job;
    if (status == 0)
        recorder_announce(waiting->recorder, waiting->session_id);
    recorder_release(waiting->recorder);
    free(waiting->text);
    free(waiting->actor);
    database_job_free(job, status);
}

static int read_last_id(struct database_job *job, struct db *db)
{
    return marker_last_id(db, &((struct waiting_marker *)job)->marker.id);
}

/* A disk that cannot even be read costs the marker no more than the certainty of its id. */
static void reply_and_queue(struct database_job *job, int status)
{
    (void)status;
    struct waiting_marker *waiting = (struct waiting_marker *)job;
    struct recorder *recorder = waiting->recorder;
    waiting->marker.id = MAX(waiting->marker.id, recorder->reserved_marker_id) + 1;
    recorder->reserved_marker_id = waiting->marker.id;
    cJSON *result = allocated(cJSON_CreateObject());
    describe_marker(&waiting->marker, result);
    cJSON_AddTrueToObject(result, "pending");
    rpc_reply(waiting->call, result);
    database_record(recorder->daemon->database, job, write_marker, on_written);
}

void marker_backlog_add(const struct query *query)
{
    struct waiting_marker *waiting = NEW(struct waiting_marker);
    *waiting = (struct waiting_marker){
        .recorder = query->recorder,
        .call = query->call,
        .session_id = query->id,
        .made_us = query->now_us,
        .text = allocated(strdup(rpc_string(query->call, "text", ""))),
        .actor = allocated(strdup(rpc_caller(query->call)->name)),
    };
    waiting->marker = (struct marker){
        .t_us = query_time(query, "t", query->now_us),
        .text = waiting->text,
    };
    recorder_hold(query->recorder);
    database_read(query->recorder->daemon->database, &waiting->job, read_last_id, reply_and_queue);
}
