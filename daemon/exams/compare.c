#include "daemon/exams/compare.h"

#include <errno.h>
#include <string.h>

#include "api/server/server.h"
#include "base/json.h"
#include "daemon/recording/query.h"
#include "model/exam/comparison.h"
#include "storage/exams.h"

extern const char compare_schema_json[];

/* The visit that the parameter names, or without it the latest before `before_us`, where 0 sets no limit. */
static int choose_visit(struct query *query, struct db *db, const char *param, int64_t before_us,
                        struct visit_day *day)
{
    const char *subject = rpc_string(query->call, "subject", "");
    const char *date = rpc_string(query->call, param, NULL);
    if (date)
        return visit_find(db, subject, param, date, day, &query->problem);

    int status = visit_find_latest(db, subject, before_us, day);
    if (status == -ENOENT)
        problem_set(&query->problem, "visit_not_found", "that subject has no earlier visit to compare with");
    return status;
}

/* Examinations come with the latest first, and the days run the other way. */
static int add_day(void *context, const struct stored_exam *exam)
{
    cJSON *days = context;
    struct visit_day day = visit_day_at(exam->start_us);
    if (!days->child || strcmp(days->child->valuestring, day.date) != 0)
        cJSON_InsertItemInArray(days, 0, cJSON_CreateString(day.date));
    return 0;
}

static int compare(struct query *query, struct db *db)
{
    struct visit_day first;
    struct visit_day second;
    int status = choose_visit(query, db, "second", 0, &second);
    if (status == 0)
        status = choose_visit(query, db, "first", second.from_us, &first);
    if (status < 0)
        return status;
    if (strcmp(first.date, second.date) == 0) {
        problem_invalid(&query->problem, "first", "first and second are the same visit; choose two days");
        return -EINVAL;
    }

    json_add_text(query->result, "first", first.date);
    json_add_text(query->result, "second", second.date);
    struct exam_filter all = {.subject = rpc_string(query->call, "subject", "")};
    status = exam_list(db, &all, add_day, cJSON_AddArrayToObject(query->result, "days"));
    if (status < 0)
        return status;
    return visits_compare(db, all.subject, &first, &second, query->result);
}

/* Both visits must be of one moment. */
static int read_comparison(struct query *query, struct db *db)
{
    int status = db_begin(db, DB_READ);
    if (status < 0)
        return status;
    return db_end(db, compare(query, db));
}

static void compare_visits(struct rpc_call *call, void *context)
{
    struct daemon *daemon = context;
    query_read(call, daemon->recorder, read_comparison);
}

static const struct rpc_method methods[] = {
    {
        .name = "visit.compare",
        .summary = "Pairs the examinations of two visits, and gives the change in each result.",
        .role = ROLE_VIEWER,
        .handler = compare_visits,
        .params = RPC_PARAMS(
            {.name = "subject", .type = VALUE_STRING, .summary = "The subject's code.", .required = true},
            {.name = "first",
             .type = VALUE_STRING,
             .summary =
                 "The day of the visit to start from, as YYYY-MM-DD; the one before `second` if left out."},
            {.name = "second",
             .type = VALUE_STRING,
             .summary = "The day of the other visit; the latest if left out."}),
    },
    {0},
};

void compare_register(struct daemon *daemon)
{
    rpc_register(server_rpc(daemon->server), methods, compare_schema_json, daemon);
}
