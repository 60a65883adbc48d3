/* The methods that add, change and remove a session's markers. */
#include <errno.h>
#include <inttypes.h>
#include <sys/param.h>

#include "api/server/server.h"
#include "daemon/recording/query.h"
#include "model/session.h"
#include "storage/sessions.h"

enum { MAX_TEXT = 1000 };

extern const char marker_schema_json[];

static int check_time(void *context, const struct session *session)
{
    struct query *query = context;
    int64_t t_us = query_time(query, "t", session->start_us);
    int64_t end_us = session->end_us == TIME_NONE ? query->now_us : session->end_us;
    if (t_us >= session->start_us - CLIENT_MARGIN_US && t_us <= end_us + CLIENT_MARGIN_US)
        return 0;
    problem_invalid(&query->problem, "t",
                    "t must lie in the session: from %" PRId64 " to %" PRId64 " seconds since the Unix epoch",
                    session->start_us / US_PER_S, end_us / US_PER_S + 1);
    return -EINVAL;
}

static int describe_found(void *result, const struct marker *marker)
{
    describe_marker(marker, result);
    return 0;
}

static int write_new(struct query *query, struct db *db)
{
    int status = session_get(db, query->id, check_time, query);
    if (status < 0)
        return status;
    if (!query->is_open && !rpc_param(query->call, "t")) {
        problem_set(&query->problem, "session_ended",
                    "session %" PRId64 " has ended; give the marker's time as t", query->id);
        return -EINVAL;
    }

    int64_t last_id = 0;
    status = marker_last_id(db, &last_id);
    if (status < 0)
        return status;
    struct marker marker = {
        .id = MAX(last_id, query->reserved_marker_id) + 1,
        .t_us = query_time(query, "t", query->now_us),
        .text = rpc_string(query->call, "text", ""),
    };
    status = marker_add(db, query->id, &marker);
    if (status < 0)
        return status;

    describe_marker(&marker, query->result);
    return query_note_change(query, db, "marker_added");
}

/* `status` is that of changing or deleting the marker. */
static int note_edit(struct query *query, struct db *db, int status, const char *event)
{
    if (status == -ENOENT)
        problem_set(&query->problem, "marker_not_found",
                    "session %" PRId64 " has no such marker; session.get lists them", query->id);
    if (status < 0)
        return status;
    return query_note_change(query, db, event);
}

static int write_update(struct query *query, struct db *db)
{
    int status = session_get(db, query->id, check_time, query);
    if (status < 0)
        return status;

    struct marker marker = {
        .id = rpc_integer(query->call, "marker", 0),
        .t_us = query_time(query, "t", TIME_NONE),
        .text = rpc_string(query->call, "text", NULL),
    };
    status = marker_update(db, query->id, &marker);
    status = note_edit(query, db, status, "marker_changed");
    if (status < 0)
        return status;
    return marker_get(db, query->id, marker.id, describe_found, query->result);
}

static int write_deletion(struct query *query, struct db *db)
{
    int status = session_get(db, query->id, NULL, NULL);
    if (status < 0)
        return status;
    status = marker_delete(db, query->id, rpc_integer(query->call, "marker", 0));
    return note_edit(query, db, status, "marker_deleted");
}

static bool add_to_backlog(struct query *query)
{
    if (!query->is_open)
        return false;
    struct session span = {.start_us = query->start_us, .end_us = TIME_NONE};
    if (check_time(query, &span) < 0)
        return false;
    marker_backlog_add(query);
    return true;
}

static void add_method(struct rpc_call *call, void *recorder)
{
    query_write_or(call, recorder, write_new, add_to_backlog);
}

static void update_method(struct rpc_call *call, void *recorder)
{
    query_write(call, recorder, write_update);
}

static void delete_method(struct rpc_call *call, void *recorder)
{
    query_write(call, recorder, write_deletion);
}

/* clang-format off */
#define MARKER_PARAM {.name = "marker", .type = VALUE_INTEGER, .summary = "The marker's id.", .required = true}
/* clang-format on */

static const struct rpc_method methods[] = {
    {
        .name = "marker.add",
        .summary = "Marks a moment of a session.",
        .role = ROLE_OPERATOR,
        .flags = RPC_AUDITED,
        .handler = add_method,
        .params = RPC_PARAMS(SESSION_PARAM,
                             {.name = "text",
                              .type = VALUE_STRING,
                              .summary = "What happened.",
                              .required = true,
                              .min = 1,
                              .max = MAX_TEXT},
                             TIME_PARAM("t", "When; now if left out, while the session records.")),
    },
    {
        .name = "marker.update",
        .summary = "Changes a marker's text or time.",
        .role = ROLE_OPERATOR,
        .flags = RPC_AUDITED,
        .handler = update_method,
        .params = RPC_PARAMS(
            SESSION_PARAM, MARKER_PARAM,
            {.name = "text", .type = VALUE_STRING, .summary = "The new text.", .min = 1, .max = MAX_TEXT},
            TIME_PARAM("t", "The new time.")),
    },
    {
        .name = "marker.delete",
        .summary = "Removes a marker.",
        .role = ROLE_OPERATOR,
        .flags = RPC_AUDITED,
        .handler = delete_method,
        .params = RPC_PARAMS(SESSION_PARAM, MARKER_PARAM),
    },
    {0},
};

void marker_methods_register(struct recorder *recorder)
{
    rpc_register(server_rpc(recorder->daemon->server), methods, marker_schema_json, recorder);
}
