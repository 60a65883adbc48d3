#include "daemon/exams/queries.h"

#include <errno.h>

#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "daemon/exams/catalogue.h"
#include "daemon/exams/cuff.h"
#include "daemon/exams/progress.h"
#include "daemon/support/database.h"
#include "model/exam/describe.h"
#include "model/exam/trend.h"

/* Chosen to bound the size of a reply. */
enum { PAGE_SIZE = 50 };

struct query {
    struct database_job job;
    struct exams *exams;
    struct rpc_call *call;
    struct exam_filter filter; /* its strings are the call's */
    cJSON *reply;
    cJSON *list; /* the array within the reply that the job fills */
    bool is_second_reading;
    struct db *db; /* for the job's visitor */
};

static struct query *new_query(struct exams *exams, struct rpc_call *call)
{
    struct query *query = NEW(struct query);
    query->exams = exams_hold(exams);
    query->call = call;
    query->filter = (struct exam_filter){
        .id = rpc_integer(call, "id", 0),
        .session_id = rpc_integer(call, "session", 0),
        .subject = rpc_string(call, "subject", NULL),
        .search = rpc_string(call, "search", NULL),
        .kind = rpc_string(call, "kind", NULL),
        .state = rpc_string(call, "state", NULL),
        .from_us = us_from_seconds(rpc_number(call, "from", 0)),
        .to_us = us_from_seconds(rpc_number(call, "to", 0)),
        .after_id = rpc_integer(call, "cursor", 0),
    };
    return query;
}

/* Ends the call, and frees the query. */
static void finish_query(struct database_job *job, int status)
{
    struct query *query = (struct query *)job;

    if (status < 0) {
        const char *reason = status == -ENOENT ? "exam_not_found" : "storage_failed";
        rpc_fail(query->call, reason, "%s", database_job_error(job));
        cJSON_Delete(query->reply);
    } else {
        rpc_reply(query->call, query->reply);
    }
    exams_release(query->exams);
    free(query);
}

/* The database knows neither an examination's present step nor its cuff's warning. */
static void add_live_state(struct exams *exams, cJSON *described)
{
    const struct run *run = run_find(exams, (int64_t)json_number(described, "id"));
    bool is_stored_as_running = json_text_is(described, "state", exam_state_names[EXAM_RUNNING]);
    if (run && run->stage != RUN_OPENING && is_stored_as_running)
        run_add_progress(run, described);
    cuff_add_warning(exams, described);
}

/* An examination may end between the reading of its row and the answer, and would then be running without a
 * step. One more reading settles that. A damaged one stays so, hence there is no third. */
static bool needs_second_reading(struct query *query, const cJSON *described)
{
    if (query->is_second_reading || !json_text_is(described, "state", exam_state_names[EXAM_RUNNING]))
        return false;

    const struct run *run = run_find(query->exams, (int64_t)json_number(described, "id"));
    return !query->exams->is_stopped && (!run || run->stage == RUN_OPENING);
}

/* exam.get */

static int read_one(struct database_job *job, struct db *db)
{
    struct query *query = (struct query *)job;

    /* The row and its versions must be of one moment. */
    int status = db_begin(db, DB_READ);
    if (status != 0)
        return status;
    status = exam_describe_by_id(db, query->filter.id, &query->reply);
    return db_end(db, status);
}

static void on_one_read(struct database_job *job, int status)
{
    struct query *query = (struct query *)job;
    if (status >= 0 && needs_second_reading(query, query->reply)) {
        query->is_second_reading = true;
        cJSON_Delete(query->reply);
        query->reply = NULL;
        database_read(query->exams->daemon->database, job, read_one, on_one_read);
        return;
    }

    if (status >= 0)
        add_live_state(query->exams, query->reply);
    finish_query(job, status);
}

void exams_get(struct rpc_call *call, void *context)
{
    struct exams *exams = context;
    struct query *query = new_query(exams, call);
    database_read(exams->daemon->database, &query->job, read_one, on_one_read);
}

/* exam.list */

static int append_to_page(void *context, const struct stored_exam *stored)
{
    struct query *query = context;

    /* One row more than a page is read, only to learn that there is another page. */
    if (cJSON_GetArraySize(query->list) == PAGE_SIZE) {
        const cJSON *last = cJSON_GetArrayItem(query->list, PAGE_SIZE - 1);
        json_set(query->reply, "next", cJSON_CreateNumber(json_number(last, "id")));
        return 0;
    }

    cJSON *described;
    int status = exam_describe(query->db, stored, EXAM_LATEST, &described);
    cJSON_AddItemToArray(query->list, described);
    return status;
}

static int read_page(struct database_job *job, struct db *db)
{
    struct query *query = (struct query *)job;
    query->db = db;
    return exam_list(db, &query->filter, append_to_page, query);
}

static void start_reading_page(struct query *query);

static void on_page_read(struct database_job *job, int status)
{
    struct query *query = (struct query *)job;
    if (status < 0) {
        finish_query(job, status);
        return;
    }

    cJSON *described;
    cJSON_ArrayForEach (described, query->list) {
        if (needs_second_reading(query, described)) {
            query->is_second_reading = true;
            start_reading_page(query);
            return;
        }
        add_live_state(query->exams, described);
    }
    finish_query(job, status);
}

static void start_reading_page(struct query *query)
{
    cJSON_Delete(query->reply);
    query->reply = allocated(cJSON_CreateObject());
    query->list = cJSON_AddArrayToObject(query->reply, "exams");
    json_set(query->reply, "next", NULL);
    json_set(query->reply, "kinds", exams_describe_kinds(query->exams));
    database_read(query->exams->daemon->database, &query->job, read_page, on_page_read);
}

void exams_list(struct rpc_call *call, void *context)
{
    struct exams *exams = context;
    struct query *query = new_query(exams, call);
    query->filter.limit = PAGE_SIZE + 1;
    start_reading_page(query);
}

/* exam.trend */

static int read_trend(struct database_job *job, struct db *db)
{
    struct query *query = (struct query *)job;
    return exam_list_trend(db, query->filter.subject, query->filter.kind, query->list);
}

void exams_trend(struct rpc_call *call, void *context)
{
    struct exams *exams = context;
    struct query *query = new_query(exams, call);
    query->reply = allocated(cJSON_CreateObject());
    query->list = cJSON_AddArrayToObject(query->reply, "series");
    database_read(exams->daemon->database, &query->job, read_trend, finish_query);
}
