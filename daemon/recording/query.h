/* A method that is answered from the database: its body runs off the loop, and the reply follows. */
#pragma once

#include <math.h>

#include "api/rpc/rpc.h"
#include "daemon/recording/internal.h"

struct query;

/* Fills `result` or `text` and returns 0, or returns a negative errno, with `problem` set where it has more
 * to say than the database. Of the call it may only read the parameters and the caller, which never change.
 */
typedef int query_body(struct query *query, struct db *db);

/* Runs on the loop when the disk or a lock refused a write. True if it has taken over the call. */
typedef bool query_fallback(struct query *query);

struct query {
    struct database_job job;
    struct rpc_call *call;
    struct recorder *recorder;
    query_body *body;
    query_fallback *fallback;   /* or NULL */
    int64_t id;                 /* the parameter `id`, where it is a session's */
    int64_t now_us;             /* on the session's axis if it is open, else the daemon's */
    int64_t reserved_marker_id; /* the recorder's, when the call came */
    bool is_open;               /* the session was recording when the call came */
    int64_t start_us;           /* of such a session */
    bool is_write;
    struct stream_desc *live; /* the stream that the call names, if its device declares it now */
    cJSON *result;            /* an empty object at first */
    char *text;               /* the result as JSON, from malloc() */
    struct problem problem;
    const char *notification; /* set by a body: sent without parameters once it has succeeded */
    bool has_erased;          /* set by a body that deleted what must not stay in the WAL */
    bool announce;            /* set by a body that changed the session */
    bool has_new_subject;     /* and by one that gave it another subject */
    /* Set by a body that changed a subject. They are the call's strings. */
    const char *changed_code, *former_code;
};

void query_read(struct rpc_call *call, struct recorder *recorder, query_body *body);
/* A write that succeeds has its entry of the audit trail in the same commit. */
void query_write(struct rpc_call *call, struct recorder *recorder, query_body *body);
void query_write_or(struct rpc_call *call, struct recorder *recorder, query_body *body,
                    query_fallback *fallback);
/* Notes in the session that the caller did something to it, and has clients told. */
int query_note_change(struct query *query, struct db *db, const char *kind);

int64_t query_time(const struct query *query, const char *name, int64_t fallback_us);
/* Refuses the call, and returns false, where `to` lies before `from`. */
bool check_span(struct rpc_call *call);

/* erase.c: the handlers of `session.delete` and `subject.delete`. */
void recorder_delete(struct rpc_call *call, void *context);
void recorder_delete_subject(struct rpc_call *call, void *context);

/* start_correction.c: moves the session to the call's `start`, if it has one. */
int query_correct_start(struct query *query, struct db *db);

/* marker_backlog.c: answers a `marker.add` whose marker has to wait for the disk. */
void marker_backlog_add(const struct query *query);

/* How far outside a session a client's time may lie. Further out, it is on another scale by mistake. */
enum { CLIENT_MARGIN_US = 60 * US_PER_S };

/* Microseconds up to this many seconds fit an int64 with room to subtract. */
#define LATEST_TIME_S 4e12

/* clang-format off */
#define TIME_PARAM(key, text) \
    {.name = (key), .type = VALUE_NUMBER, .summary = (text), .min = -LATEST_TIME_S, .max = LATEST_TIME_S}
#define SESSION_PARAM {.name = "id", .type = VALUE_INTEGER, .summary = "The session.", .required = true}
/* clang-format on */
