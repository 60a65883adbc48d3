/* A stream's samples lie in full blocks, followed by the "fresh" ones of the latest commits. Fresh blocks
 * are read back and merged, so nothing about a stream lives in memory, and a crash has nothing to lose. */
#include "storage/samples.h"

#include <errno.h>
#include <stdlib.h>

#include "storage/reader.h"
#include "storage/summary.h"

/* Beyond this many they are merged, even if they do not fill a block yet. */
enum { MAX_FRESH_BLOCKS = 128 };

/* The end of a stream, for the length of one call. */
struct tail {
    struct db *db;
    int64_t stream_id, last_us;
    size_t fresh_blocks, fresh_samples;
    struct layout layout;
    struct rows rows; /* to be written */
};

static int out_of_memory(struct db *db)
{
    return db_fail(db, -ENOMEM, "out of memory");
}

static int load_tail(struct tail *tail)
{
    struct db_rows rows;
    db_query(&rows, tail->db,
             "SELECT segment_id, last_us, fresh_blocks, fresh_samples FROM stream WHERE id = ?",
             db_int(tail->stream_id));
    if (db_first(&rows)) {
        tail->last_us = db_column_time(&rows, 1);
        tail->fresh_blocks = (size_t)db_column_int(&rows, 2);
        tail->fresh_samples = (size_t)db_column_int(&rows, 3);
        rows.status = layout_load(tail->db, db_column_int(&rows, 0), NULL, &tail->layout);
        tail->rows.width = tail->layout.channel_count;
    }
    return db_finish(&rows);
}

/* Moves the fresh blocks from the database into the rows. */
static int take_fresh(struct tail *tail)
{
    if (tail->fresh_blocks == 0)
        return 0;
    struct db_rows rows;
    db_query(&rows, tail->db, "SELECT data FROM fresh_block WHERE stream_id = ? ORDER BY last_us",
             db_int(tail->stream_id));
    while (db_next(&rows))
        rows.status = block_load(&rows, 0, &tail->layout, &tail->rows);
    int status = db_finish(&rows);
    tail->fresh_blocks = tail->fresh_samples = 0;
    return status ? status
                  : db_run(tail->db, "DELETE FROM fresh_block WHERE stream_id = ?", db_int(tail->stream_id));
}

#define INSERT_INTO(table)                                                                                   \
    "INSERT INTO " table                                                                                     \
    " (stream_id, segment_id, first_us, last_us, summary, data) VALUES (?, ?, ?, ?, ?, ?)"

static int write_rows(struct tail *tail, bool fresh)
{
    struct rows *rows = &tail->rows;
    size_t summary_bytes = fresh ? 0 : summary_size(&tail->layout, rows->count);
    uint8_t *bytes = malloc(summary_bytes + block_size_bound(&tail->layout, rows->count));
    if (!bytes)
        return out_of_memory(tail->db);
    if (!fresh)
        summary_encode(&tail->layout, rows, bytes);
    size_t size = block_encode(&tail->layout, rows, bytes + summary_bytes);
    int status =
        db_run(tail->db, fresh ? INSERT_INTO("fresh_block") : INSERT_INTO("block"), db_int(tail->stream_id),
               db_int(tail->layout.segment_id), db_int(rows->t_us[0]), db_int(rows->t_us[rows->count - 1]),
               db_blob(fresh ? NULL : bytes, summary_bytes), db_blob(bytes + summary_bytes, size));
    free(bytes);
    tail->fresh_blocks += fresh;
    tail->fresh_samples += fresh ? rows->count : 0;
    rows->count = 0;
    return status;
}

static int add_rows(struct tail *tail, const struct sample_batch *batch, size_t first, size_t count)
{
    struct rows *rows = &tail->rows;
    if (rows_append(rows, batch->t_us + first, batch->values + first * rows->width, count) < 0)
        return out_of_memory(tail->db);
    for (size_t i = rows->count - count; i < rows->count; i++) {
        if (rows->t_us[i] <= tail->last_us)
            rows->t_us[i] = tail->last_us + 1;
        tail->last_us = rows->t_us[i];
    }
    return 0;
}

static int write_batch(struct tail *tail, const struct sample_batch *batch)
{
    size_t capacity = block_capacity(&tail->layout);
    bool merge = tail->fresh_samples + batch->count >= capacity || tail->fresh_blocks >= MAX_FRESH_BLOCKS;
    int status = merge ? take_fresh(tail) : 0;
    for (size_t done = 0; status == 0 && done < batch->count;) {
        size_t room = tail->rows.count < capacity ? capacity - tail->rows.count : 0;
        size_t count = batch->count - done < room ? batch->count - done : room;
        status = add_rows(tail, batch, done, count);
        if (status == 0)
            status = write_rows(tail, tail->rows.count < capacity);
        done += count;
    }
    return status;
}

static int save_tail(const struct tail *tail, size_t added, int64_t first_us)
{
    int status = db_run(tail->db, "UPDATE segment SET first_us = ? WHERE id = ? AND first_us IS NULL",
                        db_time(first_us), db_int(tail->layout.segment_id));
    if (status < 0)
        return status;
    return db_run(tail->db,
                  "UPDATE stream SET samples = samples + ?, first_us = coalesce(first_us, ?), last_us = ?,"
                  " fresh_blocks = ?, fresh_samples = ? WHERE id = ?",
                  db_int((int64_t)added), db_time(first_us), db_time(tail->last_us),
                  db_int((int64_t)tail->fresh_blocks), db_int((int64_t)tail->fresh_samples),
                  db_int(tail->stream_id));
}

static int append(struct tail *tail, const struct sample_batch *batch)
{
    if (batch->desc->channel_count != tail->layout.channel_count)
        return db_fail(tail->db, -EINVAL, "the samples do not match their segment's description");
    int64_t first_us = batch->t_us[0] > tail->last_us ? batch->t_us[0] : tail->last_us + 1;
    int status = write_batch(tail, batch);
    return status ? status : save_tail(tail, batch->count, first_us);
}

static int seal(struct tail *tail)
{
    int status = take_fresh(tail);
    if (status < 0 || tail->rows.count == 0)
        return status;
    status = write_rows(tail, false);
    return status ? status : save_tail(tail, 0, TIME_NONE);
}

/* Appends the batch, or without one seals the stream. */
static int change_tail(struct db *db, int64_t stream_id, const struct sample_batch *batch)
{
    int status = db_begin(db, DB_WRITE);
    if (status < 0)
        return status;
    struct tail tail = {.db = db, .stream_id = stream_id};
    status = load_tail(&tail);
    if (status == 0)
        status = batch ? append(&tail, batch) : seal(&tail);
    rows_free(&tail.rows);
    return db_end(db, status);
}

int samples_append(struct db *db, int64_t stream_id, const struct sample_batch *batch)
{
    return batch->count ? change_tail(db, stream_id, batch) : 0;
}

int samples_seal(struct db *db, int64_t stream_id)
{
    return change_tail(db, stream_id, NULL);
}

static int add_segment(struct db *db, int64_t stream_id, const struct stream_desc *desc)
{
    int64_t id = 0;
    int status = db_get_int(db, &id, "INSERT INTO segment (stream_id, rate_hz) VALUES (?, ?) RETURNING id",
                            db_int(stream_id), db_real(desc->rate_hz));
    for (size_t i = 0; status == 0 && i < desc->channel_count; i++) {
        const struct channel *channel = &desc->channels[i];
        status =
            db_run(db, "INSERT INTO channel VALUES (?, ?, ?, ?, ?)", db_int(id), db_int((int64_t)i),
                   db_text(channel->name), db_text(channel->unit), db_text(channel_type_name(channel->type)));
    }
    return status
               ? status
               : db_run(db, "UPDATE stream SET segment_id = ? WHERE id = ?", db_int(id), db_int(stream_id));
}

static int find_or_add_stream(struct db *db, int64_t session_id, const char *device, const char *name,
                              int64_t *id)
{
    int status = db_get_int(db, id, "SELECT id FROM stream WHERE session_id = ? AND device = ? AND name = ?",
                            db_int(session_id), db_text(device), db_text(name));
    if (status == -ENOENT)
        return db_get_int(db, id,
                          "INSERT INTO stream (session_id, device, name) VALUES (?, ?, ?) RETURNING id",
                          db_int(session_id), db_text(device), db_text(name));
    /* A block never spans two segments. */
    return status ? status : samples_seal(db, *id);
}

int segment_begin(struct db *db, int64_t session_id, const char *device, const struct stream_desc *desc,
                  int64_t *stream_id)
{
    int status = db_begin(db, DB_WRITE);
    if (status < 0)
        return status;
    status = find_or_add_stream(db, session_id, device, desc->name, stream_id);
    if (status == 0)
        status = add_segment(db, *stream_id, desc);
    return db_end(db, status);
}
