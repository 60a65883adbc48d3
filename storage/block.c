#include "storage/block.h"

#include <errno.h>
#include <math.h>

#include "storage/blob_numbers.h"
#include "storage/checksum.h"
#include "storage/time_packing.h"

enum { COUNT_SIZE = 2 };

/* The first byte of a column. */
enum column_form { COLUMN_PLAIN, COLUMN_MASKED, COLUMN_UNKNOWN };

static size_t mask_size(size_t count)
{
    return (count + 7) / 8;
}

size_t block_size_bound(const struct layout *layout, size_t count)
{
    size_t size = COUNT_SIZE + times_size_bound(count) + CHECKSUM_SIZE;
    for (size_t i = 0; i < layout->channel_count; i++)
        size += 1 + mask_size(count) + count * channel_type_size(layout->types[i]);
    return size;
}

static enum column_form choose_form(enum channel_type type, const struct rows *rows, size_t column)
{
    size_t unknown = 0;
    for (size_t row = 0; row < rows->count; row++)
        unknown += isnan(rows->values[row * rows->width + column]) != 0;
    if (unknown == rows->count)
        return COLUMN_UNKNOWN;
    return unknown > 0 && type != CHANNEL_F32 ? COLUMN_MASKED : COLUMN_PLAIN;
}

static uint8_t *encode_column(enum channel_type type, const struct rows *rows, size_t column, uint8_t *bytes)
{
    enum column_form form = choose_form(type, rows, column);
    *bytes++ = (uint8_t)form;
    if (form == COLUMN_UNKNOWN)
        return bytes;
    uint8_t *mask = bytes;
    if (form == COLUMN_MASKED) {
        memset(mask, 0, mask_size(rows->count));
        bytes += mask_size(rows->count);
    }
    size_t size = channel_type_size(type);
    const double *values = rows->values + column;
    for (size_t row = 0, count = rows->count, width = rows->width; row < count; row++, bytes += size) {
        double value = values[row * width];
        if (form == COLUMN_MASKED && isnan(value)) {
            mask[row / 8] |= (uint8_t)(1U << (row % 8));
            value = 0;
        }
        bytes_put_value(bytes, type, value);
    }
    return bytes;
}

size_t block_encode(const struct layout *layout, const struct rows *rows, uint8_t *bytes)
{
    bytes_put(bytes, rows->count, COUNT_SIZE);
    uint8_t *end = times_encode(rows->t_us, rows->count, bytes + COUNT_SIZE);
    for (size_t i = 0; i < layout->channel_count; i++)
        end = encode_column(layout->types[i], rows, i, end);
    return checksum_append(bytes, (size_t)(end - bytes));
}

/* Leaves alone the values that are not known. Returns the column's end, or NULL. */
static const uint8_t *decode_column(enum channel_type type, const uint8_t *bytes, const uint8_t *end,
                                    const struct rows *rows, int column)
{
    if (bytes == end || *bytes > COLUMN_UNKNOWN)
        return NULL;
    enum column_form form = *bytes++;
    if (form == COLUMN_UNKNOWN)
        return bytes;
    size_t size = channel_type_size(type), masked = form == COLUMN_MASKED ? mask_size(rows->count) : 0;
    if ((size_t)(end - bytes) < masked + rows->count * size)
        return NULL;
    for (size_t row = 0; column >= 0 && row < rows->count; row++) {
        if (!masked || !((bytes[row / 8] >> (row % 8)) & 1))
            rows->values[row * rows->width + column] = bytes_get_value(bytes + masked + row * size, type);
    }
    return bytes + masked + rows->count * size;
}

static bool decode_into(const struct layout *layout, const uint8_t *bytes, const uint8_t *end,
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
    if (size < COUNT_SIZE + CHECKSUM_SIZE || !checksum_matches(bytes, size))
        return -EBADMSG;
    size_t count = bytes_get(bytes, COUNT_SIZE);
    if (count == 0 || count > BLOCK_MAX_ROWS)
        return -EBADMSG;
    if (rows_reserve(rows, count) < 0)
        return -ENOMEM;
    struct rows tail = {
        .width = rows->width,
        .count = count,
        .capacity = count,
        .t_us = rows->t_us + rows->count,
        .values = rows->values + rows->count * rows->width,
    };
    if (!decode_into(layout, bytes + COUNT_SIZE, bytes + size - CHECKSUM_SIZE, &tail))
        return -EBADMSG;
    rows->count += count;
    return 0;
}
