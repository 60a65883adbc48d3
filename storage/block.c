#include "storage/block.h"

#include <assert.h>
#include <errno.h>
#include <math.h>
#include <string.h>

#include "storage/blob_numbers.h"
#include "storage/checksum.h"
#include "storage/time_packing.h"

/* A block is decoded whole, so this keeps a wide stream's block to 512 KiB of doubles. */
enum { BLOCK_MAX_VALUES = 1 << 16 };

enum { ROW_COUNT_SIZE = 2, COLUMN_FORM_SIZE = 1 };

/* The first byte of a column. The numbers are part of the stored format. */
enum column_form {
    COLUMN_PLAIN = 0,   /* the values follow */
    COLUMN_MASKED = 1,  /* a bit for each row, set where its value is not known, and then the values */
    COLUMN_UNKNOWN = 2, /* no value is known, and nothing follows */
};

void layout_init(struct layout *layout, const struct stream_desc *stored, const struct stream_desc *wanted)
{
    layout->channel_count = stored->channel_count;
    for (size_t i = 0; i < stored->channel_count; i++) {
        layout->types[i] = stored->channels[i].type;
        layout->columns[i] = stream_find_channel(wanted, stored->channels[i].name);
    }
}

size_t block_capacity(const struct layout *layout)
{
    size_t rows = BLOCK_MAX_ROWS;
    while (rows * layout->channel_count > BLOCK_MAX_VALUES)
        rows /= 2;

    assert(rows % CELL_ROWS == 0);
    return rows;
}

size_t block_size_bound(const struct layout *layout, size_t count)
{
    size_t size = ROW_COUNT_SIZE + times_size_bound(count) + CHECKSUM_SIZE;
    for (size_t i = 0; i < layout->channel_count; i++)
        size += COLUMN_FORM_SIZE + bytes_for_bits(count) + count * channel_type_size(layout->types[i]);
    return size;
}

static void mask_set(uint8_t *mask, size_t row)
{
    mask[row / 8] |= (uint8_t)(1U << (row % 8));
}

static bool mask_is_set(const uint8_t *mask, size_t row)
{
    return (mask[row / 8] >> (row % 8)) & 1;
}

static enum column_form choose_form(enum channel_type type, const struct rows *rows, size_t column)
{
    size_t unknown = 0;
    for (size_t row = 0; row < rows->count; row++) {
        if (isnan(rows->values[row * rows->width + column]))
            unknown++;
    }

    if (unknown == rows->count)
        return COLUMN_UNKNOWN;
    /* A float needs no mask, since it can hold the NaN itself. */
    if (unknown == 0 || type == CHANNEL_F32)
        return COLUMN_PLAIN;
    return COLUMN_MASKED;
}

/* Returns the column's end. */
static uint8_t *encode_column(enum channel_type type, const struct rows *rows, size_t column, uint8_t *bytes)
{
    enum column_form form = choose_form(type, rows, column);
    *bytes++ = (uint8_t)form;
    if (form == COLUMN_UNKNOWN)
        return bytes;

    /* These are copied because a byte that is written could alias them, and force a load for each row. */
    const size_t count = rows->count;
    const size_t width = rows->width;
    const double *values = rows->values + column;

    uint8_t *mask = bytes;
    if (form == COLUMN_MASKED) {
        memset(mask, 0, bytes_for_bits(count));
        bytes += bytes_for_bits(count);
    }

    size_t value_size = channel_type_size(type);
    for (size_t row = 0; row < count; row++) {
        double value = values[row * width];
        if (form == COLUMN_MASKED && isnan(value)) {
            mask_set(mask, row);
            value = 0;
        }
        bytes_put_value(bytes, type, value);
        bytes += value_size;
    }
    return bytes;
}

size_t block_encode(const struct layout *layout, const struct rows *rows, uint8_t *bytes)
{
    assert(rows->width == layout->channel_count);

    bytes_put(bytes, rows->count, ROW_COUNT_SIZE);
    uint8_t *end = times_encode(rows->t_us, rows->count, bytes + ROW_COUNT_SIZE);
    for (size_t i = 0; i < layout->channel_count; i++)
        end = encode_column(layout->types[i], rows, i, end);
    return checksum_append(bytes, (size_t)(end - bytes));
}

/* Leaves alone the values that are not known, and only skips the bytes for a `column` of -1. Returns the
 * column's end, or NULL if it is damaged. */
static const uint8_t *decode_column(enum channel_type type, const uint8_t *bytes, const uint8_t *end,
                                    const struct rows *rows, int column)
{
    if (bytes == end || *bytes > COLUMN_UNKNOWN)
        return NULL;
    enum column_form form = *bytes++;
    if (form == COLUMN_UNKNOWN)
        return bytes;

    bool is_masked = form == COLUMN_MASKED;
    size_t mask_size = is_masked ? bytes_for_bits(rows->count) : 0;
    size_t value_size = channel_type_size(type);
    size_t column_size = mask_size + rows->count * value_size;
    if ((size_t)(end - bytes) < column_size)
        return NULL;
    if (column < 0)
        return bytes + column_size;

    const uint8_t *mask = bytes;
    const uint8_t *values = bytes + mask_size;
    for (size_t row = 0; row < rows->count; row++) {
        if (is_masked && mask_is_set(mask, row))
            continue;
        rows->values[row * rows->width + column] = bytes_get_value(values + row * value_size, type);
    }
    return bytes + column_size;
}

/* False unless the times and the columns take up exactly the bytes given. */
static bool decode_rows(const struct layout *layout, const uint8_t *bytes, const uint8_t *end,
                        const struct rows *rows)
{
    for (size_t i = 0; i < rows->count * rows->width; i++)
        rows->values[i] = NAN;

    bytes = times_decode(bytes, end, rows->count, rows->t_us);
    for (size_t i = 0; bytes && i < layout->channel_count; i++)
        bytes = decode_column(layout->types[i], bytes, end, rows, layout->columns[i]);
    return bytes == end;
}

int block_decode(const struct layout *layout, const uint8_t *bytes, size_t size, struct rows *rows)
{
    if (size < ROW_COUNT_SIZE + CHECKSUM_SIZE || !checksum_matches(bytes, size))
        return -EBADMSG;
    size_t count = bytes_get(bytes, ROW_COUNT_SIZE);
    if (count == 0 || count > BLOCK_MAX_ROWS)
        return -EBADMSG;
    if (rows_reserve(rows, count) < 0)
        return -ENOMEM;

    /* The new rows count as part of the table only once the whole block has proved sound. */
    struct rows added = {
        .width = rows->width,
        .count = count,
        .capacity = count,
        .t_us = rows->t_us + rows->count,
        .values = rows->values + rows->count * rows->width,
    };
    if (!decode_rows(layout, bytes + ROW_COUNT_SIZE, bytes + size - CHECKSUM_SIZE, &added))
        return -EBADMSG;
    rows->count += count;
    return 0;
}
