#include "storage/reader.h"

#include <errno.h>

int layout_load(struct db *db, int64_t segment_id, const struct stream_desc *wanted, struct layout *layout)
{
    if (layout->segment_id == segment_id)
        return 0;

    struct stream_desc stored;
    int status = segment_describe(db, segment_id, &stored);
    if (status < 0)
        return status;

    if (!wanted)
        wanted = &stored;
    layout_init(layout, &stored, wanted);
    layout->segment_id = segment_id;
    return 0;
}

int block_load(struct db_rows *rows, int column, const struct layout *layout, struct rows *samples)
{
    size_t size;
    const uint8_t *bytes = db_column_blob(rows, column, &size);

    int status = block_decode(layout, bytes, size, samples);
    if (status == -EBADMSG)
        return db_fail(rows->db, status, "a block of samples is damaged");
    if (status < 0)
        return db_out_of_memory(rows->db);
    return 0;
}

void reader_init(struct reader *reader, struct db *db, const struct stored_stream *stream, int64_t from_us,
                 int64_t to_us)
{
    *reader = (struct reader){
        .db = db,
        .stream = stream,
        .from_us = from_us,
        .to_us = to_us,
        .rows.width = stream->desc.channel_count,
    };
}

void reader_close(struct reader *reader)
{
    rows_free(&reader->rows);
}

#define BLOCKS_FROM(table)                                                                                   \
    "SELECT first_us, segment_id, data FROM " table " WHERE stream_id = ? AND last_us >= ? - ?"              \
    " ORDER BY last_us"

static int load_blocks(struct reader *reader, const char *sql)
{
    int64_t shift_us = reader->stream->shift_us;

    /* SQLite subtracts, since INT64_MIN does not overflow there. */
    struct db_rows rows;
    db_query(&rows, reader->db, sql, db_int(reader->stream->id), db_int(reader->from_us), db_int(shift_us));
    while (db_next(&rows)) {
        int64_t first_us = db_column_int(&rows, 0) + shift_us;
        if (first_us >= reader->to_us)
            break;
        int64_t segment_id = db_column_int(&rows, 1);

        rows.status = layout_load(reader->db, segment_id, &reader->stream->desc, &reader->layout);
        if (rows.status == 0)
            rows.status = block_load(&rows, 2, &reader->layout, &reader->rows);
    }

    for (size_t i = 0; shift_us != 0 && i < reader->rows.count; i++)
        reader->rows.t_us[i] += shift_us;
    return db_finish(&rows);
}

/* Samples that end because the session is being deleted must not pass for the whole. */
static int check_session_exists(struct reader *reader)
{
    int64_t found;
    return db_get_int(reader->db, &found,
                      "SELECT 1 FROM stream JOIN session ON session.id = session_id"
                      " WHERE stream.id = ? AND state != 'erasing'",
                      db_int(reader->stream->id));
}

/* Loads the next full block, or else all the fresh ones. That takes one transaction, or a merge between the
 * two queries could hide samples from both. */
static int load_next(struct reader *reader)
{
    reader->rows.count = 0;
    int status = db_begin(reader->db, DB_READ);
    if (status < 0)
        return status;

    status = load_blocks(reader, BLOCKS_FROM("block") " LIMIT 1");
    if (status == 0 && reader->rows.count == 0)
        status = load_blocks(reader, BLOCKS_FROM("fresh_block"));
    if (status == 0 && reader->rows.count == 0)
        status = check_session_exists(reader);

    if (status == -ENOENT)
        db_fail(reader->db, status, "the session was deleted while it was being read");
    return db_end(reader->db, status);
}

static bool rows_cover(const struct rows *rows, int64_t t_us)
{
    if (rows->count == 0)
        return false;
    return rows->t_us[0] <= t_us && t_us <= rows->t_us[rows->count - 1];
}

static size_t count_rows_before(const struct rows *rows, int64_t t_us)
{
    size_t low = 0;
    size_t high = rows->count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (rows->t_us[middle] < t_us)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

int reader_next(struct reader *reader, struct sample_batch *batch)
{
    *batch = (struct sample_batch){.desc = &reader->stream->desc};
    if (reader->from_us >= reader->to_us || reader->stream->id == 0)
        return 0;

    struct rows *rows = &reader->rows;
    if (!rows_cover(rows, reader->from_us)) {
        int status = load_next(reader);
        if (status < 0) {
            rows->count = 0;
            return status;
        }
    }

    size_t first = count_rows_before(rows, reader->from_us);
    size_t end = count_rows_before(rows, reader->to_us);
    if (first == end)
        return 0;

    batch->count = end - first;
    batch->t_us = rows->t_us + first;
    batch->values = rows->values + first * rows->width;
    reader->from_us = rows->t_us[end - 1] + 1;
    return 0;
}
