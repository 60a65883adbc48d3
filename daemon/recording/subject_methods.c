/* The methods that list subjects and keep their particulars. */
#include <errno.h>

#include "api/server/server.h"
#include "base/clock.h"
#include "base/json.h"
#include "daemon/recording/query.h"
#include "model/subject.h"
#include "storage/subjects.h"

enum { DEFAULT_PAGE = 100, MAX_PAGE = 500 };

extern const char subject_schema_json[];

static int describe_subject(void *json, const struct subject *subject)
{
    json_add_text(json, "code", subject->code);
    json_add_text(json, "name", subject->name);
    json_add_text(json, "birth_date", subject->birth_date);
    json_add_text(json, "sex", subject->sex);
    json_add_text(json, "note", subject->note);
    cJSON_AddNumberToObject(json, "sessions", (double)subject->session_count);
    json_add_time(json, "last_session", subject->last_session_us);
    return 0;
}

static int list_one(void *list, const struct subject *subject)
{
    return describe_subject(json_append_object(list), subject);
}

static int read_list(struct query *query, struct db *db)
{
    const char *search = rpc_string(query->call, "search", NULL);
    const char *cursor = rpc_string(query->call, "cursor", NULL);
    int limit = (int)rpc_integer(query->call, "limit", DEFAULT_PAGE);

    /* One more than a page holds is read, to learn whether another page follows. */
    cJSON *list = cJSON_AddArrayToObject(query->result, "subjects");
    int status = subject_list(db, search, cursor, (size_t)limit + 1, list_one, list);
    const char *next = NULL;
    if (cJSON_GetArraySize(list) > limit) {
        cJSON_DeleteItemFromArray(list, limit);
        next = json_text(cJSON_GetArrayItem(list, limit - 1), "code");
    }
    json_add_text(query->result, "next", next);
    return status;
}

static void list_method(struct rpc_call *call, void *recorder)
{
    query_read(call, recorder, read_list);
}

/* NULL where it is left out, and empty where it is null. */
static const char *given(const struct rpc_call *call, const char *name)
{
    const cJSON *value = rpc_param(call, name);
    return cJSON_IsNull(value) ? "" : cJSON_GetStringValue(value);
}

static int write_update(struct query *query, struct db *db)
{
    const struct rpc_call *call = query->call;
    struct subject subject = {
        .code = given(call, "subject"),
        .name = given(call, "name"),
        .birth_date = given(call, "birth_date"),
        .sex = given(call, "sex"),
        .note = given(call, "note"),
    };
    int status = subject_update(db, &subject);
    if (status == 0)
        status = subject_get(db, subject.code, describe_subject, query->result);
    if (status == -ENOENT)
        problem_set(&query->problem, "subject_not_found",
                    "no session has that subject; subject.list lists them");
    return status;
}

static void update_method(struct rpc_call *call, void *recorder)
{
    struct problem problem;
    if (subject_check_birth_date(given(call, "birth_date"), clock_read_us(CLOCK_REALTIME), &problem))
        query_write(call, recorder, write_update);
    else
        rpc_fail_problem(call, &problem);
}

static const struct rpc_method methods[] = {
    {
        .name = "subject.list",
        .summary = "Lists subjects in order of their codes.",
        .role = ROLE_VIEWER,
        .handler = list_method,
        .params =
            RPC_PARAMS({.name = "search",
                        .type = VALUE_STRING,
                        .summary = "Only those with this text in their code or name."},
                       {.name = "limit",
                        .type = VALUE_INTEGER,
                        .summary = "The most to list; 100 if left out.",
                        .min = 1,
                        .max = MAX_PAGE},
                       {.name = "cursor", .type = VALUE_STRING, .summary = "The `next` of the page before."}),
    },
    {
        .name = "subject.update",
        .summary = "Sets a subject's particulars. What is left out stays, and null clears.",
        .role = ROLE_OPERATOR,
        .flags = RPC_AUDITED,
        .handler = update_method,
        .params = RPC_PARAMS(
            {.name = "subject", .type = VALUE_STRING, .summary = "The subject's code.", .required = true},
            {.name = "name", .type = VALUE_STRING, .summary = "The name.", .max = 200, .nullable = true},
            {.name = "birth_date", .type = VALUE_STRING, .summary = "As YYYY-MM-DD.", .nullable = true},
            {.name = "sex",
             .type = VALUE_STRING,
             .summary = "The sex.",
             .choices = CHOICES("female", "male", "other"),
             .nullable = true},
            {.name = "note", .type = VALUE_STRING, .summary = "Free text.", .max = 10000, .nullable = true}),
    },
    {0},
};

void subject_methods_register(struct recorder *recorder)
{
    rpc_register(server_rpc(recorder->daemon->server), methods, subject_schema_json, recorder);
}
