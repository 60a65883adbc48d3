/* The audit trail: who did what, when, and how it ended. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "daemon/access/internal.h"
#include "storage/audit_params.h"

enum {
    MAX_WAITING_ENTRIES = 20000,
    VIEWER_ENTRIES_PER_SECOND = 5, /* a viewer must not be able to fill the disk */
    VIEWER_ENTRY_BURST = 500,
    DEFAULT_PAGE = 100,
};

struct record_job {
    struct database_job job;
    struct access *access;
    struct audit_row row;
    char text[]; /* what the row points to */
};

struct list_job {
    struct database_job job;
    struct rpc_call *call;
    struct audit_filter filter;
    cJSON *entries;
    int64_t count, last_id;
};

static int insert(struct database_job *job, struct db *db)
{
    return audit_insert(db, &((struct record_job *)job)->row);
}

static void on_inserted(struct database_job *job, int status)
{
    access_release(((struct record_job *)job)->access);
    database_job_free(job, status);
}

static const char *copy_text(char **end, const char *text)
{
    char *copy = *end;
    *end = stpcpy(copy, text) + 1;
    return copy;
}

static void record(struct access *access, const struct audit_entry *entry, const char *params)
{
    const char *who = entry->caller->name;
    size_t text_size = strlen(who) + strlen(params) + strlen(entry->outcome) + 3;
    struct record_job *job = allocated(calloc(1, sizeof *job + text_size));
    char *end = job->text;
    job->access = access_retain(access);
    job->row = (struct audit_row){.t_us = clock_read_us(CLOCK_REALTIME),
                                  .role = role_name(entry->caller->role),
                                  .action = entry->action};
    job->row.who = copy_text(&end, who);
    job->row.params_json = copy_text(&end, params);
    job->row.outcome = copy_text(&end, entry->outcome);
    database_record(access->daemon->database, &job->job, insert, on_inserted);
}

static bool has_room(struct access *access, const struct caller *caller)
{
    /* Each entry that waits for the disk holds a reference. */
    if (access->references.count >= MAX_WAITING_ENTRIES)
        return false;
    if (caller->role == ROLE_OPERATOR)
        return true;
    return rate_take(&access->viewer_audit_rate, uv_now(access->daemon->loop), VIEWER_ENTRIES_PER_SECOND,
                     VIEWER_ENTRY_BURST);
}

static void record_omission(struct access *access)
{
    static const struct caller daemon = {.name = "perfusiond"};
    char params[64];
    snprintf(params, sizeof params, "{\"entries\":%zu}", access->unaudited);
    record(access, &(struct audit_entry){.caller = &daemon, .action = "audit.skipped", .outcome = "ok"},
           params);
    access->unaudited = 0;
}

void audit_record(void *context, const struct audit_entry *entry)
{
    struct access *access = context;
    if (!has_room(access, entry->caller)) {
        access->unaudited++;
        return;
    }
    if (access->unaudited > 0)
        record_omission(access);
    char *params = audit_params_print(entry->action, entry->params, entry->result, entry->outcome);
    record(access, entry, params);
    free(params);
}

static void add_entry(void *context, const struct audit_row *row)
{
    struct list_job *job = context;
    job->count++;
    if (job->count == job->filter.limit)
        return; /* the one beyond the page only shows that there is more */

    cJSON *entry = json_append_object(job->entries);
    cJSON *params = cJSON_Parse(row->params_json);
    cJSON_AddNumberToObject(entry, "id", (double)row->id);
    cJSON_AddNumberToObject(entry, "t", seconds_from_us(row->t_us));
    cJSON_AddStringToObject(entry, "who", row->who);
    cJSON_AddStringToObject(entry, "role", row->role);
    cJSON_AddStringToObject(entry, "action", row->action);
    cJSON_AddItemToObject(entry, "params", params ? params : cJSON_CreateObject());
    cJSON_AddStringToObject(entry, "outcome", row->outcome);
    job->last_id = row->id;
}

static int read_page(struct database_job *base, struct db *db)
{
    struct list_job *job = (struct list_job *)base;
    return audit_list(db, &job->filter, add_entry, job);
}

static void on_page(struct database_job *base, int status)
{
    struct list_job *job = (struct list_job *)base;
    if (status < 0) {
        cJSON_Delete(job->entries);
        rpc_fail(job->call, "storage_failed", "The audit trail cannot be read: %s.",
                 database_job_error(base));
    } else {
        bool has_more = job->count == job->filter.limit;
        cJSON *result = cJSON_CreateObject();
        cJSON_AddItemToObject(result, "entries", job->entries);
        json_add_id(result, "next", has_more ? job->last_id : 0);
        rpc_reply(job->call, result);
    }
    free(job);
}

static int64_t time_param(const struct rpc_call *call, const char *name)
{
    return us_from_seconds(rpc_number(call, name, NAN));
}

static void list(struct rpc_call *call, void *context)
{
    const struct access *access = context;
    struct list_job *job = NEW(struct list_job);
    *job = (struct list_job){.call = call, .entries = cJSON_CreateArray()};
    job->filter = (struct audit_filter){
        .who = rpc_string(call, "who", NULL),
        .action = rpc_string(call, "action", NULL),
        .from_us = time_param(call, "from"),
        .to_us = time_param(call, "to"),
        .before_id = rpc_integer(call, "cursor", 0),
        .limit = rpc_integer(call, "limit", DEFAULT_PAGE) + 1,
    };
    database_read(access->daemon->database, &job->job, read_page, on_page);
}

static const struct rpc_method methods[] = {
    {
        .name = "audit.list",
        .summary = "Lists who did what, newest first.",
        .role = ROLE_OPERATOR,
        .handler = list,
        .params = RPC_PARAMS(
            {.name = "who", .type = VALUE_STRING, .summary = "Only this token's entries."},
            {.name = "action", .type = VALUE_STRING, .summary = "Only this action's."},
            {.name = "from", .type = VALUE_NUMBER, .summary = "Not before this time.", .max = 1e12},
            {.name = "to", .type = VALUE_NUMBER, .summary = "Before this time.", .max = 1e12},
            {.name = "limit",
             .type = VALUE_INTEGER,
             .summary = "Entries a page. Left out, 100.",
             .min = 1,
             .max = 1000},
            {.name = "cursor",
             .type = VALUE_INTEGER,
             .summary = "The last page's `next`.",
             .min = 1,
             .max = INFINITY}),
    },
    {0},
};

void audit_start(struct access *access)
{
    rpc_register(server_rpc(access->daemon->server), methods, access_schema_json, access);
}
