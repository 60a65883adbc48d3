/* exam.get, exam.list and exam.trend. */
#include <errno.h>
#include <math.h>
#include <string.h>

#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "daemon/exams/stored.h"

enum { PAGE_SIZE = 50, MOST_IN_TREND = 1000 };

struct query {
    struct database_job job;
    struct exams *exams;
    struct rpc_call *call;
    struct exam_filter filter; /* its strings are the call's */
    struct db *db;
    const struct stored_exam *visited;
    cJSON *answer, *list;
};

void exams_fail_job(struct rpc_call *call, const struct database_job *job, int status, const char *missing)
{
    rpc_fail(call, status == -ENOENT ? missing : "storage_failed", "%s", database_job_error(job));
}

static void add_live(struct exams *exams, cJSON *exam)
{
    const struct run *run = run_find(exams, (int64_t)json_number(exam, "id"));
    if (run && run->stage != RUN_OPENING && json_text_is(exam, "state", "running"))
        run_describe_live(run, exam);
}

static void answer(struct database_job *job, int status)
{
    struct query *query = (struct query *)job;
    cJSON *listed = json_member(query->answer, "exams"), *exam;
    if (status < 0) {
        exams_fail_job(query->call, job, status, "exam_not_found");
        cJSON_Delete(query->answer);
    } else {
        if (query->filter.id)
            add_live(query->exams, query->answer);
        cJSON_ArrayForEach (exam, listed)
            add_live(query->exams, exam);
        rpc_reply(query->call, query->answer);
    }
    exams_release(query->exams);
    free(query);
}

static struct query *new_query(struct exams *exams, struct rpc_call *call, const char *list_name)
{
    struct query *query = NEW(struct query);
    query->exams = exams_hold(exams);
    query->call = call;
    query->filter = (struct exam_filter){
        .id = rpc_integer(call, "id", 0),
        .session_id = rpc_integer(call, "session", 0),
        .subject = rpc_string(call, "subject", NULL),
        .kind = rpc_string(call, "kind", NULL),
        .state = rpc_string(call, "state", NULL),
        .after_id = rpc_integer(call, "cursor", 0),
    };
    if (list_name) {
        query->answer = allocated(cJSON_CreateObject());
        query->list = cJSON_AddArrayToObject(query->answer, list_name);
    }
    return query;
}

static int read_one(struct database_job *job, struct db *db)
{
    struct query *query = (struct query *)job;
    int status = db_begin(db, DB_READ);
    return status ? status : db_end(db, exam_describe_by_id(db, query->filter.id, &query->answer));
}

void exams_get(struct rpc_call *call, void *context)
{
    struct exams *exams = context;
    database_read(exams->daemon->database, &new_query(exams, call, NULL)->job, read_one, answer);
}

static int append_listed(void *context, const struct stored_exam *stored)
{
    struct query *query = context;
    cJSON *json;
    if (cJSON_GetArraySize(query->list) == PAGE_SIZE) {
        json_set(query->answer, "next",
                 cJSON_Duplicate(json_member(cJSON_GetArrayItem(query->list, PAGE_SIZE - 1), "id"), false));
        return 0;
    }
    int status = exam_describe(query->db, stored, EXAM_LATEST, &json);
    cJSON_AddItemToArray(query->list, json);
    return status;
}

static int read_page(struct database_job *job, struct db *db)
{
    struct query *query = (struct query *)job;
    query->db = db;
    query->filter.limit = PAGE_SIZE + 1;
    return exam_list(db, &query->filter, append_listed, query);
}

void exams_list(struct rpc_call *call, void *context)
{
    struct exams *exams = context;
    struct query *query = new_query(exams, call, "exams");
    json_set(query->answer, "next", NULL);
    json_set(query->answer, "kinds", exam_describe_kinds(exams));
    database_read(exams->daemon->database, &query->job, read_page, answer);
}

static bool has_text(const cJSON *object, const char *key, const char *text)
{
    return strcmp(json_text(object, key), text ? text : "") == 0;
}

/* Only like goes with like: a flow in other units, or of another limb, is another series. */
static cJSON *series_of(cJSON *all, const struct stored_exam *exam, const struct exam_result *result)
{
    cJSON *series;
    cJSON_ArrayForEach (series, all) {
        if (has_text(series, "name", result->name) && has_text(series, "kind", exam->kind) &&
            has_text(series, "unit", result->unit) && has_text(series, "site", exam->site) &&
            has_text(series, "side", exam->side))
            return series;
    }
    series = json_append_object(all);
    json_set_text(series, "kind", exam->kind);
    json_set_text(series, "name", result->name);
    json_set_text(series, "label", result->label);
    cJSON_AddStringToObject(series, "unit", result->unit ? result->unit : "");
    json_set_text(series, "site", exam->site);
    json_set_text(series, "side", exam->side);
    cJSON_AddArrayToObject(series, "points");
    return series;
}

static int append_to_trend(void *context, const struct exam_result *result)
{
    struct query *query = context;
    if (isnan(result->value))
        return 0;
    cJSON *point = cJSON_CreateObject(),
          *points = json_member(series_of(query->list, query->visited, result), "points");
    json_set_seconds(point, "t", seconds_from_us(query->visited->start_us));
    json_set_value(point, "value", result->value);
    cJSON_AddNumberToObject(point, "exam", (double)query->visited->id);
    cJSON_InsertItemInArray(points, 0, point);
    return 0;
}

static int visit_for_trend(void *context, const struct stored_exam *stored)
{
    struct query *query = context;
    query->visited = stored;
    return exam_list_results(query->db, stored->id, append_to_trend, query);
}

static int read_trend(struct database_job *job, struct db *db)
{
    struct query *query = (struct query *)job;
    query->db = db;
    query->filter.state = "complete";
    query->filter.limit = MOST_IN_TREND;
    return exam_list(db, &query->filter, visit_for_trend, query);
}

void exams_trend(struct rpc_call *call, void *context)
{
    struct exams *exams = context;
    database_read(exams->daemon->database, &new_query(exams, call, "series")->job, read_trend, answer);
}
