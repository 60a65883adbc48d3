/* The report task: gathers a session or an examination as the API shows it, and has the page written. */
#include <errno.h>
#include <math.h>
#include <string.h>
#include <time.h>

#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "files/task.h"
#include "formats/report/report.h"
#include "model/exam/describe.h"
#include "model/file_task.h"
#include "model/session.h"
#include "storage/overview.h"
#include "storage/sessions.h"
#include "storage/subjects.h"

enum { MOST_EXAMS = 100 };

struct gathering {
    struct task *task;
    int64_t session_id, exam_id;
    cJSON *session, *subject, *exam, *exams;
    int status; /* the first failure in reading samples */
};

static size_t read_points(void *context, const struct report_channel *channel, double from, double to,
                          struct report_point *points, size_t room)
{
    struct gathering *gathering = context;
    struct task *task = gathering->task;
    struct stored_stream stream;
    struct overview overview = {0};
    int status = stream_get(&task->db, gathering->session_id, channel->device, channel->stream, &stream);
    if (status == 0)
        status = overview_read(&overview, &task->db, &stream, us_from_seconds(from), us_from_seconds(to) + 1,
                               room);
    int column = status == 0 ? stream_find_channel(&stream.desc, channel->name) : -1;
    size_t count = column < 0 ? 0 : overview.count;
    for (size_t i = 0; i < count; i++) {
        const struct extent *extent = &overview.extents[i * overview.width + (size_t)column];
        points[i] = (struct report_point){
            .t = seconds_from_us(overview.t_us[i]),
            .min = extent->min,
            .max = extent->max,
            .mean = extent->count ? extent->sum / (double)extent->count : NAN,
            .count = extent->count,
        };
    }
    overview_free(&overview);
    if (gathering->status == 0)
        gathering->status = task_check_storage(task, status) < 0 ? status : task_progress(task, 0.5);
    return count;
}

static int take_subject(void *json, const struct subject *subject)
{
    json_set_text(json, "name", subject->name);
    json_set_text(json, "birth_date", subject->birth_date);
    json_set_text(json, "sex", subject->sex);
    return 0;
}

static int take_exam(void *context, const struct stored_exam *stored)
{
    struct gathering *gathering = context;
    cJSON *exam = NULL;
    int status = exam_describe(&gathering->task->db, stored, EXAM_LATEST, &exam);
    cJSON_InsertItemInArray(gathering->exams, 0, exam);
    return status;
}

static int gather_exam(struct gathering *gathering)
{
    struct task *task = gathering->task;
    int status = exam_describe_by_id(&task->db, gathering->exam_id, &gathering->exam);
    if (status == -ENOENT)
        return task_fail(task, "exam_not_found",
                         "there is no such examination; `perfusionctl exam list` shows them");
    if (task_check_storage(task, status) < 0)
        return status;
    if (json_text_is(gathering->exam, "state", "running"))
        return task_fail(task, "exam_running",
                         "the examination has no results yet; finish or abort it first");
    gathering->session_id = (int64_t)json_number(gathering->exam, "session");
    return 0;
}

/* A description holds its times as ready-made text, so it is read back as a client would. */
static int gather_session(struct gathering *gathering)
{
    struct task *task = gathering->task;
    cJSON *description = cJSON_CreateObject();
    int status =
        describe_session(&task->db, gathering->session_id, DETAIL_FULL, task->spo2_drivers, description);
    char *text = allocated(cJSON_PrintUnformatted(description));
    cJSON_Delete(description);
    gathering->session = cJSON_Parse(text);
    cJSON_free(text);
    if (status == -ENOENT)
        return task_fail(task, "session_not_found",
                         "there is no such session; `perfusionctl sessions` lists them");
    if (status == 0 && !gathering->session)
        status = db_fail(&task->db, -EBADMSG, "the session's settings are damaged");
    const char *code = json_text(gathering->session, "subject");
    if (status == 0 && *code)
        status = subject_get(&task->db, code, take_subject, gathering->subject);
    if (status == 0 && !gathering->exam)
        status = exam_list(&task->db,
                           &(struct exam_filter){.session_id = gathering->session_id, .limit = MOST_EXAMS},
                           take_exam, gathering);
    return task_check_storage(task, status);
}

static int write_page(struct gathering *gathering)
{
    struct task *task = gathering->task;
    struct report report = {
        .out = fopen(HELPER_FILE_PATH, "we"),
        .session = gathering->session,
        .subject = gathering->subject,
        .exam = gathering->exam,
        .exams = gathering->exams,
        .actor = task->actor ? task->actor : "",
        .now = (double)time(NULL),
        .read = read_points,
        .context = gathering,
    };
    if (report.out)
        report_write(&report);
    bool is_whole = report.out && !ferror(report.out);
    if (!report.out || fclose(report.out) != 0 || !is_whole)
        return task_fail(task, errno == ENOSPC ? "disk_full" : "write_failed",
                         "cannot write a file beside the database: %s", strerror(errno));
    if (session_get(&task->db, gathering->session_id, NULL, NULL) == -ENOENT)
        return task_fail(task, "session_not_found", "the session was deleted while its report was made");
    return gathering->status;
}

static void describe_page(const struct gathering *gathering, bool is_download)
{
    char name[64];
    snprintf(name, sizeof name, "%s-%lld-report.html", gathering->exam ? "exam" : "session",
             (long long)(gathering->exam ? gathering->exam_id : gathering->session_id));
    cJSON *result = gathering->task->result;
    json_set_text(result, "filename", is_download ? name : NULL);
    json_set_text(result, "media_type", "text/html; charset=utf-8");
    json_set_text(result, "security_policy", REPORT_POLICY "; frame-ancestors 'none'");
}

static int64_t take_id(struct task *task, const char *name)
{
    double id = task_number(task, name, 0, 9e15, -1);
    return id == floor(id) ? (int64_t)id : 0;
}

int task_report(struct task *task)
{
    struct gathering gathering = {
        .task = task,
        .session_id = take_id(task, "id"),
        .exam_id = take_id(task, "exam"),
        .subject = cJSON_CreateObject(),
        .exams = cJSON_CreateArray(),
    };
    bool is_download = task_flag(task, "download");
    if (gathering.session_id >= 0 && gathering.exam_id >= 0)
        task_fail(task, "invalid_params",
                  "a report is of a session or of an examination, which its path names");
    int status = task_check_params(task);
    if (status == 0 && gathering.exam_id >= 0)
        status = gather_exam(&gathering);
    if (status == 0)
        status = gather_session(&gathering);
    if (status == 0)
        status = write_page(&gathering);
    if (status == 0)
        describe_page(&gathering, is_download);
    cJSON_Delete(gathering.session);
    cJSON_Delete(gathering.subject);
    cJSON_Delete(gathering.exam);
    cJSON_Delete(gathering.exams);
    return status;
}
