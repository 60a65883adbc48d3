/* The methods that read a session's samples: all of them, an overview, or a span's statistics. */
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "api/server/server.h"
#include "base/clock.h"
#include "base/json.h"
#include "daemon/recording/query.h"
#include "model/region/figures.h"
#include "model/sample_text.h"
#include "model/scale.h"
#include "storage/reader.h"
#include "storage/sessions.h"

/* A page, its times included, is then about a megabyte, which common WebSocket clients still accept. */
enum { PAGE_NUMBERS = 50000, MAX_OVERVIEW_VALUES = 130000 };

extern const char sample_schema_json[];

static int find_stream(struct query *query, struct db *db, struct stored_stream *stream)
{
    const char *device = rpc_string(query->call, "device", "");
    const char *name = rpc_string(query->call, "stream", "");
    int status = session_get(db, query->id, NULL, NULL);
    if (status < 0)
        return status;
    status = stream_get(db, query->id, device, name, stream);
    if (status != -ENOENT)
        return status;

    status = session_find_device(db, query->id, device);
    if (status < 0 && status != -ENOENT)
        return status;
    bool has_device = status == 0;

    /* A stream that the device declares is empty, not unknown, until its first sample. */
    if (has_device && query->live) {
        *stream = (struct stored_stream){.desc = *query->live, .first_us = TIME_NONE, .last_us = TIME_NONE};
        return 0;
    }
    problem_set(&query->problem, has_device ? "unknown_stream" : "unknown_device",
                "session %" PRId64
                " has no stream \"%.64s\" of a device \"%.64s\"; session.get lists its streams",
                query->id, name, device);
    return -ENOENT;
}

/* Reads one row more than a page holds, to learn whether another page follows. */
static int collect_page(struct reader *reader, struct rows *page, size_t limit)
{
    while (page->count <= limit) {
        struct sample_batch batch;
        int status = reader_next(reader, &batch);
        if (status < 0 || batch.count == 0)
            return status;
        size_t room = limit + 1 - page->count;
        if (rows_append(page, batch.t_us, batch.values, MIN(batch.count, room)) < 0)
            return db_out_of_memory(reader->db);
    }
    return 0;
}

static int read_page(struct query *query, struct db *db, const struct stored_stream *stream, int64_t from_us)
{
    size_t limit = PAGE_NUMBERS / (1 + stream->desc.channel_count);
    struct rows page = {.width = stream->desc.channel_count};
    struct reader reader;
    reader_init(&reader, db, stream, from_us, query_time(query, "to", INT64_MAX));
    int status = collect_page(&reader, &page, limit);
    if (status == 0)
        query->text = sample_text_page(&stream->desc, &page, limit);
    reader_close(&reader);
    rows_free(&page);
    return status;
}

static int read_overview(struct query *query, struct db *db, const struct stored_stream *stream,
                         int64_t from_us)
{
    const struct stream_desc *desc = &stream->desc;
    size_t points = (size_t)rpc_integer(query->call, "points", 1);
    size_t most = MAX_OVERVIEW_VALUES / (1 + desc->channel_count);
    points = MIN(points, most);
    struct overview overview;
    int status = overview_read(&overview, db, stream, from_us, query_time(query, "to", INT64_MAX), points);
    if (status == 0)
        query->text = sample_text_overview(desc, &overview);
    overview_free(&overview);
    return status;
}

/* A cursor is the time of the next sample. */
static bool apply_cursor(struct query *query, int64_t *from_us)
{
    const char *cursor = rpc_string(query->call, "cursor", NULL);
    if (!cursor)
        return true;
    char *end;
    int64_t next_us = strtoll(cursor, &end, 10);
    if (end == cursor || *end)
        return problem_invalid(&query->problem, "cursor",
                               "cursor must be the `next` of an earlier session.read");
    *from_us = MAX(next_us, *from_us);
    return true;
}

static int read_samples(struct query *query, struct db *db)
{
    int64_t from_us = query_time(query, "from", INT64_MIN);
    if (!apply_cursor(query, &from_us))
        return -EINVAL;

    struct stored_stream stream;
    int status = find_stream(query, db, &stream);
    if (status < 0)
        return status;
    if (rpc_param(query->call, "points"))
        return read_overview(query, db, &stream, from_us);
    return read_page(query, db, &stream, from_us);
}

static void read_method(struct rpc_call *call, void *recorder)
{
    if (check_span(call))
        query_read(call, recorder, read_samples);
}

static int describe_figures(struct query *query, struct db *db, const struct stored_stream *stream,
                            struct time_span span)
{
    bool wants_all = rpc_boolean(query->call, "all", false);
    struct artefacts artefacts;
    struct figures_request request = {.stream = stream, .artefacts = &artefacts, .span = span};
    for (size_t i = 0; i < stream->desc.channel_count; i++)
        request.wants_all[i] = wants_all;

    struct figures figures[STREAM_MAX_CHANNELS];
    int status = artefacts_load(db, query->id, rpc_string(query->call, "device", ""), &artefacts);
    if (status == 0)
        status = figures_read(db, &request, figures);
    json_set_seconds(query->result, "artefact_s", seconds_from_us(artefacts_time_within(&artefacts, span)));
    artefacts_free(&artefacts);

    cJSON *channels = cJSON_AddObjectToObject(query->result, "channels");
    for (size_t i = 0; status == 0 && i < stream->desc.channel_count; i++) {
        const struct channel *channel = &stream->desc.channels[i];
        figures_describe(&figures[i], channel->type, wants_all,
                         cJSON_AddObjectToObject(channels, channel->name));
    }
    return status;
}

static int read_statistics(struct query *query, struct db *db)
{
    struct stored_stream stream;
    int status = find_stream(query, db, &stream);
    if (status < 0)
        return status;

    /* A side that is left open ends with the samples, and not with the range of an integer. */
    bool has_samples = stream.samples > 0;
    struct time_span span = {
        .from_us = query_time(query, "from", has_samples ? stream.first_us : 0),
        .to_us = query_time(query, "to", has_samples ? stream.last_us + 1 : 0),
    };
    span.to_us = MAX(span.from_us, span.to_us);
    status = describe_figures(query, db, &stream, span);
    if (status < 0)
        return status;

    cJSON *changes = cJSON_AddArrayToObject(query->result, "scale_changes");
    return scale_describe_changes(db, query->id, &stream, span.from_us, span.to_us, changes);
}

static void statistics_method(struct rpc_call *call, void *recorder)
{
    if (check_span(call))
        query_read(call, recorder, read_statistics);
}

#define SPAN_PARAMS                                                                                          \
    SESSION_PARAM,                                                                                           \
        {.name = "device", .type = VALUE_STRING, .summary = "The device's name.", .required = true},         \
        {.name = "stream", .type = VALUE_STRING, .summary = "The stream's name.", .required = true},         \
        TIME_PARAM("from", "The span's start, inclusive."), TIME_PARAM("to", "The span's end, exclusive.")

static const struct rpc_method methods[] = {
    {
        .name = "session.read",
        .summary = "Reads a stream's samples a page at a time, or an overview of them.",
        .role = ROLE_VIEWER,
        .handler = read_method,
        .params =
            RPC_PARAMS(SPAN_PARAMS,
                       {.name = "points",
                        .type = VALUE_INTEGER,
                        .summary = "Reduce the span to at most this many points.",
                        .min = 1,
                        .max = 1e9},
                       {.name = "cursor", .type = VALUE_STRING, .summary = "The `next` of the page before."}),
    },
    {
        .name = "session.stats",
        .summary = "Gives each channel's mean, minimum and maximum over a span, without the artefacts.",
        .role = ROLE_VIEWER,
        .handler = statistics_method,
        .params = RPC_PARAMS(
            SPAN_PARAMS, {.name = "all",
                          .type = VALUE_BOOLEAN,
                          .summary = "Add the other figures of a region, for which every sample is read."}),
    },
    {0},
};

void sample_methods_register(struct recorder *recorder)
{
    rpc_register(server_rpc(recorder->daemon->server), methods, sample_schema_json, recorder);
}
