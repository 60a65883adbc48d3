#include "storage/overview.h"

#include <errno.h>
#include <stdlib.h>

#include "storage/reader.h"

/* A cell stands in for its samples only if this many fit into a part, which keeps the points even. */
enum { MIN_CELLS_PER_PART = 2 };

struct survey {
    struct overview *overview;
    struct reader reader; /* for the samples that no cell covers */
    struct layout layout;
    int64_t from_us, to_us, part_us;
    int64_t part_end_us; /* of the latest point */
    int64_t done_us;     /* everything before this is in the overview */
    bool skipped;        /* cells were passed over, whose samples are still to be read */
};

/* The extents of the point that a time belongs to. Times must rise from call to call. */
static struct extent *point_at(struct survey *survey, int64_t t_us)
{
    struct overview *overview = survey->overview;
    if (overview->count == 0 || t_us >= survey->part_end_us) {
        survey->part_end_us = t_us - (t_us - survey->from_us) % survey->part_us + survey->part_us;
        overview->t_us[overview->count++] = t_us;
    }
    return overview->extents + (overview->count - 1) * overview->width;
}

static void add_batch(struct survey *survey, const struct sample_batch *batch)
{
    size_t width = survey->overview->width;
    for (size_t first = 0, end = 0; first < batch->count; first = end) {
        struct extent *extents = point_at(survey, batch->t_us[first]);
        while (end < batch->count && batch->t_us[end] < survey->part_end_us)
            end++;
        for (size_t i = 0; i < width; i++)
            extent_merge(&extents[i], extent_of(batch->values + first * width + i, end - first, width));
    }
}

static int add_samples_before(struct survey *survey, int64_t to_us)
{
    survey->reader.from_us = survey->done_us;
    survey->reader.to_us = survey->done_us = to_us;
    survey->skipped = false;
    struct sample_batch batch;
    int status;
    while ((status = reader_next(&survey->reader, &batch)) == 0 && batch.count > 0)
        add_batch(survey, &batch);
    return status;
}

static int add_cell(struct survey *survey, const uint8_t *cell)
{
    int64_t first_us, last_us;
    cell_span(cell, &first_us, &last_us);
    bool inside = first_us >= survey->done_us && last_us < survey->to_us;
    if (!inside || last_us - first_us > survey->part_us / MIN_CELLS_PER_PART) {
        survey->skipped = true;
        return 0;
    }
    int status = survey->skipped ? add_samples_before(survey, first_us) : 0;
    cell_add_to(&survey->layout, cell, point_at(survey, first_us));
    survey->done_us = last_us + 1;
    return status;
}

static int add_summary(struct survey *survey, const uint8_t *bytes, size_t size)
{
    /* A damaged summary has no cells, and the samples take its place. */
    size_t count = summary_count_cells(&survey->layout, bytes, size), stride = cell_size(&survey->layout);
    survey->skipped |= count == 0;
    int status = 0;
    for (size_t i = 0; status == 0 && i < count; i++)
        status = add_cell(survey, bytes + i * stride);
    return status;
}

static int add_blocks(struct survey *survey, struct db *db, const struct stored_stream *stream)
{
    struct db_rows rows;
    db_query(&rows, db,
             "SELECT first_us, segment_id, summary FROM block WHERE stream_id = ? AND last_us >= ?"
             " ORDER BY last_us",
             db_int(stream->id), db_int(survey->from_us));
    while (db_next(&rows) && db_column_int(&rows, 0) < survey->to_us) {
        size_t size;
        const uint8_t *summary = db_column_blob(&rows, 2, &size);
        rows.status = layout_load(db, db_column_int(&rows, 1), &stream->desc, &survey->layout);
        if (rows.status == 0)
            rows.status = add_summary(survey, summary, size);
    }
    return db_finish(&rows);
}

int overview_read(struct overview *overview, struct db *db, const struct stored_stream *stream,
                  int64_t from_us, int64_t to_us, size_t points)
{
    *overview = (struct overview){.width = stream->desc.channel_count};
    from_us = from_us > stream->first_us ? from_us : stream->first_us;
    to_us = to_us <= stream->last_us ? to_us : stream->last_us + 1;
    if (stream->samples == 0 || from_us >= to_us || points == 0)
        return 0;
    overview->t_us = malloc(points * sizeof *overview->t_us);
    overview->extents = calloc(points * overview->width + 1, sizeof *overview->extents);
    if (!overview->t_us || !overview->extents)
        return db_fail(db, -ENOMEM, "out of memory");

    struct survey survey = {
        .overview = overview,
        .from_us = from_us,
        .to_us = to_us,
        .done_us = from_us,
        .part_us = (to_us - from_us - 1) / (int64_t)points + 1,
    };
    reader_init(&survey.reader, db, stream, from_us, to_us);
    int status = add_blocks(&survey, db, stream);
    if (status == 0)
        status = add_samples_before(&survey, to_us);
    reader_close(&survey.reader);
    return status;
}

void overview_free(struct overview *overview)
{
    free(overview->t_us);
    free(overview->extents);
    *overview = (struct overview){0};
}
