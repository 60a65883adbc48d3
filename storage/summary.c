#include "storage/summary.h"

#include <math.h>

#include "storage/blob_numbers.h"
#include "storage/checksum.h"

enum { SPAN_SIZE = 16, COUNT_SIZE = 2, SUM_SIZE = 8 };

size_t cell_size(const struct layout *layout)
{
    size_t size = SPAN_SIZE;
    for (size_t i = 0; i < layout->channel_count; i++)
        size += COUNT_SIZE + SUM_SIZE + 2 * channel_type_size(layout->types[i]);
    return size;
}

size_t summary_size(const struct layout *layout, size_t count)
{
    return (count + CELL_ROWS - 1) / CELL_ROWS * cell_size(layout) + CHECKSUM_SIZE;
}

struct extent extent_of(const double *values, size_t count, size_t stride)
{
    struct extent extent = {.min = INFINITY, .max = -INFINITY};
    for (size_t i = 0; i < count; i++) {
        double value = values[i * stride];
        if (isnan(value))
            continue;
        extent.min = value < extent.min ? value : extent.min;
        extent.max = value > extent.max ? value : extent.max;
        extent.sum += value;
        extent.count++;
    }
    return extent.count ? extent : (struct extent){0};
}

static uint8_t *encode_extent(enum channel_type type, struct extent extent, uint8_t *bytes)
{
    size_t size = channel_type_size(type);
    uint64_t sum;
    memcpy(&sum, &extent.sum, SUM_SIZE);
    bytes_put(bytes, (uint64_t)extent.count, COUNT_SIZE);
    bytes_put(bytes + COUNT_SIZE, sum, SUM_SIZE);
    bytes += COUNT_SIZE + SUM_SIZE;
    bytes_put_value(bytes, type, extent.min);
    bytes_put_value(bytes + size, type, extent.max);
    return bytes + 2 * size;
}

static const uint8_t *decode_extent(enum channel_type type, const uint8_t *bytes, struct extent *extent)
{
    size_t size = channel_type_size(type);
    uint64_t sum = bytes_get(bytes + COUNT_SIZE, SUM_SIZE);
    memcpy(&extent->sum, &sum, SUM_SIZE);
    extent->count = (int64_t)bytes_get(bytes, COUNT_SIZE);
    bytes += COUNT_SIZE + SUM_SIZE;
    extent->min = bytes_get_value(bytes, type);
    extent->max = bytes_get_value(bytes + size, type);
    return bytes + 2 * size;
}

void summary_encode(const struct layout *layout, const struct rows *rows, uint8_t *bytes)
{
    uint8_t *end = bytes;
    for (size_t first = 0; first < rows->count; first += CELL_ROWS) {
        size_t count = rows->count - first < CELL_ROWS ? rows->count - first : CELL_ROWS;
        bytes_put(end, (uint64_t)rows->t_us[first], 8);
        bytes_put(end + 8, (uint64_t)rows->t_us[first + count - 1], 8);
        end += SPAN_SIZE;
        const double *values = rows->values + first * rows->width;
        for (size_t i = 0; i < layout->channel_count; i++)
            end = encode_extent(layout->types[i], extent_of(values + i, count, rows->width), end);
    }
    checksum_append(bytes, (size_t)(end - bytes));
}

size_t summary_count_cells(const struct layout *layout, const uint8_t *bytes, size_t size)
{
    if (!checksum_matches(bytes, size) || (size - CHECKSUM_SIZE) % cell_size(layout) != 0)
        return 0;
    return (size - CHECKSUM_SIZE) / cell_size(layout);
}

void cell_span(const uint8_t *cell, int64_t *first_us, int64_t *last_us)
{
    *first_us = (int64_t)bytes_get(cell, 8);
    *last_us = (int64_t)bytes_get(cell + 8, 8);
}

void cell_add_to(const struct layout *layout, const uint8_t *cell, struct extent *extents)
{
    cell += SPAN_SIZE;
    for (size_t i = 0; i < layout->channel_count; i++) {
        struct extent extent;
        cell = decode_extent(layout->types[i], cell, &extent);
        if (layout->columns[i] >= 0)
            extent_merge(&extents[layout->columns[i]], extent);
    }
}
