#include "daemon/transfers/reports.h"

#include <errno.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include "api/server/server.h"
#include "base/json.h"
#include "base/memory.h"
#include "daemon/drivers/table.h"
#include "daemon/recording/query.h"
#include "model/exam/exam.h"
#include "model/signed_report.h"
#include "model/subject.h"
#include "model/visit.h"
#include "storage/visit_comments.h"

/* Both are choices. The first bounds a reply, far above what one subject gathers in a lifetime. */
enum { MOST_LISTED = 5000, LONGEST_SIGNER = 100 };

extern const char report_schema_json[];

static void add_fields(cJSON *list, const struct field *table)
{
    for (; table && table->name; table++) {
        cJSON *field = json_append_object(list);
        json_add_text(field, "name", table->name);
        json_add_text(field, "label", table->label ? table->label : table->name);
        json_add_text(field, "unit", table->unit);
    }
}

cJSON *reports_describe_drivers(void)
{
    cJSON *list = allocated(cJSON_CreateArray());
    for (size_t i = 0; drivers[i]; i++) {
        const struct driver *driver = drivers[i];
        cJSON *json = json_append_object(list);
        json_add_text(json, "name", driver->name);
        json_add_text(json, "title", driver->title ? driver->title : driver->summary);

        cJSON *fields = cJSON_AddArrayToObject(json, "fields");
        add_fields(fields, driver->calibration);
        add_fields(fields, spo2_curve_field);
        add_fields(fields, driver->controls);
        add_fields(fields, driver->settings);
    }
    return list;
}

/* report.sign */

static int take_version(void *version, const struct signed_report *report)
{
    *(int64_t *)version = report->version;
    return 0;
}

static int add_with_page(struct db *db, struct signed_report *report, int page_fd)
{
    struct stat file;
    void *page = MAP_FAILED;
    if (fstat(page_fd, &file) == 0)
        page = mmap(NULL, (size_t)file.st_size, PROT_READ, MAP_PRIVATE, page_fd, 0);
    if (page == MAP_FAILED)
        return db_fail(db, -EIO, "cannot read the report's page: %s", strerror(errno));

    int status = signed_report_add(db, report, page, (size_t)file.st_size);
    munmap(page, (size_t)file.st_size);
    return status;
}

int reports_store_signed(struct transfer *transfer, struct db *db)
{
    const cJSON *result = json_member(transfer->outcome, "result");
    cJSON *described = json_member(result, "report");
    struct signed_report report = signed_report_from_json(described);
    report.data_hash = json_text_or_null(result, "data_hash");

    int64_t latest_version = 0;
    int status = signed_report_list(db, &report.topic, 1, take_version, &latest_version);
    if (status == 0 && latest_version != report.version - 1)
        return -EEXIST;
    if (status == 0)
        status = add_with_page(db, &report, transfer->fd);

    for (const cJSON *held = json_member(result, "held")->child; held && status == 0; held = held->next) {
        bool is_exam = cJSON_IsNumber(json_member(held, "exam"));
        int64_t exam_id = is_exam ? (int64_t)json_number(held, "exam") : 0;
        status = signed_report_hold(db, report.id, (int64_t)json_number(held, "session"), exam_id);
    }
    if (status < 0)
        return status;

    json_set(described, "id", cJSON_CreateNumber((double)report.id));
    return store_audit_entry(db, transfer->call);
}

static void sign_report(struct rpc_call *call, void *transfers)
{
    transfer_start_call(transfers, call, TRANSFER_SIGNING);
}

static void get_report(struct rpc_call *call, void *transfers)
{
    transfer_start_call(transfers, call, TRANSFER_REPORT_STATE);
}

/* report.list and report.delete */

static int append_report(void *list, const struct signed_report *report)
{
    cJSON_AddItemToArray(list, signed_report_to_json(report));
    return 0;
}

static struct report_topic topic_of(const struct rpc_call *call)
{
    return (struct report_topic){
        .exam_id = rpc_integer(call, "exam", 0),
        .session_id = rpc_integer(call, "session", 0),
        .subject = rpc_string(call, "subject", NULL),
        .day = rpc_string(call, "day", NULL),
    };
}

static int read_list(struct query *query, struct db *db)
{
    struct report_topic topic = topic_of(query->call);
    cJSON *list = cJSON_AddArrayToObject(query->result, "reports");
    return signed_report_list(db, &topic, MOST_LISTED, append_report, list);
}

static void list_reports(struct rpc_call *call, void *context)
{
    struct transfers *transfers = context;
    struct report_topic topic = topic_of(call);
    int named = (topic.exam_id != 0) + (topic.session_id != 0) + (topic.subject != NULL);
    if (named != 1 || (topic.day && !topic.subject))
        rpc_fail_param(call, "subject", "give one of exam, session and subject; day goes with subject");
    else
        query_read(call, transfers->daemon->recorder, read_list);
}

static int write_deletion(struct query *query, struct db *db)
{
    int status = signed_report_delete(db, rpc_integer(query->call, "report", 0));
    if (status == -ENOENT)
        problem_set(&query->problem, "report_not_found", "there is no such signed report");
    query->notification = "report";
    query->has_erased = true;
    return status;
}

static void delete_report(struct rpc_call *call, void *context)
{
    struct transfers *transfers = context;
    query_write(call, transfers->daemon->recorder, write_deletion);
}

/* visit.comment */

static int write_comment(struct query *query, struct db *db)
{
    const char *subject = rpc_string(query->call, "subject", "");
    struct visit_day day;
    int status = visit_find(db, subject, "day", rpc_string(query->call, "day", ""), &day, &query->problem);
    if (status < 0)
        return status;

    query->notification = "report";
    return visit_comment_set(db, subject, day.date, rpc_string(query->call, "comment", ""));
}

static void comment_on_visit(struct rpc_call *call, void *context)
{
    struct transfers *transfers = context;
    query_write(call, transfers->daemon->recorder, write_comment);
}

/* clang-format off */
#define TOPIC_PARAMS \
    {.name = "exam", .type = VALUE_INTEGER, .summary = "An examination.", .min = 1}, \
    {.name = "session", .type = VALUE_INTEGER, .summary = "Or a session.", .min = 1}, \
    {.name = "subject", .type = VALUE_STRING, .summary = "Or a subject's code.", .min = 1, .max = SUBJECT_MAX_CODE}, \
    {.name = "day", .type = VALUE_STRING, .summary = "The day of that subject's visit, as YYYY-MM-DD.", \
     .min = 10, .max = 10}
/* clang-format on */

static const struct rpc_method methods[] = {
    {
        .name = "report.get",
        .summary = "Says whether a report is signed as it stands, and gives its fingerprint.",
        .role = ROLE_VIEWER,
        .handler = get_report,
        .params = RPC_PARAMS(TOPIC_PARAMS),
    },
    {
        .name = "report.sign",
        .summary = "Signs a report, and keeps that version of its page for good.",
        .role = ROLE_OPERATOR,
        .flags = RPC_AUDITED,
        .handler = sign_report,
        .params = RPC_PARAMS(TOPIC_PARAMS,
                             {.name = "fingerprint",
                              .type = VALUE_STRING,
                              .summary = "That of the page which the signer has read.",
                              .required = true,
                              .min = REPORT_FINGERPRINT_LENGTH,
                              .max = REPORT_FINGERPRINT_LENGTH},
                             {.name = "name",
                              .type = VALUE_STRING,
                              .summary = "The signer's name, which is printed beside that of the token.",
                              .max = LONGEST_SIGNER}),
    },
    {
        .name = "report.list",
        .summary = "Lists the signed versions of a report, or with a subject alone all of that subject's.",
        .role = ROLE_VIEWER,
        .handler = list_reports,
        .params = RPC_PARAMS(TOPIC_PARAMS),
    },
    {
        .name = "report.delete",
        .summary = "Deletes a signed copy for good, so that what it shows can be deleted.",
        .role = ROLE_OPERATOR,
        .flags = RPC_AUDITED,
        .handler = delete_report,
        .params = RPC_PARAMS(
            {.name = "report", .type = VALUE_INTEGER, .summary = "The signed copy.", .required = true}),
    },
    {
        .name = "visit.comment",
        .summary = "Sets the comment on a visit as a whole, which its report prints.",
        .role = ROLE_OPERATOR,
        .flags = RPC_AUDITED,
        .handler = comment_on_visit,
        .params = RPC_PARAMS({.name = "subject",
                              .type = VALUE_STRING,
                              .summary = "The subject's code.",
                              .required = true,
                              .min = 1,
                              .max = SUBJECT_MAX_CODE},
                             {.name = "day",
                              .type = VALUE_STRING,
                              .summary = "The visit's day, as YYYY-MM-DD.",
                              .required = true},
                             {.name = "comment",
                              .type = VALUE_STRING,
                              .summary = "Free text. An empty one removes the comment.",
                              .required = true,
                              .max = EXAM_MAX_COMMENT}),
    },
    {0},
};

void reports_register(struct transfers *transfers)
{
    rpc_register(server_rpc(transfers->daemon->server), methods, report_schema_json, transfers);
}
