/* The methods that register, find, correct, merge and delete subjects. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "api/server/server.h"
#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/text.h"
#include "base/utf8.h"
#include "daemon/recording/query.h"
#include "model/subject.h"
#include "model/visit.h"
#include "model/visit_list.h"

enum { DEFAULT_PAGE = 100, MAX_PAGE = 500 };

extern const char subject_schema_json[];

void problem_no_subject(struct problem *problem, const char *code)
{
    char quoted[SUBJECT_MAX_CODE_BYTES + 1];
    text_clean(quoted, sizeof quoted, code, strlen(code));
    problem_set(problem, "subject_not_found", "there is no subject with the code \"%s\"", quoted);
}

/* `json` may be NULL, only to check that the subject exists. */
static int find_subject(struct query *query, struct db *db, const char *code, cJSON *json)
{
    int status = subject_get(db, code, json ? subject_describe : NULL, json);
    if (status == -ENOENT)
        problem_no_subject(&query->problem, code);
    return status;
}

/* Makes the result a subject, with the codes that could be mistaken for its own. */
static int answer_with_subject(struct query *query, struct db *db, const char *code)
{
    int status = find_subject(query, db, code, query->result);
    if (status < 0)
        return status;

    return subject_list_similar(db, code, cJSON_AddArrayToObject(query->result, "similar"));
}

/* subject.list and subject.get */

static int list_one(void *list, const struct subject *subject)
{
    return subject_describe(json_append_object(list), subject);
}

static int read_list(struct query *query, struct db *db)
{
    int limit = (int)rpc_integer(query->call, "limit", DEFAULT_PAGE);
    struct subject_filter filter = {
        .search = rpc_string(query->call, "search", NULL),
        .code = rpc_string(query->call, "code", NULL),
        .after = rpc_string(query->call, "cursor", NULL),
        .limit = (size_t)limit + 1, /* to learn whether another page follows */
    };

    cJSON *list = cJSON_AddArrayToObject(query->result, "subjects");
    int status = subject_list(db, &filter, list_one, list);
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

static int read_visits(struct query *query, struct db *db)
{
    const char *code = rpc_string(query->call, "subject", "");
    const char *cursor = rpc_string(query->call, "cursor", NULL);
    struct visit_day last_listed = {0};
    if (cursor && !visit_day_parse(cursor, &last_listed)) {
        problem_invalid(&query->problem, "cursor", "cursor must be the `next` of an earlier subject.get");
        return -EINVAL;
    }

    int status = db_begin(db, DB_READ);
    if (status < 0)
        return status;

    status = answer_with_subject(query, db, code);
    if (status == 0)
        status = visits_describe(db, code, last_listed.from_us, query->result);
    return db_end(db, status);
}

static void get_method(struct rpc_call *call, void *recorder)
{
    query_read(call, recorder, read_visits);
}

/* subject.add and subject.update */

static struct subject given_subject(const struct rpc_call *call)
{
    return (struct subject){
        .code = rpc_clearable_string(call, "subject"),
        .name = rpc_clearable_string(call, "name"),
        .birth_date = rpc_clearable_string(call, "birth_date"),
        .sex = rpc_clearable_string(call, "sex"),
        .note = rpc_clearable_string(call, "note"),
    };
}

static bool check_birth_date(const struct rpc_call *call, struct problem *problem)
{
    return subject_check_birth_date(rpc_string(call, "birth_date", NULL), clock_read_us(CLOCK_REALTIME),
                                    problem);
}

static int write_add(struct query *query, struct db *db)
{
    struct subject subject = given_subject(query->call);
    int status = subject_register(db, &subject);
    if (status == -EEXIST)
        problem_set(&query->problem, "subject_exists", "there already is a subject with the code \"%s\"",
                    subject.code);
    if (status < 0)
        return status;

    query->changed_code = subject.code;
    return answer_with_subject(query, db, subject.code);
}

static void add_method(struct rpc_call *call, void *recorder)
{
    struct problem problem;
    if (subject_check_code(rpc_string(call, "subject", NULL), &problem) && check_birth_date(call, &problem))
        query_write(call, recorder, write_add);
    else
        rpc_fail_problem(call, &problem);
}

static int write_update(struct query *query, struct db *db)
{
    struct subject subject = given_subject(query->call);
    int status = subject_update(db, &subject);
    if (status < 0 && status != -ENOENT)
        return status;

    query->changed_code = subject.code;
    return find_subject(query, db, subject.code, query->result);
}

static void update_method(struct rpc_call *call, void *recorder)
{
    struct problem problem;
    if (check_birth_date(call, &problem))
        query_write(call, recorder, write_update);
    else
        rpc_fail_problem(call, &problem);
}

/* subject.rename */

static int write_rename(struct query *query, struct db *db)
{
    query->former_code = rpc_string(query->call, "subject", "");
    query->changed_code = rpc_string(query->call, "new_code", "");

    int status = find_subject(query, db, query->former_code, NULL);
    if (status == 0)
        status = subject_rename(db, query->former_code, query->changed_code);
    if (status == -EEXIST)
        problem_set(&query->problem, "subject_exists",
                    "there already is a subject with the code \"%s\"; if the two are one person, merge them",
                    query->changed_code);
    if (status < 0)
        return status;
    return answer_with_subject(query, db, query->changed_code);
}

static void rename_method(struct rpc_call *call, void *recorder)
{
    struct problem problem;
    if (subject_check_code(rpc_string(call, "new_code", NULL), &problem))
        query_write(call, recorder, write_rename);
    else
        rpc_fail_param(call, "new_code", "%s", problem.message);
}

/* subject.merge */

static bool differ_beyond_case(const char *first, const char *second)
{
    char *first_folded = text_fold_case(first);
    char *second_folded = text_fold_case(second);
    bool differ = strcmp(first_folded, second_folded) != 0;
    free(first_folded);
    free(second_folded);
    return differ;
}

/* Two subjects that contradict each other may be two people, and a merger cannot be undone. Fills `dropped`
 * with the particulars of `leaving` that `staying` overrules. */
static bool check_particulars(struct query *query, const cJSON *leaving, const cJSON *staying, cJSON *dropped)
{
    static const struct {
        const char *key, *label;
    } particulars[] = {{"name", "name"}, {"birth_date", "date of birth"}, {"sex", "sex"}};

    char labels[sizeof "name, date of birth, sex"] = "";
    for (size_t i = 0; i < COUNT_OF(particulars); i++) {
        const char *own = json_text(leaving, particulars[i].key);
        const char *other = json_text(staying, particulars[i].key);
        if (*own && *other && differ_beyond_case(own, other)) {
            json_add_text(dropped, particulars[i].key, own);
            choice_append(labels, sizeof labels, particulars[i].label);
        }
    }

    if (!dropped->child || rpc_boolean(query->call, "force", false))
        return true;
    return problem_set(
        &query->problem, "particulars_differ",
        "the two subjects may be two people, since these differ: %s; correct them, or force the merger",
        labels);
}

static bool check_joined_note(struct query *query)
{
    if (utf8_count(json_text(query->result, "note")) <= SUBJECT_MAX_NOTE)
        return true;
    return problem_set(&query->problem, "note_too_long",
                       "the two notes together have more than %d characters; shorten one first",
                       SUBJECT_MAX_NOTE);
}

static int write_merge(struct query *query, struct db *db)
{
    query->former_code = rpc_string(query->call, "subject", "");
    query->changed_code = rpc_string(query->call, "into", "");
    cJSON *leaving = allocated(cJSON_CreateObject());
    cJSON *staying = allocated(cJSON_CreateObject());
    cJSON *dropped = cJSON_AddObjectToObject(query->result, "dropped");

    int status = find_subject(query, db, query->former_code, leaving);
    if (status == 0)
        status = find_subject(query, db, query->changed_code, staying);
    if (status == 0 && !check_particulars(query, leaving, staying, dropped))
        status = -EINVAL;
    if (status == 0)
        status = subject_merge(db, query->former_code, query->changed_code);
    if (status == 0)
        status = answer_with_subject(query, db, query->changed_code);
    if (status == 0 && !check_joined_note(query))
        status = -EINVAL;

    cJSON_Delete(leaving);
    cJSON_Delete(staying);
    return status;
}

static void merge_method(struct rpc_call *call, void *recorder)
{
    if (strcmp(rpc_string(call, "subject", ""), rpc_string(call, "into", "")) == 0)
        rpc_fail_param(call, "into", "a subject cannot be merged into itself");
    else
        query_write(call, recorder, write_merge);
}

/* clang-format off */
#define SUBJECT_PARAM {.name = "subject", .type = VALUE_STRING, .summary = "The subject's code.", .required = true}
#define NEW_CODE_PARAM(key, text) \
    {.name = (key), .type = VALUE_STRING, .summary = (text), .required = true, .min = 1, .max = SUBJECT_MAX_CODE}
#define PARTICULARS_PARAMS                                                                                    \
    {.name = "name", .type = VALUE_STRING, .summary = "The name.", .max = SUBJECT_MAX_NAME, .nullable = true}, \
    {.name = "birth_date", .type = VALUE_STRING, .summary = "As YYYY-MM-DD.", .nullable = true},              \
    {.name = "sex", .type = VALUE_STRING, .summary = "The sex.",                                              \
     .choices = CHOICES("female", "male", "other"), .nullable = true},                                        \
    {.name = "note", .type = VALUE_STRING, .summary = "Free text.", .max = SUBJECT_MAX_NOTE, .nullable = true}
/* clang-format on */

static const struct rpc_method methods[] = {
    {
        .name = "subject.list",
        .summary = "Lists subjects in order of their codes.",
        .role = ROLE_VIEWER,
        .handler = list_method,
        .params =
            RPC_PARAMS({.name = "search",
                        .type = VALUE_STRING,
                        .summary = "Only those with this text in their code or name, in any letter case."},
                       {.name = "code",
                        .type = VALUE_STRING,
                        .summary = "Only those with this whole code, in any letter case."},
                       {.name = "limit",
                        .type = VALUE_INTEGER,
                        .summary = "The most to list; 100 if left out.",
                        .min = 1,
                        .max = MAX_PAGE},
                       {.name = "cursor", .type = VALUE_STRING, .summary = "The `next` of the page before."}),
    },
    {
        .name = "subject.get",
        .summary = "Describes a subject, with its visits and their examinations, newest first.",
        .role = ROLE_VIEWER,
        .handler = get_method,
        .params =
            RPC_PARAMS(SUBJECT_PARAM,
                       {.name = "cursor", .type = VALUE_STRING, .summary = "The `next` of the page before."}),
    },
    {
        .name = "subject.add",
        .summary = "Registers a subject before any recording. It stays when it has no session.",
        .role = ROLE_OPERATOR,
        .flags = RPC_AUDITED,
        .handler = add_method,
        .params = RPC_PARAMS(NEW_CODE_PARAM("subject", "The subject's code."), PARTICULARS_PARAMS),
    },
    {
        .name = "subject.update",
        .summary = "Sets a subject's particulars. What is left out stays, and null clears.",
        .role = ROLE_OPERATOR,
        .flags = RPC_AUDITED,
        .handler = update_method,
        .params = RPC_PARAMS(SUBJECT_PARAM, PARTICULARS_PARAMS),
    },
    {
        .name = "subject.rename",
        .summary = "Gives a subject another code, in all its sessions and examinations.",
        .role = ROLE_OPERATOR,
        .flags = RPC_AUDITED,
        .handler = rename_method,
        .params = RPC_PARAMS(SUBJECT_PARAM, NEW_CODE_PARAM("new_code", "A code that no other subject has.")),
    },
    {
        .name = "subject.merge",
        .summary =
            "Gives a subject's sessions to another subject, which also takes the particulars that it lacks.",
        .role = ROLE_OPERATOR,
        .flags = RPC_AUDITED,
        .handler = merge_method,
        .params = RPC_PARAMS(SUBJECT_PARAM,
                             {.name = "into",
                              .type = VALUE_STRING,
                              .summary = "The code of the subject that stays.",
                              .required = true},
                             {.name = "force",
                              .type = VALUE_BOOLEAN,
                              .summary = "Also if name, date of birth or sex differ. Those of `into` stay."}),
    },
    {
        .name = "subject.delete",
        .summary = "Deletes a subject for good, with all its sessions and examinations.",
        .role = ROLE_OPERATOR,
        .flags = RPC_AUDITED,
        .handler = recorder_delete_subject,
        .params = RPC_PARAMS(SUBJECT_PARAM),
    },
    {0},
};

void subject_methods_register(struct recorder *recorder)
{
    rpc_register(server_rpc(recorder->daemon->server), methods, subject_schema_json, recorder);
}
