#include "storage/summary.h"

#include <math.h>
#include <string.h>

#include "storage/blob_numbers.h"
#include "storage/checksum.h"

/* A cell is its first and last time, and then for each channel a count, a sum, a minimum and a maximum. */
enum { TIME_SIZE = 8, SPAN_SIZE = 2 * TIME_SIZE, COUNT_SIZE = 2, SUM_SIZE = 8 };

size_t cell_size(const struct layout *layout)
{
    size_t size = SPAN_SIZE;
    for (size_t i = 0; i < layout->channel_count; i++)
        size += COUNT_SIZE + SUM_SIZE + 2 * channel_type_size(layout->types[i]);
    return size;
}

size_t summary_size(const struct layout *layout, size_t count)
{
    size_t cells = (count + CELL_ROWS - 1) / CELL_ROWS;
    return cells * cell_size(layout) + CHECKSUM_SIZE;
}

struct extent extent_of(const double *values, size_t count, size_t stride)
{
    struct extent extent = {.min = INFINITY, .max = -INFINITY};
    for (size_t i = 0; i < count; i++) {
        double value = values[i * stride];
        if (isnan(value))
            continue;
        /* In this form each compiles to one instruction without a branch, which noise would defeat. */
        extent.min = value < extent.min ? value : extent.min;
        extent.max = value > extent.max ? value : extent.max;
        extent.sum += value;
        extent.count++;
    }

    /* An integer channel could not store the infinities. */
    if (extent.count == 0)
        return (struct extent){0};
    return extent;
}

static uint8_t *encode_extent(enum channel_type type, struct extent extent, uint8_t *bytes)
{
    bytes_put(bytes, (uint64_t)extent.count, COUNT_SIZE);
    bytes += COUNT_SIZE;

    uint64_t sum_bits;
    memcpy(&sum_bits, &extent.sum, SUM_SIZE);
    bytes_put(bytes, sum_bits, SUM_SIZE);
    bytes += SUM_SIZE;

    size_t value_size = channel_type_size(type);
    bytes_put_value(bytes, type, extent.min);
    bytes_put_value(bytes + value_size, type, extent.max);
    return bytes + 2 * value_size;
}

static const uint8_t *decode_extent(enum channel_type type, const uint8_t *bytes, struct extent *extent)
{
    extent->count = (int64_t)bytes_get(bytes, COUNT_SIZE);
    bytes += COUNT_SIZE;

    uint64_t sum_bits = bytes_get(bytes, SUM_SIZE);
    memcpy(&extent->sum, &sum_bits, SUM_SIZE);
    bytes += SUM_SIZE;

    size_t value_size = channel_type_size(type);
    extent->min = bytes_get_value(bytes, type);
    extent->max = bytes_get_value(bytes + value_size, type);
    return bytes + 2 * value_size;
}

static uint8_t *encode_cell(const struct layout *layout, const struct rows *rows, size_t first, size_t count,
                            uint8_t *bytes)
{
    bytes_put(bytes, (uint64_t)rows->t_us[first], TIME_SIZE);
    bytes_put(bytes + TIME_SIZE, (uint64_t)rows->t_us[first + count - 1], TIME_SIZE);
    bytes += SPAN_SIZE;

    const double *values = rows->values + first * rows->width;
    for (size_t i = 0; i < layout->channel_count; i++) {
        struct extent extent = extent_of(values + i, count, rows->width);
        bytes = encode_extent(layout->types[i], extent, bytes);
    }
    return bytes;
}

void summary_encode(const struct layout *layout, const struct rows *rows, uint8_t *bytes)
{
    uint8_t *end = bytes;
    for (size_t first = 0; first < rows->count; first += CELL_ROWS) {
        size_t count = rows->count - first;
        if (count > CELL_ROWS)
            count = CELL_ROWS;
        end = encode_cell(layout, rows, first, count, end);
    }
    checksum_append(bytes, (size_t)(end - bytes));
}

size_t summary_count_cells(const struct layout *layout, const uint8_t *bytes, size_t size)
{
    if (!checksum_matches(bytes, size))
        return 0;

    size_t cells_size = size - CHECKSUM_SIZE;
    if (cells_size % cell_size(layout) != 0)
        return 0;
    return cells_size / cell_size(layout);
}

void cell_span(const uint8_t *cell, int64_t *first_us, int64_t *last_us)
{
    *first_us = (int64_t)bytes_get(cell, TIME_SIZE);
    *last_us = (int64_t)bytes_get(cell + TIME_SIZE, TIME_SIZE);
}

void cell_add_to(const struct layout *layout, const uint8_t *cell, struct extent *extents)
{
    const uint8_t *bytes = cell + SPAN_SIZE;
    for (size_t i = 0; i < layout->channel_count; i++) {
        struct extent extent;
        bytes = decode_extent(layout->types[i], bytes, &extent);

        int column = layout->columns[i];
        if (column >= 0)
            extent_merge(&extents[column], extent);
    }
}
