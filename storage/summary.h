/* The summary that lies beside a block, so that an overview need not read its samples. No I/O. */
#pragma once

#include "storage/block.h"

/* One channel over some span. With a count of 0 the rest means nothing. */
struct extent {
    double min, max, sum;
    int64_t count; /* of the values that are known */
};

/* A summary is a series of cells, each for up to CELL_ROWS rows. */
size_t cell_size(const struct layout *layout);
size_t summary_size(const struct layout *layout, size_t count);
void summary_encode(const struct layout *layout, const struct rows *rows, uint8_t *bytes);
/* 0 for a summary that is damaged. */
size_t summary_count_cells(const struct layout *layout, const uint8_t *bytes, size_t size);
void cell_span(const uint8_t *cell, int64_t *first_us, int64_t *last_us);
/* Adds the cell to one extent for each column. */
void cell_add_to(const struct layout *layout, const uint8_t *cell, struct extent *extents);

/* Of `count` values that lie `stride` apart. */
struct extent extent_of(const double *values, size_t count, size_t stride);

static inline void extent_merge(struct extent *extent, struct extent other)
{
    if (other.count == 0)
        return;

    if (extent->count == 0 || other.min < extent->min)
        extent->min = other.min;
    if (extent->count == 0 || other.max > extent->max)
        extent->max = other.max;
    extent->sum += other.sum;
    extent->count += other.count;
}
