#include "files/report_source.h"

#include <errno.h>
#include <math.h>
#include <string.h>

#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "model/clinic.h"
#include "model/exam/conditions.h"
#include "model/exam/describe.h"
#include "model/region/table.h"
#include "model/scale.h"
#include "model/session.h"
#include "model/visit.h"
#include "storage/overview.h"
#include "storage/report_data.h"
#include "storage/session_start.h"
#include "storage/sessions.h"
#include "storage/subjects.h"
#include "storage/visit_comments.h"

/* Both are choices. A session's report shows only the latest, and no subject has so many in a day. */
enum { MOST_EXAMS = 100, MOST_EXAMS_IN_A_VISIT = 200 };

/* The writer cannot say how far it is. Progress is sent all the same, as a sign of life. */
static const double UNKNOWN_PROGRESS = 0.5;

static struct report_point point_of(const struct overview *overview, size_t row, size_t column)
{
    const struct extent *extent = &overview->extents[row * overview->width + column];
    struct report_point point = {
        .t = seconds_from_us(overview->t_us[row]),
        .min = extent->min,
        .max = extent->max,
        .mean = NAN,
        .count = extent->count,
    };
    if (extent->count > 0)
        point.mean = extent->sum / (double)extent->count;
    return point;
}

static void end_reading(struct report_source *source, int status)
{
    if (source->status == 0)
        source->status = task_check_storage(source->task, status);
    if (source->status == 0)
        source->status = task_progress(source->task, UNKNOWN_PROGRESS);
}

static size_t read_points(void *context, const struct report_channel *channel, double from, double to,
                          struct report_point *points, size_t room)
{
    struct report_part *part = context;
    struct report_source *source = part->source;
    struct task *task = source->task;
    int64_t from_us = us_from_seconds(from);
    int64_t to_us = us_from_seconds(to) + 1; /* so that a sample at `to` counts */

    struct stored_stream stream;
    struct overview overview = {0};
    int column = -1;
    int status = stream_get(&task->db, part->session_id, channel->device, channel->stream, &stream);
    /* An examination's session may still be recording, which must not change a report that was signed. */
    if (status == 0 && part->exam)
        status = overview_read_exactly(&overview, &task->db, &stream, from_us, to_us, room);
    else if (status == 0)
        status = overview_read(&overview, &task->db, &stream, from_us, to_us, room);
    if (status == 0)
        column = stream_find_channel(&stream.desc, channel->name);

    size_t count = column < 0 ? 0 : overview.count;
    for (size_t i = 0; i < count; i++)
        points[i] = point_of(&overview, i, (size_t)column);
    overview_free(&overview);

    end_reading(source, status);
    return count;
}

static struct report_point summarise(void *context, const struct report_channel *channel, double from,
                                     double to)
{
    struct report_part *part = context;
    struct db *db = &part->source->task->db;
    struct stored_stream stream;
    struct artefacts artefacts;
    struct figures figures[STREAM_MAX_CHANNELS];
    struct figures_request request = {
        .stream = &stream,
        .artefacts = &artefacts,
        .span = {.from_us = us_from_seconds(from), .to_us = us_from_seconds(to) + 1},
    };

    int status = artefacts_load(db, part->session_id, channel->device, &artefacts);
    if (status == 0)
        status = stream_get(db, part->session_id, channel->device, channel->stream, &stream);
    if (status == 0)
        status = figures_read(db, &request, figures);
    artefacts_free(&artefacts);
    end_reading(part->source, status);

    int column = status == 0 ? stream_find_channel(&stream.desc, channel->name) : -1;
    if (column < 0)
        return (struct report_point){.t = from};
    const struct figures *found = &figures[column];
    return (struct report_point){
        .t = from, .min = found->min, .max = found->max, .mean = found->mean, .count = found->count};
}

static bool is_channel(const void *context, const struct stored_stream *stream, const struct channel *channel)
{
    const struct report_channel *wanted = context;
    return strcmp(stream->device, wanted->device) == 0 && strcmp(stream->desc.name, wanted->stream) == 0 &&
           strcmp(channel->name, wanted->name) == 0;
}

static void read_regions(void *context, const struct report_channel *channel, cJSON *rows)
{
    struct report_part *part = context;
    struct region_table_request request = {
        .session_id = part->session_id, .wants = is_channel, .context = channel};
    end_reading(part->source, region_table_of_session(&part->source->task->db, &request, rows));
}

static bool is_rescaled(void *context, const struct report_channel *channel, double from, double to)
{
    struct report_part *part = context;
    struct report_source *source = part->source;
    struct db *db = &source->task->db;
    cJSON *changes = allocated(cJSON_CreateArray());

    struct stored_stream stream;
    int status = stream_get(db, part->session_id, channel->device, channel->stream, &stream);
    if (status == 0)
        status = scale_describe_changes(db, part->session_id, &stream, us_from_seconds(from),
                                        us_from_seconds(to), changes);
    if (source->status == 0)
        source->status = task_check_storage(source->task, status);

    bool is_named = scale_changes_include(changes, channel->name, INT64_MIN, INT64_MAX);
    cJSON_Delete(changes);
    return is_named;
}

static int take_subject(void *json, const struct subject *subject)
{
    json_set_text(json, "name", subject->name);
    json_set_text(json, "birth_date", subject->birth_date);
    json_set_text(json, "sex", subject->sex);
    return 0;
}

/* The list comes with the latest first, and the report has them in order of time. */
static int take_exam(void *context, const struct stored_exam *stored)
{
    struct report_part *part = context;
    cJSON *exam = NULL;
    int status = exam_describe(&part->source->task->db, stored, EXAM_LATEST, &exam);
    cJSON_InsertItemInArray(part->exams, 0, exam);
    return status;
}

/* A description holds its times as ready-made text, so it is read back as a client would. */
static int gather_session(struct report_part *part)
{
    struct task *task = part->source->task;
    cJSON *description = cJSON_CreateObject();
    int status = describe_session(&task->db, part->session_id, DETAIL_FULL, task->spo2_drivers, description);
    char *text = allocated(cJSON_PrintUnformatted(description));
    cJSON_Delete(description);
    part->session = cJSON_Parse(text);
    cJSON_free(text);

    if (status == -ENOENT)
        return task_fail(task, "session_not_found",
                         "there is no such session; `perfusionctl sessions` lists them");
    if (status == 0 && !part->session)
        status = db_fail(&task->db, -EBADMSG, "the session's settings are damaged");

    if (status == 0 && !part->exam) {
        struct exam_filter filter = {.session_id = part->session_id, .limit = MOST_EXAMS};
        part->exams = allocated(cJSON_CreateArray());
        status = exam_list(&task->db, &filter, take_exam, part);
    }
    if (status == 0)
        status = session_get_shift(&task->db, part->session_id, &part->shift_us);
    return task_check_storage(task, status);
}

/* It goes before the others, since examinations are listed with the latest first. */
static struct report_part *add_part(struct report_source *source, int64_t session_id)
{
    memmove(source->parts + 1, source->parts, source->part_count * sizeof *source->parts);
    source->part_count++;
    source->parts[0] = (struct report_part){.source = source, .session_id = session_id};
    return &source->parts[0];
}

static int gather_exam(void *context, const struct stored_exam *stored)
{
    struct report_source *source = context;
    if (source->part_count == MOST_EXAMS_IN_A_VISIT)
        return task_fail(source->task, "too_large", "a visit's report holds at most %d examinations",
                         MOST_EXAMS_IN_A_VISIT);

    struct report_part *part = add_part(source, stored->session_id);
    int status = exam_describe(&source->task->db, stored, EXAM_ALL_VERSIONS, &part->exam);
    if (status < 0)
        return status;
    json_set(part->exam, "conditions", exam_conditions(part->exam));
    return gather_session(part);
}

static int gather_one_exam(struct report_source *source)
{
    struct task *task = source->task;
    int status = exam_visit(&task->db, source->topic.exam_id, gather_exam, source);
    if (status == -ENOENT)
        return task_fail(task, "exam_not_found",
                         "there is no such examination; `perfusionctl exam list` shows them");
    if (status == 0 && json_text_is(source->parts[0].exam, "state", "running"))
        return task_fail(task, "exam_running",
                         "the examination has no results yet; finish or abort it first");
    return status;
}

static int gather_visit(struct report_source *source)
{
    struct task *task = source->task;
    struct visit_day day;
    struct problem problem = {0};
    int status = visit_find(&task->db, source->topic.subject, "day", source->topic.day, &day, &problem);
    if (problem.reason)
        return task_fail_with(task, &problem);

    struct exam_filter filter = {
        .subject = source->topic.subject, .from_us = day.from_us, .to_us = day.to_us};
    if (status == 0)
        status = exam_list(&task->db, &filter, gather_exam, source);
    if (status == 0)
        status = visit_comment_get(&task->db, source->topic.subject, day.date, &source->comment);
    return status;
}

static int gather_parts(struct report_source *source)
{
    if (source->topic.day)
        return gather_visit(source);
    if (source->topic.exam_id)
        return gather_one_exam(source);
    return gather_session(add_part(source, source->topic.session_id));
}

static int gather_data(struct report_source *source)
{
    struct db *db = &source->task->db;
    size_t size;
    FILE *out = allocated(open_memstream(&source->data, &size));

    int status = report_data_write_heading(db, source->topic.subject, source->topic.day, out);
    for (size_t i = 0; i < source->part_count && status == 0; i++) {
        const struct report_part *part = &source->parts[i];
        int64_t exam_id = part->exam ? (int64_t)json_number(part->exam, "id") : 0;
        status = report_data_write(db, part->session_id, exam_id, out);
    }

    bool is_whole = !ferror(out);
    if (fclose(out) != 0 || !is_whole)
        return db_out_of_memory(db);
    return status;
}

/* In one transaction, so that all the times belong to one shift, and all the parts to one subject. */
int report_source_gather(struct report_source *source, struct task *task, const struct report_topic *topic)
{
    *source = (struct report_source){
        .task = task,
        .topic = *topic,
        .clinic = allocated(cJSON_CreateObject()),
        .subject = allocated(cJSON_CreateObject()),
        .parts = allocated(calloc(MOST_EXAMS_IN_A_VISIT, sizeof *source->parts)),
    };
    struct db *db = &task->db;
    int status = db_begin(db, DB_READ);
    if (status < 0)
        return task_check_storage(task, status);

    status = gather_parts(source);
    if (status == 0)
        source->topic.subject = json_text_or_null(source->parts[0].session, "subject");
    if (status == 0 && source->topic.subject)
        status = subject_get(db, source->topic.subject, take_subject, source->subject);
    if (status == 0)
        status = clinic_describe(db, source->clinic);
    if (status == 0)
        status = gather_data(source);
    return task_check_storage(task, db_end(db, status));
}

void report_source_free(struct report_source *source)
{
    for (size_t i = 0; i < source->part_count; i++) {
        cJSON_Delete(source->parts[i].session);
        cJSON_Delete(source->parts[i].exam);
        cJSON_Delete(source->parts[i].exams);
    }
    free(source->parts);
    free(source->comment);
    free(source->data);
    cJSON_Delete(source->clinic);
    cJSON_Delete(source->subject);
}

static struct report report_of_part(struct report_part *part)
{
    return (struct report){
        .clinic = part->source->clinic,
        .drivers = part->source->task->drivers,
        .session = part->session,
        .subject = part->source->subject,
        .exam = part->exam,
        .exams = part->exams,
        .read = read_points,
        .summarise = summarise,
        .read_regions = read_regions,
        .is_rescaled = is_rescaled,
        .context = part,
    };
}

static void write_content(struct report_source *source, FILE *out)
{
    struct report *reports = allocated(calloc(source->part_count, sizeof *reports));
    for (size_t i = 0; i < source->part_count; i++)
        reports[i] = report_of_part(&source->parts[i]);

    struct visit_report visit = {
        .clinic = source->clinic,
        .subject = source->subject,
        .code = source->topic.subject,
        .day = source->topic.day,
        .comment = source->comment,
        .exams = reports,
        .exam_count = source->part_count,
    };
    if (visit.day)
        visit_report_write_content(out, &visit);
    else
        report_write_content(out, &reports[0]);
    free(reports);
}

static int check_unmoved(struct task *task, const struct report_part *part)
{
    if (session_get(&task->db, part->session_id, NULL, NULL) == -ENOENT)
        return task_fail(task, "session_not_found", "the session was deleted while its report was made");

    int64_t shift_us = 0;
    int status = session_get_shift(&task->db, part->session_id, &shift_us);
    if (status < 0)
        return task_check_storage(task, status);
    if (shift_us != part->shift_us)
        return task_fail(task, "session_moved", "the session's start was corrected meanwhile; try again");
    return 0;
}

int report_source_write(struct report_source *source, char **content)
{
    size_t size;
    FILE *out = allocated(open_memstream(content, &size));
    write_content(source, out);
    bool is_whole = !ferror(out);
    if (fclose(out) != 0 || !is_whole)
        return -ENOMEM;

    int status = 0;
    for (size_t i = 0; i < source->part_count && status == 0; i++)
        status = check_unmoved(source->task, &source->parts[i]);
    return status < 0 ? status : source->status;
}
