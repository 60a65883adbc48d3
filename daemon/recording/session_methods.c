/* The methods that start, stop, find, correct and delete sessions. */
#include <assert.h>
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "api/server/server.h"
#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "daemon/recording/query.h"
#include "model/session.h"
#include "model/subject.h"
#include "storage/sessions.h"
#include "storage/subjects.h"

enum { MAX_DEVICES = 256, MAX_NOTE = 10000, DEFAULT_PAGE = 50, MAX_PAGE = 200 };
enum { LONGEST_SESSION_DAYS = 366 };

extern const char session_schema_json[];

struct start_call {
    struct rpc_call *call;
    cJSON *result;
};

static void reply_to_start(void *context, int64_t id, const struct problem *problem)
{
    struct start_call *start = context;
    if (problem) {
        rpc_fail_problem(start->call, problem);
        cJSON_Delete(start->result);
    } else {
        json_add_id(start->result, "id", id);
        rpc_reply(start->call, start->result);
    }
    free(start);
}

/* Refuses the call, and returns false, for a code that cannot be a subject's. */
static bool check_subject(struct rpc_call *call)
{
    struct problem problem;
    bool is_valid = subject_check_code(rpc_string(call, "subject", NULL), &problem);
    if (!is_valid)
        rpc_fail_problem(call, &problem);
    return is_valid;
}

static void start_session(struct rpc_call *call, void *recorder)
{
    if (!check_subject(call))
        return;

    struct start_call *start = NEW(struct start_call);
    *start = (struct start_call){.call = call, .result = allocated(cJSON_CreateObject())};

    const char *names[MAX_DEVICES];
    struct recording_request request = {
        .devices = names,
        .subject = rpc_string(call, "subject", NULL),
        .note = rpc_string(call, "note", NULL),
        .duration_us = us_from_seconds(rpc_number(call, "duration_s", 0)),
        .who = rpc_caller(call)->name,
        .result = start->result,
    };
    const cJSON *devices = rpc_param(call, "devices");
    assert(cJSON_GetArraySize(devices) <= MAX_DEVICES);
    const cJSON *name;
    cJSON_ArrayForEach (name, devices)
        names[request.device_count++] = name->valuestring;
    recorder_start(recorder, &request, reply_to_start, start);
}

static int read_session(struct query *query, struct db *db)
{
    return recorder_describe_session(db, query->id, DETAIL_FULL, query->result);
}

static void get_session(struct rpc_call *call, void *recorder)
{
    query_read(call, recorder, read_session);
}

static int require_ended(void *context, const struct session *session)
{
    struct query *query = context;
    if (session->state != SESSION_RECORDING)
        return 0;
    problem_set(&query->problem, "not_stored",
                "the session has stopped, but its end cannot be stored yet; leave the "
                "daemon running until that is mended, or its last samples are lost; see `storage.status`");
    return -EAGAIN;
}

static int read_ended_session(struct query *query, struct db *db)
{
    int status = session_get(db, query->id, require_ended, query);
    if (status < 0)
        return status;
    return read_session(query, db);
}

struct stop_call {
    struct rpc_call *call;
    struct recorder *recorder;
};

/* The read finds the problem again, if there is one. */
static void reply_to_stop(void *context, int64_t id, const struct problem *problem)
{
    (void)id, (void)problem;
    struct stop_call *stop = context;
    query_read(stop->call, stop->recorder, read_ended_session);
    free(stop);
}

static void stop_session(struct rpc_call *call, void *recorder)
{
    struct stop_call *stop = NEW(struct stop_call);
    *stop = (struct stop_call){.call = call, .recorder = recorder};
    recorder_stop(recorder, rpc_integer(call, "id", 0), rpc_caller(call)->name, reply_to_stop, stop);
}

struct page {
    struct db *db;
    cJSON *sessions;
    size_t room;
    char cursor[48]; /* after the last one listed */
    bool more;
};

static int list_one(void *context, const struct session *session)
{
    struct page *page = context;
    page->more = page->room == 0;
    if (page->more)
        return 0;
    page->room--;
    snprintf(page->cursor, sizeof page->cursor, "%" PRId64 ":%" PRId64, session->start_us, session->id);
    return recorder_describe_session(page->db, session->id, DETAIL_BRIEF, json_append_object(page->sessions));
}

static bool parse_cursor(const char *cursor, struct session_filter *filter)
{
    char *end;
    filter->after_start_us = strtoll(cursor, &end, 10);
    if (end == cursor || *end != ':')
        return false;
    filter->after_id = strtoll(end + 1, &end, 10);
    return filter->after_id > 0 && !*end;
}

static int read_list(struct query *query, struct db *db)
{
    struct page page = {
        .db = db,
        .sessions = cJSON_AddArrayToObject(query->result, "sessions"),
        .room = (size_t)rpc_integer(query->call, "limit", DEFAULT_PAGE),
    };
    int64_t to_us = query_time(query, "to", INT64_MAX);
    struct session_filter filter = {
        .subject = rpc_string(query->call, "subject", NULL),
        .device = rpc_string(query->call, "device", NULL),
        .state = rpc_string(query->call, "state", NULL),
        .search = rpc_string(query->call, "search", NULL),
        .from_us = query_time(query, "from", 0),
        .to_us = to_us ? to_us : -1, /* to the filter, 0 is an open side */
        .limit = page.room + 1,
    };
    const char *cursor = rpc_string(query->call, "cursor", NULL);
    if (cursor && !parse_cursor(cursor, &filter)) {
        problem_invalid(&query->problem, "cursor", "cursor must be the `next` of an earlier session.list");
        return -EINVAL;
    }
    int status = session_list(db, &filter, list_one, &page);
    json_add_text(query->result, "next", page.more ? page.cursor : NULL);
    return status;
}

static void list_sessions(struct rpc_call *call, void *recorder)
{
    if (check_span(call))
        query_read(call, recorder, read_list);
}

static int describe_removed(void *removed, const struct subject *subject)
{
    json_add_text(removed, "code", subject->code);
    json_add_text(removed, "name", subject->name);
    json_add_text(removed, "birth_date", subject->birth_date);
    json_add_text(removed, "sex", subject->sex);
    json_add_text(removed, "note", subject->note);
    return 0;
}

/* `removed` is filled if a subject's particulars went with the change. */
static int update_subject(struct query *query, struct db *db, cJSON *removed)
{
    const cJSON *code = rpc_param(query->call, "subject");
    if (!code)
        return 0;

    int status = session_set_subject(db, query->id, cJSON_GetStringValue(code), describe_removed, removed);
    if (status < 0)
        return status;
    return query_note_change(query, db, "subject_changed");
}

static int update_note(struct query *query, struct db *db)
{
    const cJSON *note = rpc_param(query->call, "note");
    if (!note)
        return 0;

    int status = session_set_note(db, query->id, cJSON_GetStringValue(note));
    if (status < 0)
        return status;
    return query_note_change(query, db, "note_changed");
}

static int compare_subject(void *context, const struct session *session)
{
    struct query *query = context;
    const char *former = session->subject ? session->subject : "";
    if (rpc_param(query->call, "subject"))
        query->has_new_subject = strcmp(former, rpc_string(query->call, "subject", "")) != 0;
    return 0;
}

static int write_update(struct query *query, struct db *db)
{
    cJSON *removed = cJSON_CreateObject();
    int status = session_get(db, query->id, compare_subject, query);
    if (status == 0)
        status = query_correct_start(query, db);
    if (status == 0)
        status = update_subject(query, db, removed);
    if (status == 0)
        status = update_note(query, db);
    if (status == 0)
        status = read_session(query, db);
    if (status == 0)
        status = subject_put_similar(db, rpc_string(query->call, "subject", NULL), query->result);

    if (status == 0 && removed->child)
        cJSON_AddItemToObject(query->result, "removed_subject", removed);
    else
        cJSON_Delete(removed);
    return status;
}

static void update_session(struct rpc_call *call, void *recorder)
{
    if (check_subject(call))
        query_write(call, recorder, write_update);
}

static const struct rpc_method methods[] = {
    {
        .name = "session.start",
        .summary = "Starts recording devices, connected or not. It lights no laser.",
        .role = ROLE_OPERATOR,
        .flags = RPC_AUDITED,
        .handler = start_session,
        .params = RPC_PARAMS({.name = "devices",
                              .type = VALUE_STRINGS,
                              .summary = "Their names. A base station brings its free sensors.",
                              .required = true,
                              .min = 1,
                              .max = MAX_DEVICES},
                             {.name = "subject",
                              .type = VALUE_STRING,
                              .summary = "The subject's code.",
                              .max = SUBJECT_MAX_CODE},
                             {.name = "note", .type = VALUE_STRING, .summary = "Free text.", .max = MAX_NOTE},
                             {.name = "duration_s",
                              .type = VALUE_NUMBER,
                              .summary = "After this long, the session and its lasers are stopped.",
                              .min = 0.001,
                              .max = LONGEST_SESSION_DAYS * S_PER_DAY}),
    },
    {
        .name = "session.stop",
        .summary = "Stops a session, if it is recording, and leaves its devices running.",
        .role = ROLE_OPERATOR,
        .flags = RPC_AUDITED,
        .handler = stop_session,
        .params = RPC_PARAMS(SESSION_PARAM),
    },
    {
        .name = "session.get",
        .summary = "Describes a session.",
        .role = ROLE_VIEWER,
        .handler = get_session,
        .params = RPC_PARAMS(SESSION_PARAM),
    },
    {
        .name = "session.list",
        .summary = "Lists sessions, newest first.",
        .role = ROLE_VIEWER,
        .handler = list_sessions,
        .params =
            RPC_PARAMS({.name = "subject", .type = VALUE_STRING, .summary = "Only this subject's."},
                       {.name = "device", .type = VALUE_STRING, .summary = "Only those with this device."},
                       {.name = "state",
                        .type = VALUE_STRING,
                        .summary = "Only those in this state.",
                        .choices = CHOICES("recording", "complete", "interrupted")},
                       {.name = "search",
                        .type = VALUE_STRING,
                        .summary = "Only those with this text in the note, or the subject's code or name."},
                       TIME_PARAM("from", "Only those that reach this time or beyond."),
                       TIME_PARAM("to", "Only those that start before this time."),
                       {.name = "limit",
                        .type = VALUE_INTEGER,
                        .summary = "The most to list; 50 if left out.",
                        .min = 1,
                        .max = MAX_PAGE},
                       {.name = "cursor", .type = VALUE_STRING, .summary = "The `next` of the page before."}),
    },
    {
        .name = "session.update",
        .summary =
            "Corrects a session's subject or note, or an imported one's start. A subject that loses its "
            "last session passes its particulars to the new one, unless that has its own.",
        .role = ROLE_OPERATOR,
        .flags = RPC_AUDITED,
        .handler = update_session,
        .params =
            RPC_PARAMS(SESSION_PARAM,
                       {.name = "subject",
                        .type = VALUE_STRING,
                        .summary = "The subject's code; null for none.",
                        .max = SUBJECT_MAX_CODE,
                        .nullable = true},
                       {.name = "note",
                        .type = VALUE_STRING,
                        .summary = "Free text; null for none.",
                        .max = MAX_NOTE,
                        .nullable = true},
                       TIME_PARAM("start", "The true start. All that the session holds moves with it.")),
    },
    {
        .name = "session.delete",
        .summary = "Deletes a session for good, and its subject if that has no other and is not registered.",
        .role = ROLE_OPERATOR,
        .flags = RPC_AUDITED,
        .handler = recorder_delete,
        .params = RPC_PARAMS(SESSION_PARAM),
    },
    {0},
};

void session_methods_register(struct recorder *recorder)
{
    rpc_register(server_rpc(recorder->daemon->server), methods, session_schema_json, recorder);
}
