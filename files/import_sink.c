#include <math.h>

#include "files/import.h"
#include "storage/samples.h"

enum { VALUES_A_TRANSACTION = 1 << 16 };

static int flush(struct import_sink *sink)
{
    struct import *import = sink->import;
    struct db *db = &import->task->db;
    struct rows *rows = &sink->rows;
    if (rows->count == 0)
        return 0;
    int status = sink->stream_id
                     ? 0
                     : segment_begin(db, import->session_id, import->device, sink->desc, &sink->stream_id);
    if (status == 0)
        status = samples_append(db, sink->stream_id,
                                &(struct sample_batch){
                                    .desc = sink->desc,
                                    .count = rows->count,
                                    .t_us = rows->t_us,
                                    .values = rows->values,
                                });
    int64_t end_us = rows->t_us[rows->count - 1] + 1;
    import->end_us = end_us > import->end_us ? end_us : import->end_us;
    rows->count = 0;
    return task_check_storage(import->task, status);
}

int import_sink_add(struct import_sink *sink, int64_t t_us, const double *values)
{
    struct rows *rows = &sink->rows;
    rows->width = sink->desc->channel_count;
    if (sink->status < 0 || (rows->count == rows->capacity && (sink->status = rows_reserve(rows, 1)) < 0))
        return sink->status;
    for (size_t i = 0; i < rows->width; i++)
        rows->values[rows->count * rows->width + i] = channel_round(sink->desc->channels[i].type, values[i]);
    rows->t_us[rows->count++] = t_us;
    if (rows->count == BLOCK_MAX_ROWS || rows->count * rows->width >= VALUES_A_TRANSACTION)
        sink->status = flush(sink);
    return sink->status;
}

int import_sink_close(struct import_sink *sink, int status)
{
    struct task *task = sink->import->task;
    if (status == 0)
        status = sink->status < 0 ? sink->status : flush(sink);
    if (status == 0 && sink->stream_id)
        status = task_check_storage(task, samples_seal(&task->db, sink->stream_id));
    rows_free(&sink->rows);
    *sink = (struct import_sink){.import = sink->import, .desc = sink->desc};
    return status;
}
