/* The report task: gathers a session or an examination as the API shows it, and has the page written. */
#include <errno.h>
#include <math.h>
#include <string.h>
#include <time.h>

#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "files/params.h"
#include "formats/report/report.h"
#include "model/exam/describe.h"
#include "model/file_task.h"
#include "model/scale.h"
#include "model/session.h"
#include "storage/overview.h"
#include "storage/session_start.h"
#include "storage/sessions.h"
#include "storage/subjects.h"

enum { MOST_EXAMS = 100 }; /* a choice: a session's report shows only the latest */
enum { NO_ID = -1, FILE_NAME_SIZE = 64 };

/* The writer cannot say how far it is. Progress is sent all the same, as a sign of life. */
static const double UNKNOWN_PROGRESS = 0.5;

struct report_task {
    struct task *task;
    int64_t session_id, exam_id; /* either may be NO_ID */
    int64_t shift_us;            /* the session's, when it was gathered */
    cJSON *session, *subject, *exam, *exams;
    int status; /* the first failure in reading samples */
};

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

static size_t read_points(void *context, const struct report_channel *channel, double from, double to,
                          struct report_point *points, size_t room)
{
    struct report_task *self = context;
    struct task *task = self->task;
    int64_t from_us = us_from_seconds(from);
    int64_t to_us = us_from_seconds(to) + 1; /* so that a sample at `to` counts */

    struct stored_stream stream;
    struct overview overview = {0};
    int column = -1;
    int status = stream_get(&task->db, self->session_id, channel->device, channel->stream, &stream);
    if (status == 0)
        status = overview_read(&overview, &task->db, &stream, from_us, to_us, room);
    if (status == 0)
        column = stream_find_channel(&stream.desc, channel->name);

    size_t count = column < 0 ? 0 : overview.count;
    for (size_t i = 0; i < count; i++)
        points[i] = point_of(&overview, i, (size_t)column);
    overview_free(&overview);

    if (self->status == 0)
        self->status = task_check_storage(task, status);
    if (self->status == 0)
        self->status = task_progress(task, UNKNOWN_PROGRESS);
    return count;
}

static bool is_rescaled(void *context, const struct report_channel *channel, double from, double to)
{
    struct report_task *self = context;
    struct db *db = &self->task->db;
    cJSON *changes = allocated(cJSON_CreateArray());

    struct stored_stream stream;
    int status = stream_get(db, self->session_id, channel->device, channel->stream, &stream);
    if (status == 0)
        status = scale_describe_changes(db, self->session_id, &stream, us_from_seconds(from),
                                        us_from_seconds(to), changes);
    if (self->status == 0)
        self->status = task_check_storage(self->task, status);

    bool is_named = false;
    const cJSON *change;
    const cJSON *name;
    cJSON_ArrayForEach (change, changes) {
        cJSON_ArrayForEach (name, json_member(change, "channels"))
            is_named |= strcmp(name->valuestring, channel->name) == 0;
    }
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
    struct report_task *self = context;
    cJSON *exam = NULL;
    int status = exam_describe(&self->task->db, stored, EXAM_LATEST, &exam);
    cJSON_InsertItemInArray(self->exams, 0, exam);
    return status;
}

static int gather_exam(struct report_task *self)
{
    struct task *task = self->task;
    int status = exam_describe_by_id(&task->db, self->exam_id, &self->exam);
    if (status == -ENOENT)
        return task_fail(task, "exam_not_found",
                         "there is no such examination; `perfusionctl exam list` shows them");
    if (status < 0)
        return task_check_storage(task, status);

    if (json_text_is(self->exam, "state", "running"))
        return task_fail(task, "exam_running",
                         "the examination has no results yet; finish or abort it first");
    self->session_id = (int64_t)json_number(self->exam, "session");
    return 0;
}

/* A description holds its times as ready-made text, so it is read back as a client would. */
static int gather_session(struct report_task *self)
{
    struct task *task = self->task;
    cJSON *description = cJSON_CreateObject();
    int status = describe_session(&task->db, self->session_id, DETAIL_FULL, task->spo2_drivers, description);
    char *text = allocated(cJSON_PrintUnformatted(description));
    cJSON_Delete(description);
    self->session = cJSON_Parse(text);
    cJSON_free(text);

    if (status == -ENOENT)
        return task_fail(task, "session_not_found",
                         "there is no such session; `perfusionctl sessions` lists them");
    if (status == 0 && !self->session)
        status = db_fail(&task->db, -EBADMSG, "the session's settings are damaged");

    const char *code = json_text(self->session, "subject");
    if (status == 0 && *code)
        status = subject_get(&task->db, code, take_subject, self->subject);
    if (status == 0 && !self->exam) {
        struct exam_filter filter = {.session_id = self->session_id, .limit = MOST_EXAMS};
        status = exam_list(&task->db, &filter, take_exam, self);
    }
    return task_check_storage(task, status);
}

/* In one transaction, so that all the times belong to one shift. */
static int gather(struct report_task *self)
{
    struct db *db = &self->task->db;
    int status = db_begin(db, DB_READ);
    if (status < 0)
        return task_check_storage(self->task, status);

    if (self->exam_id != NO_ID)
        status = gather_exam(self);
    if (status == 0)
        status = gather_session(self);
    if (status == 0)
        status = session_get_shift(db, self->session_id, &self->shift_us);
    return task_check_storage(self->task, db_end(db, status));
}

static int write_page(struct report_task *self)
{
    struct task *task = self->task;
    FILE *file = fopen(HELPER_FILE_PATH, "we");
    if (!file)
        return task_fail_writing(task);

    struct report report = {
        .out = file,
        .session = self->session,
        .subject = self->subject,
        .exam = self->exam,
        .exams = self->exams,
        .actor = task->actor ? task->actor : "",
        .now = (double)time(NULL),
        .read = read_points,
        .is_rescaled = is_rescaled,
        .context = self,
    };
    report_write(&report);
    bool is_whole = !ferror(file);
    bool is_closed = fclose(file) == 0;
    if (!is_whole || !is_closed)
        return task_fail_writing(task);

    if (session_get(&task->db, self->session_id, NULL, NULL) == -ENOENT)
        return task_fail(task, "session_not_found", "the session was deleted while its report was made");

    int64_t shift_us = 0;
    int status = session_get_shift(&task->db, self->session_id, &shift_us);
    if (status < 0)
        return task_check_storage(task, status);
    if (shift_us != self->shift_us)
        return task_fail(task, "session_moved", "the session's start was corrected meanwhile; try again");
    return self->status;
}

static void describe_page(const struct report_task *self, bool is_download)
{
    char name[FILE_NAME_SIZE];
    if (self->exam)
        snprintf(name, sizeof name, "exam-%lld-report.html", (long long)self->exam_id);
    else
        snprintf(name, sizeof name, "session-%lld-report.html", (long long)self->session_id);

    cJSON *result = self->task->result;
    json_set_text(result, "filename", is_download ? name : NULL);
    json_set_text(result, "media_type", "text/html; charset=utf-8");
    json_set_text(result, "security_policy", REPORT_POLICY "; frame-ancestors 'none'");
}

int task_report(struct task *task)
{
    struct report_task self = {
        .task = task,
        .subject = cJSON_CreateObject(),
        .exams = cJSON_CreateArray(),
    };
    self.session_id = param_id(task, "id", NO_ID);
    self.exam_id = param_id(task, "exam", NO_ID);
    bool is_download = param_flag(task, "download");
    if (self.session_id != NO_ID && self.exam_id != NO_ID)
        task_fail(task, "invalid_params",
                  "a report is of a session or of an examination, which its path names");

    int status = params_check(task);
    if (status == 0)
        status = gather(&self);
    if (status == 0)
        status = write_page(&self);
    if (status == 0)
        describe_page(&self, is_download);

    cJSON_Delete(self.session);
    cJSON_Delete(self.subject);
    cJSON_Delete(self.exam);
    cJSON_Delete(self.exams);
    return status;
}
