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
    layout_init(layout, &stored, wanted ? wanted : &stored);
    layout->segment_id = segment_id;
    return 0;
}

int block_load(struct db_rows *rows, int column, const struct layout *layout, struct rows *samples)
{
    size_t size;
    const uint8_t *bytes = db_column_blob(rows, column, &size);
    int status = block_decode(layout, bytes, size, samples);
    if (status == 0)
        return 0;
    return db_fail(rows->db, status, status == -EBADMSG ? "a block of samples is damaged" : "out of memory");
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
    "SELECT first_us, segment_id, data FROM " table " WHERE stream_id = ? AND last_us >= ? ORDER BY last_us"

static int load_blocks(struct reader *reader, const char *sql)
{
    struct db_rows rows;
    db_query(&rows, reader->db, sql, db_int(reader->stream->id), db_int(reader->from_us));
    while (db_next(&rows) && db_column_int(&rows, 0) < reader->to_us) {
        rows.status =
            layout_load(reader->db, db_column_int(&rows, 1), &reader->stream->desc, &reader->layout);
        if (rows.status == 0)
            rows.status = block_load(&rows, 2, &reader->layout, &reader->rows);
    }
    return db_finish(&rows);
}

/* In one transaction, or a merge between the two queries could hide samples from both. */
static int load_next(struct reader *reader)
{
    reader->rows.count = 0;
    int status = db_begin(reader->db, DB_READ);
    if (status < 0)
        return status;
    status = load_blocks(reader, BLOCKS_FROM("block") " LIMIT 1");
    if (status == 0 && reader->rows.count == 0)
        status = load_blocks(reader, BLOCKS_FROM("fresh_block"));
    /* Samples that end because the session is being deleted must not pass for the whole. */
    int64_t found;
    if (status == 0 && reader->rows.count == 0)
        status = db_get_int(reader->db, &found,
                            "SELECT 1 FROM stream JOIN session ON session.id = session_id"
                            " WHERE stream.id = ? AND state != 'erasing'",
                            db_int(reader->stream->id));
    if (status == -ENOENT)
        db_fail(reader->db, status, "the session was deleted while it was being read");
    return db_end(reader->db, status);
}

/* The number of rows before a time. */
static size_t rows_before(const struct rows *rows, int64_t t_us)
{
    size_t low = 0, high = rows->count;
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
    const struct rows *rows = &reader->rows;
    bool still_loaded =
        rows->count > 0 && rows->t_us[0] <= reader->from_us && reader->from_us <= rows->t_us[rows->count - 1];
    int status = still_loaded ? 0 : load_next(reader);
    if (status < 0)
        reader->rows.count = 0;
    size_t first = rows_before(rows, reader->from_us), end = rows_before(rows, reader->to_us);
    if (first == end)
        return status;
    *batch = (struct sample_batch){
        .desc = batch->desc,
        .count = end - first,
        .t_us = rows->t_us + first,
        .values = rows->values + first * rows->width,
    };
    reader->from_us = rows->t_us[end - 1] + 1;
    return 0;
}
