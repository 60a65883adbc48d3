/* Reading a stream's samples in order of time, a block at a time and in constant memory.
 *
 * No transaction stays open between calls, so a slow consumer holds nothing up, and a session may be read
 * while it records. Times rise strictly, so the last time read, plus one, is a cursor to go on from. */
#pragma once

#include "storage/block.h"
#include "storage/streams.h"

struct reader {
    struct db *db;
    const struct stored_stream *stream; /* borrowed */
    int64_t from_us, to_us;             /* what is left to read; may be moved between calls */
    struct layout layout;
    struct rows rows;
};

/* `from_us` is inclusive and `to_us` is not; INT64_MIN and INT64_MAX take everything. */
void reader_init(struct reader *reader, struct db *db, const struct stored_stream *stream, int64_t from_us,
                 int64_t to_us);
/* The next rows, with the stream's description, valid until the next call. A count of 0 is the end. */
int reader_next(struct reader *reader, struct sample_batch *batch);
void reader_close(struct reader *reader);

/* For the files of storage/ that read blocks. */

/* Makes `layout` that of a segment, unless it is already. A `wanted` of NULL takes the segment's channels. */
int layout_load(struct db *db, int64_t segment_id, const struct stream_desc *wanted, struct layout *layout);
/* Appends the block in a column of a query to `samples`. */
int block_load(struct db_rows *rows, int column, const struct layout *layout, struct rows *samples);
