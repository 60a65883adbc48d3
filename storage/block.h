/* The bytes of a block of samples; docs/storage.md gives the format. No I/O. */
#pragma once

#include "protocol/stream.h"
#include "storage/rows.h"

/* Both are part of the stored format. A cell is the unit of a block's summary (storage/summary.h). */
enum { BLOCK_MAX_ROWS = 16384, CELL_ROWS = 256 };

/* How a segment's channels are stored, and the column in which a reader wants each. */
struct layout {
    int64_t segment_id;
    size_t channel_count;
    enum channel_type types[STREAM_MAX_CHANNELS];
    int columns[STREAM_MAX_CHANNELS]; /* -1: not wanted */
};

/* Matches the channels by name. */
void layout_init(struct layout *layout, const struct stream_desc *stored, const struct stream_desc *wanted);
/* The rows of a full block: a multiple of CELL_ROWS. */
size_t block_capacity(const struct layout *layout);

/* The most bytes that block_encode() writes. */
size_t block_size_bound(const struct layout *layout, size_t count);
/* Takes rows in the segment's own columns, with rising times. Returns the size. */
size_t block_encode(const struct layout *layout, const struct rows *rows, uint8_t *bytes);
/* Appends the block to `rows`. -EBADMSG if the bytes are not a block of this layout. */
int block_decode(const struct layout *layout, const uint8_t *bytes, size_t size, struct rows *rows);
