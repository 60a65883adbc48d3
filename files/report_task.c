/* The report tasks: writing a report's page, saying whether it is signed, and preparing its signed copy.
 *
 * A report's fingerprint is a hash of its content, and proves which page a signer has read. A report stays
 * signed while either its stored data or its content are those of its latest signed copy. So a new version
 * takes a change of the data that shows on the page: neither new wording nor a hidden detail makes one. */
#include <errno.h>
#include <inttypes.h>
#include <openssl/sha.h>
#include <string.h>
#include <time.h>

#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "files/params.h"
#include "files/report_source.h"
#include "model/file_task.h"
#include "model/signed_report.h"

enum { NO_ID = -1, TITLE_SIZE = 512, FILE_NAME_SIZE = 96 };
enum { LONGEST_TEXT_PARAM = 1024 }; /* in bytes; a subject's code and a signer's name are shorter */

/* A report as it is at present. */
struct draft {
    struct report_source source;
    char *content;
    char fingerprint[REPORT_FINGERPRINT_LENGTH + 1]; /* of the page that a reader gets */
    char data_hash[REPORT_FINGERPRINT_LENGTH + 1];
    char title[TITLE_SIZE];
    cJSON *latest; /* its latest signed copy, or NULL */
};

/* No row has the id 0, which would read as none. */
static int64_t id_or_none(int64_t id)
{
    if (id == NO_ID)
        return 0;
    return id == 0 ? INT64_MAX : id;
}

static struct report_topic take_topic(struct task *task)
{
    struct report_topic topic = {
        .session_id = id_or_none(param_id(task, "id", NO_ID)),
        .exam_id = id_or_none(param_id(task, "exam", NO_ID)),
        .subject = param_text(task, "subject", LONGEST_TEXT_PARAM, NULL),
        .day = param_text(task, "day", LONGEST_TEXT_PARAM, NULL),
    };
    bool names_visit = topic.subject || topic.day;
    int named = (topic.session_id != 0) + (topic.exam_id != 0) + names_visit;
    bool lacks_part_of_visit = names_visit && !(topic.subject && topic.day);
    if (named == 1 && !lacks_part_of_visit)
        return topic;

    /* Where none or several are named, no one parameter is at fault. */
    const char *missing = topic.subject ? "day" : "subject";
    struct problem problem;
    problem_invalid(
        &problem, named == 1 ? missing : "",
        "a report is of one session, one examination, or the visit that `subject` and `day` name");
    task_fail_with(task, &problem);
    return topic;
}

static void hash_text(const char *text, char hex[REPORT_FINGERPRINT_LENGTH + 1])
{
    unsigned char hash[SHA256_DIGEST_LENGTH];
    SHA256((const unsigned char *)text, strlen(text), hash);
    for (size_t i = 0; i < REPORT_FINGERPRINT_LENGTH / 2; i++)
        snprintf(hex + 2 * i, sizeof "ff", "%02x", hash[i]);
}

static void choose_title(struct draft *draft)
{
    const struct report_topic *topic = &draft->source.topic;
    const char *kind = json_text(draft->source.parts[0].exam, "title");
    if (topic->day)
        snprintf(draft->title, TITLE_SIZE, "Visit of %s", topic->day);
    else if (topic->exam_id)
        snprintf(draft->title, TITLE_SIZE, "%s %" PRId64, kind, topic->exam_id);
    else
        snprintf(draft->title, TITLE_SIZE, "Recording %" PRId64, topic->session_id);
}

static int take_latest(void *context, const struct signed_report *report)
{
    struct draft *draft = context;
    draft->latest = signed_report_to_json(report);

    /* With the same data, the signed page is still the report, however this release would word it. */
    if (report->data_hash && strcmp(report->data_hash, draft->data_hash) == 0)
        snprintf(draft->fingerprint, sizeof draft->fingerprint, "%s", report->fingerprint);
    return 0;
}

/* Call draft_free() whatever the result. */
static int draft_make(struct draft *draft, struct task *task)
{
    *draft = (struct draft){0};
    struct report_topic topic = take_topic(task);
    int status = params_check(task);
    if (status == 0)
        status = report_source_gather(&draft->source, task, &topic);
    if (status == 0)
        status = report_source_write(&draft->source, &draft->content);
    if (status < 0)
        return status;

    hash_text(draft->content, draft->fingerprint);
    hash_text(draft->source.data, draft->data_hash);
    choose_title(draft);
    return task_check_storage(task, signed_report_list(&task->db, &topic, 1, take_latest, draft));
}

static void draft_free(struct draft *draft)
{
    report_source_free(&draft->source);
    free(draft->content);
    cJSON_Delete(draft->latest);
}

static bool is_signed(const struct draft *draft)
{
    return json_text_is(draft->latest, "fingerprint", draft->fingerprint);
}

static int64_t version_of(const struct draft *draft)
{
    if (!draft->latest)
        return 1;
    int64_t latest = (int64_t)json_number(draft->latest, "version");
    return is_signed(draft) ? latest : latest + 1;
}

static struct report_signature signature_of(const struct signed_report *report)
{
    return (struct report_signature){
        .version = report->version,
        .t = seconds_from_us(report->t_us),
        .actor = report->actor,
        .name = report->signer,
    };
}

/* `signing` is NULL for a page that is not signed. */
static int write_page(const struct draft *draft, const struct signed_report *signing)
{
    struct task *task = draft->source.task;
    struct report_frame frame = {
        .title = draft->title,
        .fingerprint = draft->fingerprint,
        .actor = task->actor ? task->actor : "",
        .now = (double)time(NULL),
    };
    if (signing)
        frame.signature = signature_of(signing);
    if (draft->latest) {
        struct signed_report earlier = signed_report_from_json(draft->latest);
        frame.earlier = signature_of(&earlier);
    }

    FILE *file = fopen(HELPER_FILE_PATH, "we");
    if (!file)
        return task_fail_writing(task);
    report_write_page(file, &frame, draft->content);
    return task_close_file(task, file, 0);
}

/* The file's name leaves the subject out. */
static void describe_page(struct task *task, const struct report_topic *topic, const char *ending)
{
    char name[FILE_NAME_SIZE];
    if (topic->day)
        snprintf(name, sizeof name, "visit-%s-%s.html", topic->day, ending);
    else if (topic->exam_id)
        snprintf(name, sizeof name, "exam-%" PRId64 "-%s.html", topic->exam_id, ending);
    else
        snprintf(name, sizeof name, "session-%" PRId64 "-%s.html", topic->session_id, ending);

    json_set_text(task->result, "filename", name);
    json_set_text(task->result, "media_type", "text/html; charset=utf-8");
    /* The dashboard shows the page in a frame, to have it signed. */
    json_set_text(task->result, "security_policy", REPORT_POLICY "; frame-ancestors 'self'");
}

static int copy_signed_page(void *context, const struct signed_report *report, const void *page, size_t size)
{
    struct task *task = context;
    char ending[sizeof "signed-9223372036854775807"];
    snprintf(ending, sizeof ending, "signed-%" PRId64, report->version);
    describe_page(task, &report->topic, ending);

    FILE *file = fopen(HELPER_FILE_PATH, "we");
    if (!file)
        return task_fail_writing(task);
    fwrite(page, 1, size, file);
    return task_close_file(task, file, 0);
}

static int write_signed_copy(struct task *task, int64_t id)
{
    int status = params_check(task);
    if (status == 0)
        status = signed_report_read(&task->db, id, copy_signed_page, task);
    if (status == -ENOENT)
        return task_fail(task, "report_not_found", "there is no such signed report");
    return task_check_storage(task, status);
}

static int write_present_report(struct task *task)
{
    struct draft draft;
    int status = draft_make(&draft, task);
    if (status == 0 && is_signed(&draft))
        status = write_signed_copy(task, (int64_t)json_number(draft.latest, "id"));
    else if (status == 0)
        status = write_page(&draft, NULL);

    if (status == 0)
        describe_page(task, &draft.source.topic, "report");
    draft_free(&draft);
    return status;
}

int task_report(struct task *task)
{
    bool is_download = param_flag(task, "download");
    int64_t copy_id = param_id(task, "report", NO_ID);
    int status = copy_id == NO_ID ? write_present_report(task) : write_signed_copy(task, copy_id);
    if (!is_download)
        json_set(task->result, "filename", NULL);
    return status;
}

static const char *state_of(const struct draft *draft)
{
    if (!draft->latest)
        return "unsigned";
    return is_signed(draft) ? "signed" : "changed";
}

int task_report_state(struct task *task)
{
    struct draft draft;
    int status = draft_make(&draft, task);
    if (status == 0) {
        cJSON *state = cJSON_AddObjectToObject(task->result, "report");
        json_set_text(state, "title", draft.title);
        json_set_text(state, "state", state_of(&draft));
        json_add_id(state, "version", version_of(&draft));
        json_set_text(state, "fingerprint", draft.fingerprint);
        json_set_text(state, "comment", draft.source.comment);
        json_set(state, "signed", cJSON_Duplicate(draft.latest, true));
    }
    draft_free(&draft);
    return status;
}

static int check_signable(const struct draft *draft, const char *seen_fingerprint)
{
    const struct report_source *source = &draft->source;
    for (size_t i = 0; i < source->part_count; i++) {
        const struct report_part *part = &source->parts[i];
        if (json_text_is(part->exam, "state", "running"))
            return task_fail(source->task, "exam_running",
                             "an examination of this visit is still running; finish or abort it first");
        if (!part->exam && json_text_is(part->session, "state", "recording"))
            return task_fail(source->task, "session_recording",
                             "the session is still recording; stop it first");
    }

    if (strcasecmp(seen_fingerprint, draft->fingerprint) != 0)
        return task_fail(source->task, "report_changed",
                         "the report has changed since it was opened; read it again before you sign it");
    if (is_signed(draft))
        return task_fail(source->task, "already_signed", "this version of the report is signed already");
    return 0;
}

static void add_held(cJSON *held, int64_t session_id, const cJSON *exam)
{
    cJSON *entry = json_append_object(held);
    json_add_id(entry, "session", session_id);
    json_add_id(entry, "exam", exam ? (int64_t)json_number(exam, "id") : 0);
}

/* An examination that is only named as excluded may still be deleted. */
static cJSON *list_held(const struct report_source *source)
{
    cJSON *held = allocated(cJSON_CreateArray());
    for (size_t i = 0; i < source->part_count; i++) {
        const struct report_part *part = &source->parts[i];
        if (!source->topic.day || visit_report_shows(part->exam))
            add_held(held, part->session_id, part->exam);

        const cJSON *exam;
        cJSON_ArrayForEach (exam, part->exams) {
            if (!json_is_true(exam, "excluded"))
                add_held(held, part->session_id, exam);
        }
    }
    return held;
}

/* The daemon stores the page, in one commit with the entry of the audit trail. */
int task_report_signing(struct task *task)
{
    const char *seen_fingerprint = param_text(task, "fingerprint", LONGEST_TEXT_PARAM, "");
    const char *signer = param_text(task, "name", LONGEST_TEXT_PARAM, NULL);

    struct draft draft;
    int status = draft_make(&draft, task);
    if (status == 0)
        status = check_signable(&draft, seen_fingerprint);
    if (status == 0) {
        struct signed_report signing = {
            .topic = draft.source.topic,
            .title = draft.title,
            .version = version_of(&draft),
            .t_us = clock_read_us(CLOCK_REALTIME),
            .actor = task->actor,
            .signer = signer,
            .fingerprint = draft.fingerprint,
        };
        status = write_page(&draft, &signing);
        json_set(task->result, "report", signed_report_to_json(&signing));
        json_set_text(task->result, "data_hash", draft.data_hash);
        json_set(task->result, "held", list_held(&draft.source));
    }
    draft_free(&draft);
    return status;
}
