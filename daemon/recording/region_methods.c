/* The methods that keep a session's regions and artefacts, and the one that gives the regions' table. */
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "api/server/server.h"
#include "base/clock.h"
#include "base/json.h"
#include "base/text.h"
#include "daemon/recording/query.h"
#include "model/region/table.h"
#include "model/session.h"
#include "storage/sessions.h"

enum {
    MAX_NAME = 200,
    MAX_CHOSEN = 1000, /* devices or channels in one request */
};

extern const char region_schema_json[];

/* How the methods of the two kinds differ. */
struct kind {
    enum region_kind kind;
    const char *word; /* also the parameter with its id */
    const char *name_param;
    const char *not_found;
    const char *added, *changed, *deleted; /* the session's events */
    int64_t most;                          /* in a session; a choice, far above what is marked by hand */
};

static const struct kind region_kind = {
    .kind = REGION_NAMED,
    .word = "region",
    .name_param = "name",
    .not_found = "region_not_found",
    .added = "region_added",
    .changed = "region_changed",
    .deleted = "region_deleted",
    .most = 500,
};

static const struct kind artefact_kind = {
    .kind = REGION_ARTEFACT,
    .word = "artefact",
    .name_param = "note",
    .not_found = "artefact_not_found",
    .added = "artefact_added",
    .changed = "artefact_changed",
    .deleted = "artefact_deleted",
    .most = 5000,
};

/* One call, and the region as it is to be stored. */
struct edit {
    struct query *query;
    struct db *db;
    const struct kind *kind;
    struct region region;
};

static struct edit begin_edit(struct query *query, struct db *db)
{
    bool is_region = text_starts_with(rpc_method_name(query->call), region_kind.word);
    const struct kind *kind = is_region ? &region_kind : &artefact_kind;
    return (struct edit){
        .query = query,
        .db = db,
        .kind = kind,
        .region = {.id = rpc_integer(query->call, kind->word, 0), .kind = kind->kind},
    };
}

static int refuse(const struct edit *edit, const char *param, const char *message)
{
    problem_invalid(&edit->query->problem, param, "%s", message);
    return -EINVAL;
}

static int check_span_in_session(void *context, const struct session *session)
{
    const struct edit *edit = context;
    const struct region *region = &edit->region;
    int64_t end_us = session->end_us == TIME_NONE ? edit->query->now_us : session->end_us;
    if (region->from_us >= region->to_us)
        return refuse(edit, "to", "the range must end after it starts");

    bool starts_within = region->from_us >= session->start_us - CLIENT_MARGIN_US && region->from_us < end_us;
    bool ends_within = region->to_us > session->start_us && region->to_us <= end_us + CLIENT_MARGIN_US;
    if (starts_within && ends_within)
        return 0;
    problem_invalid(&edit->query->problem, starts_within ? "to" : "from",
                    "the range must lie in the session, which lasts %.0f s from %" PRId64
                    " seconds since the Unix epoch",
                    seconds_from_us(end_us - session->start_us), session->start_us / US_PER_S);
    return -EINVAL;
}

static int check_device(struct edit *edit)
{
    if (!edit->region.device)
        return 0;

    int status = session_find_device(edit->db, edit->query->id, edit->region.device);
    if (status != -ENOENT)
        return status;
    problem_set(&edit->query->problem, "unknown_device", "session %" PRId64 " has no device \"%.64s\"",
                edit->query->id, edit->region.device);
    return -ENOENT;
}

/* Puts the call's parameters over the region, and checks what comes of it. */
static int take_params(struct edit *edit)
{
    const struct rpc_call *call = edit->query->call;
    struct region *region = &edit->region;
    region->from_us = query_time(edit->query, "from", region->from_us);
    region->to_us = query_time(edit->query, "to", region->to_us);
    if (rpc_param(call, edit->kind->name_param))
        region->name = json_text_or_null(rpc_params(call), edit->kind->name_param);
    if (rpc_param(call, "device"))
        region->device = json_text_or_null(rpc_params(call), "device");

    if (region->kind == REGION_NAMED && region->name[strspn(region->name, " \t\r\n")] == '\0')
        return refuse(edit, "name", "a region needs a name");
    int status = session_get(edit->db, edit->query->id, check_span_in_session, edit);
    if (status < 0)
        return status;
    return check_device(edit);
}

static int describe_found(void *result, const struct region *region)
{
    describe_region(region, result);
    return 0;
}

static int finish_edit(const struct edit *edit, const char *event)
{
    struct query *query = edit->query;
    const struct region *region = &edit->region;
    bool is_reference = rpc_boolean(query->call, "reference", region->is_reference);

    int status = 0;
    if (is_reference != region->is_reference)
        status = region_choose_reference(edit->db, query->id, is_reference ? region->id : 0);
    if (status == 0)
        status = region_get(edit->db, query->id, region->kind, region->id, describe_found, query->result);
    if (status == 0)
        status = query_note_change(query, edit->db, event);
    return status;
}

static int write_new(struct query *query, struct db *db)
{
    struct edit edit = begin_edit(query, db);
    int64_t count = 0;
    int status = take_params(&edit);
    if (status == 0)
        status = region_count(db, query->id, edit.region.kind, &count);
    if (status < 0)
        return status;
    if (count >= edit.kind->most) {
        problem_set(&query->problem, "too_many", "a session has at most %" PRId64 " %ss; delete some first",
                    edit.kind->most, edit.kind->word);
        return -EINVAL;
    }

    status = region_add(db, query->id, &edit.region);
    if (status < 0)
        return status;
    return finish_edit(&edit, edit.kind->added);
}

/* Its results are the figures of exactly that span. */
static int refuse_exam_region(const struct edit *edit)
{
    problem_set(&edit->query->problem, "region_of_exam",
                "this region is a step of examination %" PRId64 ", and changes only with that",
                edit->region.exam_id);
    return -EINVAL;
}

static int update_found(void *context, const struct region *stored)
{
    struct edit *edit = context;
    const struct rpc_call *call = edit->query->call;
    edit->region = *stored;
    if (stored->exam_id != 0) {
        bool is_changed = rpc_param(call, "name") || rpc_param(call, "from") || rpc_param(call, "to");
        return is_changed ? refuse_exam_region(edit) : 0;
    }

    int status = take_params(edit);
    if (status < 0)
        return status;
    return region_update(edit->db, edit->query->id, &edit->region);
}

static int check_deletable(void *context, const struct region *stored)
{
    struct edit *edit = context;
    edit->region.exam_id = stored->exam_id;
    return stored->exam_id != 0 ? refuse_exam_region(edit) : 0;
}

static int visit_named(struct edit *edit, region_visitor *visit)
{
    struct query *query = edit->query;
    int status = session_get(edit->db, query->id, NULL, NULL);
    if (status < 0)
        return status;

    status = region_get(edit->db, query->id, edit->region.kind, edit->region.id, visit, edit);
    if (status == -ENOENT && !query->problem.reason)
        problem_set(&query->problem, edit->kind->not_found, "session %" PRId64 " has no such %s", query->id,
                    edit->kind->word);
    return status;
}

static int write_update(struct query *query, struct db *db)
{
    struct edit edit = begin_edit(query, db);
    int status = visit_named(&edit, update_found);
    if (status < 0)
        return status;
    return finish_edit(&edit, edit.kind->changed);
}

static int write_deletion(struct query *query, struct db *db)
{
    struct edit edit = begin_edit(query, db);
    int status = visit_named(&edit, check_deletable);
    if (status == 0)
        status = region_delete(db, query->id, edit.region.kind, edit.region.id);
    if (status == 0)
        status = query_note_change(query, db, edit.kind->deleted);
    return status;
}

/* The table. */

/* An entry is DEVICE, DEVICE/STREAM, DEVICE/STREAM/CHANNEL, or CHANNEL. */
static bool entry_names(const char *entry, const struct stored_stream *stream, const struct channel *channel)
{
    char path[STORED_DEVICE_NAME_SIZE + 2 * STREAM_NAME_SIZE];
    snprintf(path, sizeof path, "%s/%s/%s", stream->device, stream->desc.name, channel->name);
    const char *rest = text_after_prefix(path, entry);
    return (rest && (*rest == '\0' || *rest == '/')) || strcmp(entry, channel->name) == 0;
}

static bool is_chosen(const void *entries, const struct stored_stream *stream, const struct channel *channel)
{
    const cJSON *entry;
    cJSON_ArrayForEach (entry, (const cJSON *)entries) {
        if (entry_names(entry->valuestring, stream, channel))
            return true;
    }
    return false;
}

/* Ends the listing with 1 at a stream that has what the entry names. */
static int stop_at_named_stream(void *entry, const struct stored_stream *stream)
{
    for (size_t i = 0; i < stream->desc.channel_count; i++) {
        if (entry_names(entry, stream, &stream->desc.channels[i]))
            return 1;
    }
    return 0;
}

static int check_chosen_exist(struct query *query, struct db *db, const cJSON *entries)
{
    const cJSON *entry;
    cJSON_ArrayForEach (entry, entries) {
        int status = stream_list(db, query->id, stop_at_named_stream, entry->valuestring);
        if (status < 0)
            return status;
        if (status == 0) {
            problem_set(&query->problem, "unknown_channel", "session %" PRId64 " has no channel \"%.200s\"",
                        query->id, entry->valuestring);
            return -ENOENT;
        }
    }
    return 0;
}

static int read_table(struct query *query, struct db *db)
{
    const cJSON *entries = rpc_param(query->call, "channels");
    struct region_table_request request = {
        .session_id = query->id,
        .wants = entries ? is_chosen : NULL,
        .context = entries,
    };
    int status = session_get(db, query->id, NULL, NULL);
    if (status == 0)
        status = check_chosen_exist(query, db, entries);
    if (status == 0)
        status = region_table_of_session(db, &request, cJSON_AddArrayToObject(query->result, "rows"));

    if (status == -E2BIG)
        problem_set(&query->problem, "too_large", "%s", db_error(db));
    else if (status == -EAGAIN)
        problem_set(&query->problem, "session_moved", "%s", db_error(db));
    return status;
}

static void add_method(struct rpc_call *call, void *recorder)
{
    query_write(call, recorder, write_new);
}

static void update_method(struct rpc_call *call, void *recorder)
{
    query_write(call, recorder, write_update);
}

static void delete_method(struct rpc_call *call, void *recorder)
{
    query_write(call, recorder, write_deletion);
}

static void table_method(struct rpc_call *call, void *recorder)
{
    query_read(call, recorder, read_table);
}

/* clang-format off */
#define ID_PARAM(key) {.name = (key), .type = VALUE_INTEGER, .summary = "Its id.", .required = true}
#define EDGE_PARAM(key, text, is_required) \
    {.name = (key), .type = VALUE_NUMBER, .summary = (text), .required = (is_required), \
     .min = -LATEST_TIME_S, .max = LATEST_TIME_S}
#define SPAN_PARAMS(is_required) \
    EDGE_PARAM("from", "Its start, inclusive.", is_required), \
    EDGE_PARAM("to", "Its end, exclusive.", is_required)
#define REGION_PARAMS(is_required) \
    {.name = "name", .type = VALUE_STRING, .summary = "What it is called.", .required = (is_required), \
     .min = 1, .max = MAX_NAME}, \
    SPAN_PARAMS(is_required), \
    {.name = "reference", .type = VALUE_BOOLEAN, .summary = "Whether the other regions are compared with it."}
#define ARTEFACT_PARAMS(is_required) \
    SPAN_PARAMS(is_required), \
    {.name = "device", .type = VALUE_STRING, .summary = "The device that it spoils; null for all.", \
     .nullable = true}, \
    {.name = "note", .type = VALUE_STRING, .summary = "What happened; null for no note.", .max = MAX_NAME, \
     .nullable = true}
/* clang-format on */

static const struct rpc_method methods[] = {
    {
        .name = "region.add",
        .summary = "Names a range of a session.",
        .role = ROLE_OPERATOR,
        .flags = RPC_AUDITED,
        .handler = add_method,
        .params = RPC_PARAMS(SESSION_PARAM, REGION_PARAMS(true)),
    },
    {
        .name = "region.update",
        .summary = "Renames or moves a region, or makes it the reference.",
        .role = ROLE_OPERATOR,
        .flags = RPC_AUDITED,
        .handler = update_method,
        .params = RPC_PARAMS(SESSION_PARAM, ID_PARAM("region"), REGION_PARAMS(false)),
    },
    {
        .name = "region.delete",
        .summary = "Removes a region.",
        .role = ROLE_OPERATOR,
        .flags = RPC_AUDITED,
        .handler = delete_method,
        .params = RPC_PARAMS(SESSION_PARAM, ID_PARAM("region")),
    },
    {
        .name = "region.table",
        .summary = "Gives the figures of each region and channel, without the artefacts.",
        .role = ROLE_VIEWER,
        .handler = table_method,
        .params = RPC_PARAMS(SESSION_PARAM, {.name = "channels",
                                             .type = VALUE_STRINGS,
                                             .summary = "Only these. Each is a channel's name, a device's, "
                                                        "`DEVICE/STREAM` or `DEVICE/STREAM/CHANNEL`.",
                                             .max = MAX_CHOSEN}),
    },
    {
        .name = "artefact.add",
        .summary = "Marks a range of a session that regions and examinations are to leave out.",
        .role = ROLE_OPERATOR,
        .flags = RPC_AUDITED,
        .handler = add_method,
        .params = RPC_PARAMS(SESSION_PARAM, ARTEFACT_PARAMS(true)),
    },
    {
        .name = "artefact.update",
        .summary = "Changes an artefact's range, device or note.",
        .role = ROLE_OPERATOR,
        .flags = RPC_AUDITED,
        .handler = update_method,
        .params = RPC_PARAMS(SESSION_PARAM, ID_PARAM("artefact"), ARTEFACT_PARAMS(false)),
    },
    {
        .name = "artefact.delete",
        .summary = "Takes back an artefact, so that its samples count again.",
        .role = ROLE_OPERATOR,
        .flags = RPC_AUDITED,
        .handler = delete_method,
        .params = RPC_PARAMS(SESSION_PARAM, ID_PARAM("artefact")),
    },
    {0},
};

void region_methods_register(struct recorder *recorder)
{
    rpc_register(server_rpc(recorder->daemon->server), methods, region_schema_json, recorder);
}
