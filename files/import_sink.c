#include "files/import.h"
#include "storage/samples.h"

/* A choice, which keeps each transaction short: the recording's writer may be waiting for the lock. */
enum { VALUES_A_TRANSACTION = 1 << 16 };

static int store_rows(struct import_sink *sink)
{
    struct import *import = sink->import;
    struct db *db = &import->task->db;
    if (!sink->stream_id) {
        int status = segment_begin(db, import->session_id, import->device, sink->desc, &sink->stream_id);
        if (status != 0)
            return status;
    }

    struct sample_batch batch = {
        .desc = sink->desc,
        .count = sink->rows.count,
        .t_us = sink->rows.t_us,
        .values = sink->rows.values,
    };
    return samples_append(db, sink->stream_id, &batch);
}

static int flush(struct import_sink *sink)
{
    struct import *import = sink->import;
    struct rows *rows = &sink->rows;
    if (rows->count == 0)
        return 0;

    int status = store_rows(sink);
    int64_t end_us = rows->t_us[rows->count - 1] + 1;
    if (end_us > import->end_us)
        import->end_us = end_us;
    rows->count = 0;
    return task_check_storage(import->task, status);
}

int import_sink_add(struct import_sink *sink, int64_t t_us, const double *values)
{
    if (sink->status < 0)
        return sink->status;

    struct rows *rows = &sink->rows;
    rows->width = sink->desc->channel_count;
    if (rows->count == rows->capacity) {
        sink->status = rows_reserve(rows, 1);
        if (sink->status < 0)
            return sink->status;
    }

    double *row = rows->values + rows->count * rows->width;
    for (size_t i = 0; i < rows->width; i++)
        row[i] = channel_round(sink->desc->channels[i].type, values[i]);
    rows->t_us[rows->count] = t_us;
    rows->count++;

    if (rows->count == BLOCK_MAX_ROWS || rows->count * rows->width >= VALUES_A_TRANSACTION)
        sink->status = flush(sink);
    return sink->status;
}

int import_sink_close(struct import_sink *sink, int status)
{
    struct task *task = sink->import->task;
    if (status == 0)
        status = sink->status;
    if (status == 0)
        status = flush(sink);
    if (status == 0 && sink->stream_id)
        status = task_check_storage(task, samples_seal(&task->db, sink->stream_id));

    rows_free(&sink->rows);
    *sink = (struct import_sink){.import = sink->import, .desc = sink->desc};
    return status;
}
