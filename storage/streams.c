#include "storage/streams.h"

#include <errno.h>

static bool is_unsigned(enum channel_type type)
{
    return type == CHANNEL_U16 || type == CHANNEL_U32;
}

/* A channel whose type differs between segments is read in a type that holds the values of both. */
static enum channel_type common_type(enum channel_type a, enum channel_type b)
{
    if (a == b)
        return a;
    if (is_unsigned(a) && is_unsigned(b))
        return CHANNEL_U32;
    return CHANNEL_F32;
}

/* Adds a segment's channel to the union of those before it. */
static void merge_channel(struct stream_desc *desc, const struct channel *channel)
{
    int index = stream_find_channel(desc, channel->name);
    if (index >= 0) {
        struct channel *known = &desc->channels[index];
        known->type = common_type(known->type, channel->type);
    } else if (desc->channel_count < STREAM_MAX_CHANNELS) {
        desc->channels[desc->channel_count] = *channel;
        desc->channel_count++;
    }
}

#define CHANNELS_WHERE(condition)                                                                            \
    "SELECT name, unit, type, rate_hz FROM segment JOIN channel ON segment_id = id WHERE " condition         \
    " ORDER BY id, position"

static int read_channels(struct db *db, const char *sql, int64_t id, struct stream_desc *desc)
{
    desc->channel_count = 0;
    desc->rate_hz = 0;

    struct db_rows rows;
    db_query(&rows, db, sql, db_int(id));
    while (db_next(&rows)) {
        struct channel channel = {0};
        db_column_copy(&rows, 0, channel.name, sizeof channel.name);
        db_column_copy(&rows, 1, channel.unit, sizeof channel.unit);
        if (!channel_type_parse(db_column_text(&rows, 2), &channel.type))
            rows.status = db_fail(db, -EBADMSG, "a channel has an unknown type");

        desc->rate_hz = db_column_real(&rows, 3);
        merge_channel(desc, &channel);
    }
    return db_finish(&rows);
}

int segment_describe(struct db *db, int64_t segment_id, struct stream_desc *desc)
{
    return read_channels(db, CHANNELS_WHERE("id = ?"), segment_id, desc);
}

#define STREAMS                                                                                              \
    "SELECT stream.id, device, name, samples, first_us + shift_us, last_us + shift_us, shift_us"             \
    " FROM stream JOIN session ON session.id = session_id WHERE session_id = ?"

static int read_stream(struct db_rows *rows, struct stored_stream *stream)
{
    stream->id = db_column_int(rows, 0);
    db_column_copy(rows, 1, stream->device, sizeof stream->device);
    db_column_copy(rows, 2, stream->desc.name, sizeof stream->desc.name);
    stream->samples = db_column_int(rows, 3);
    stream->first_us = db_column_time(rows, 4);
    stream->last_us = db_column_time(rows, 5);
    stream->shift_us = db_column_int(rows, 6);
    return read_channels(rows->db, CHANNELS_WHERE("stream_id = ?"), stream->id, &stream->desc);
}

int stream_get(struct db *db, int64_t session_id, const char *device, const char *name,
               struct stored_stream *stream)
{
    struct db_rows rows;
    db_query(&rows, db, STREAMS " AND device = ? AND name = ?", db_int(session_id), db_text(device),
             db_text(name));
    if (db_first(&rows))
        rows.status = read_stream(&rows, stream);
    return db_finish(&rows);
}

int stream_get_next_unshifted(struct db *db, int64_t *session_id, struct stored_stream *stream)
{
    struct db_rows rows;
    db_query(&rows, db,
             "SELECT id, device, name, samples, first_us, last_us, 0, session_id FROM stream WHERE id > ?"
             " ORDER BY id",
             db_int(stream->id));
    if (db_first(&rows)) {
        *session_id = db_column_int(&rows, 7);
        rows.status = read_stream(&rows, stream);
    }
    return db_finish(&rows);
}

int stream_list(struct db *db, int64_t session_id, stream_visitor *visit, void *context)
{
    struct db_rows rows;
    db_query(&rows, db, STREAMS " ORDER BY device, stream.id", db_int(session_id));
    while (db_next(&rows)) {
        struct stored_stream stream;
        rows.status = read_stream(&rows, &stream);
        if (rows.status == 0)
            rows.status = visit(context, &stream);
    }
    return db_finish(&rows);
}

int segment_list(struct db *db, int64_t stream_id, segment_visitor *visit, void *context)
{
    struct db_rows rows;
    db_query(&rows, db,
             "SELECT segment.id, segment.first_us + shift_us, rate_hz FROM segment"
             " JOIN stream ON stream.id = stream_id JOIN session ON session.id = session_id"
             " WHERE stream_id = ? ORDER BY segment.id",
             db_int(stream_id));
    while (db_next(&rows)) {
        struct segment segment = {
            .id = db_column_int(&rows, 0),
            .first_us = db_column_time(&rows, 1),
            .rate_hz = db_column_real(&rows, 2),
        };
        rows.status = visit(context, &segment);
    }
    return db_finish(&rows);
}
