/* The export task: from its parameters to an exporter, which it feeds from the database. */
#include <errno.h>
#include <math.h>
#include <stdlib.h>

#include "files/extract.h"
#include "model/file_task.h"
#include "storage/reader.h"
#include "storage/sessions.h"

struct cursor {
    struct extract *extract;
    struct reader reader;
    struct rows shifted; /* only its times are used */
};

static void *open_cursor(void *context, const struct export_stream *stream)
{
    struct extract *extract = context;
    const struct export_job *job = &extract->job;
    struct cursor *cursor = calloc(1, sizeof *cursor);
    if (!cursor)
        return NULL;
    cursor->extract = extract;
    cursor->shifted.width = 1;
    reader_init(&cursor->reader, &extract->task->db, &extract->stored[stream - job->streams],
                job->from_us - extract->shift_us, job->to_us - extract->shift_us);
    return cursor;
}

static int next_batch(void *context, struct sample_batch *batch)
{
    struct cursor *cursor = context;
    struct extract *extract = cursor->extract;
    int status = task_check_storage(extract->task, reader_next(&cursor->reader, batch));
    if (status < 0 || extract->shift_us == 0 || (status = rows_reserve(&cursor->shifted, batch->count)) < 0)
        return status;
    for (size_t i = 0; i < batch->count; i++)
        cursor->shifted.t_us[i] = batch->t_us[i] + extract->shift_us;
    batch->t_us = cursor->shifted.t_us;
    return 0;
}

static void close_cursor(void *context)
{
    struct cursor *cursor = context;
    reader_close(&cursor->reader);
    rows_free(&cursor->shifted);
    free(cursor);
}

static int report_progress(void *context, double share)
{
    return task_progress(((struct extract *)context)->task, share);
}

/* The name never holds the subject, since names end up in lists of downloads and in mail. */
static void describe_file(struct extract *extract, const struct exporter *exporter, bool anonymous)
{
    const struct export_stream *chosen = extract->job.chosen;
    char session[32] = "anonymous", name[2 * EXPORT_NAME_SIZE];
    if (!anonymous)
        snprintf(session, sizeof session, "session-%lld", (long long)extract->session_id);
    if (chosen)
        snprintf(name, sizeof name, "%s-%s-%s.%s", session, chosen->device, chosen->desc.name,
                 exporter->extension);
    else
        snprintf(name, sizeof name, "%s.%s", session, exporter->extension);
    cJSON_AddStringToObject(extract->task->result, "filename", name);
    cJSON_AddStringToObject(extract->task->result, "media_type", exporter->media_type);
    for (size_t i = 0; i < extract->job.note_count; i++)
        task_note(extract->task, "%s", extract->job.notes[i]);
}

/* Deleting takes a session's samples away bit by bit, so a file written meanwhile may lack some. */
static int check_still_there(struct extract *extract)
{
    int status = session_get(&extract->task->db, extract->session_id, NULL, NULL);
    if (status == -ENOENT)
        return task_fail(extract->task, "session_not_found", "the session was deleted during the export");
    return task_check_storage(extract->task, status);
}

static int write_file(struct extract *extract, const struct exporter *exporter, bool anonymous)
{
    struct export_job *job = &extract->job;
    if (anonymous)
        extract_anonymise(extract);
    job->path = HELPER_FILE_PATH;
    job->source = (struct export_source){
        .context = extract,
        .open = open_cursor,
        .next = next_batch,
        .close = close_cursor,
        .progress = report_progress,
    };
    int status = exporter->write(job);
    if (status < 0)
        return job->problem.reason ? task_fail(extract->task, job->problem.reason, "%s", job->problem.message)
                                   : status;
    describe_file(extract, exporter, anonymous);
    return check_still_there(extract);
}

static void read_params(struct extract *extract)
{
    struct task *task = extract->task;
    double id = task_number(task, "id", 0, 9e15, 0);
    extract->session_id = id == floor(id) ? (int64_t)id : 0;
    extract->device = task_text(task, "device", EXPORT_NAME_SIZE, NULL);
    extract->stream = task_text(task, "stream", EXPORT_NAME_SIZE, NULL);
    extract->from_us = task_time(task, "from");
    extract->to_us = task_time(task, "to");
    extract->with_alarms = task_flag(task, "alarms");
    extract->job.options.decimal_comma = task_flag(task, "decimal_comma");
    extract->job.options.full_range = task_flag(task, "full_range");
    extract->job.options.interval_s = task_number(task, "interval_s", 1, 86400, 60);
}

int task_export(struct task *task)
{
    struct extract extract = {.task = task};
    const struct exporter *exporter = exporter_find(task_text(task, "format", EXPORT_NAME_SIZE, "csv"));
    if (!exporter)
        return task_fail(task, "invalid_params", "`format` must be csv, edf, snirf or fhir");
    read_params(&extract);
    bool anonymous = task_flag(task, "anonymous");
    int status = task_check_params(task);
    if (status == 0)
        status = extract_load(&extract);
    if (status == 0)
        status = write_file(&extract, exporter, anonymous);
    extract_free(&extract);
    return status;
}
