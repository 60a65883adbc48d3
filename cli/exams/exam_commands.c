/* The `exam` commands. */
#include <math.h>
#include <string.h>

#include "base/json.h"
#include "cli/client.h"
#include "cli/command_table.h"
#include "cli/exams/guide.h"
#include "cli/output.h"
#include "cli/params.h"

static int parse_id(const struct invocation *invocation, const char *text, const char *key, cJSON *params)
{
    double id;
    if (!parse_number(text, &id) || id < 1 || id != floor(id))
        return command_usage(invocation, "\"%s\" is no id; `exam list` and `sessions` show them", text);
    cJSON_AddNumberToObject(params, key, id);
    return EXIT_OK;
}

/* Takes `params`. */
static int call_with_id(struct invocation *invocation, const char *method, cJSON *params, cJSON **exam)
{
    int exit_code = parse_id(invocation, invocation->argv[0], "id", params);
    if (exit_code == EXIT_OK)
        return client_call(invocation->client, method, params, exam);
    cJSON_Delete(params);
    return exit_code;
}

static int call_and_print(struct invocation *invocation, const char *method, cJSON *params)
{
    cJSON *exam = NULL;
    int exit_code = call_with_id(invocation, method, params, &exam);
    if (exit_code == EXIT_OK)
        exit_code = exam_print(invocation, exam);
    cJSON_Delete(exam);
    return exit_code;
}

static void print_kinds(const cJSON *kinds)
{
    const cJSON *kind, *param;
    cJSON_ArrayForEach (kind, kinds) {
        struct text_table table;
        printf("%s: %s\n", json_text(kind, "name"), json_text(kind, "summary"));
        text_table_init(&table, "  PARAMETER\tDEFAULT\tMEANING");
        cJSON_ArrayForEach (param, cJSON_GetObjectItem(kind, "params")) {
            text_table_add(&table, "  %s", json_text(param, "name"));
            text_table_add_json(&table, cJSON_GetObjectItem(param, "default"));
            text_table_add(&table, "%s", json_text(param, "label"));
        }
        text_table_add(&table, "  (devices)");
        text_table_add_json(&table, cJSON_GetObjectItem(kind, "devices"));
        text_table_add(&table, "Those connected that suit");
        text_table_print(&table);
        putchar('\n');
    }
}

static int run_kinds(struct invocation *invocation)
{
    cJSON *listing = NULL;
    int exit_code = client_call(invocation->client, "exam.list", NULL, &listing);
    if (exit_code == EXIT_OK)
        (invocation->json ? print_json : print_kinds)(cJSON_GetObjectItem(listing, "kinds"));
    cJSON_Delete(listing);
    return exit_code;
}

static void print_exams(const cJSON *exams)
{
    static const char *const columns[] = {"id",   "kind",    "subject", "site",
                                          "side", "session", "state",   "reason"};
    struct text_table table;
    const cJSON *exam;
    text_table_init(&table, "START\tID\tKIND\tSUBJECT\tSITE\tSIDE\tSESSION\tSTATE\tINVALID");
    cJSON_ArrayForEach (exam, exams) {
        char start[TIME_TEXT_SIZE];
        text_table_add(&table, "%s", format_time(json_number(exam, "start"), start));
        for (size_t i = 0; i < sizeof columns / sizeof *columns; i++)
            text_table_add_json(&table, cJSON_GetObjectItem(exam, columns[i]));
    }
    text_table_print(&table);
}

static int read_page(struct invocation *invocation, double *cursor, cJSON *exams)
{
    cJSON *params = cJSON_CreateObject(), *page = NULL;
    add_option(invocation, "subject", params, "subject");
    add_option(invocation, "kind", params, "kind");
    if (!isnan(*cursor))
        cJSON_AddNumberToObject(params, "cursor", *cursor);
    int exit_code = client_call(invocation->client, "exam.list", params, &page);
    cJSON *listed = cJSON_GetObjectItem(page, "exams");
    while (listed && listed->child)
        cJSON_AddItemToArray(exams, cJSON_DetachItemFromArray(listed, 0));
    *cursor = json_number(page, "next");
    cJSON_Delete(page);
    return exit_code;
}

static int run_list(struct invocation *invocation)
{
    cJSON *exams = cJSON_CreateArray();
    double cursor = NAN;
    int exit_code;
    do
        exit_code = read_page(invocation, &cursor, exams);
    while (!isnan(cursor));
    if (exit_code == EXIT_OK)
        (invocation->json ? print_json : print_exams)(exams);
    cJSON_Delete(exams);
    return exit_code;
}

static void print_trend(const cJSON *all)
{
    struct text_table table;
    const cJSON *series, *point;
    text_table_init(&table, "RESULT\tSITE\tSIDE\tDATE\tVALUE\tUNIT\tEXAM");
    cJSON_ArrayForEach (series, all) {
        cJSON_ArrayForEach (point, cJSON_GetObjectItem(series, "points")) {
            char date[TIME_TEXT_SIZE];
            text_table_add(&table, "%s", json_text(series, "label"));
            text_table_add_json(&table, cJSON_GetObjectItem(series, "site"));
            text_table_add_json(&table, cJSON_GetObjectItem(series, "side"));
            text_table_add(&table, "%s", format_time(json_number(point, "t"), date));
            text_table_add(&table, "%.4g", json_number(point, "value"));
            text_table_add(&table, "%s", json_text(series, "unit"));
            text_table_add_json(&table, cJSON_GetObjectItem(point, "exam"));
        }
    }
    text_table_print(&table);
}

static int run_trend(struct invocation *invocation)
{
    cJSON *params = json_object_with("subject", invocation->argv[0]), *trend = NULL;
    add_option(invocation, "kind", params, "kind");
    int exit_code = client_call(invocation->client, "exam.trend", params, &trend);
    if (exit_code == EXIT_OK)
        (invocation->json ? print_json : print_trend)(cJSON_GetObjectItem(trend, "series"));
    cJSON_Delete(trend);
    return exit_code;
}

static int run_show(struct invocation *invocation)
{
    return call_and_print(invocation, "exam.get", cJSON_CreateObject());
}

static int run_next(struct invocation *invocation)
{
    cJSON *params = cJSON_CreateObject();
    cJSON_AddBoolToObject(params, "again", option_given(invocation, "again"));
    return call_and_print(invocation, "exam.next", params);
}

static int run_abort(struct invocation *invocation)
{
    cJSON *exam = NULL;
    int exit_code = call_with_id(invocation, "exam.abort", cJSON_CreateObject(), &exam);
    if (exit_code == EXIT_OK && invocation->json)
        print_json(exam);
    else if (exit_code == EXIT_OK)
        printf("Examination %.0f was aborted.\n", json_number(exam, "id"));
    cJSON_Delete(exam);
    return exit_code;
}

static int run_follow(struct invocation *invocation)
{
    cJSON *exam = NULL;
    int exit_code = client_listen(invocation->client, NULL);
    if (exit_code == EXIT_OK)
        exit_code = call_with_id(invocation, "exam.get", cJSON_CreateObject(), &exam);
    return exit_code ? exit_code : exam_guide(invocation, exam);
}

static int run_adjust(struct invocation *invocation)
{
    cJSON *exam = NULL, *params = cJSON_CreateObject(), *points = cJSON_AddObjectToObject(params, "points"),
          *point;
    int exit_code = add_assignments(invocation, 1, NULL, points);
    if (exit_code == EXIT_OK)
        exit_code = call_with_id(invocation, "exam.get", cJSON_CreateObject(), &exam);
    cJSON_ArrayForEach (point, points) {
        if (cJSON_IsNumber(point))
            cJSON_SetNumberHelper(point, json_number(exam, "start") + point->valuedouble);
    }
    cJSON_Delete(exam);
    if (exit_code == EXIT_OK)
        return call_and_print(invocation, "exam.adjust", params);
    cJSON_Delete(params);
    return exit_code;
}

const struct command exam_kinds_command = {
    .name = "exam kinds",
    .arguments = "",
    .summary = "List the kinds of examination and their parameters",
    .run = run_kinds,
};
const struct command exam_list_command = {
    .name = "exam list",
    .arguments = "",
    .summary = "List examinations, newest first",
    .run = run_list,
    .options = COMMAND_OPTIONS({.name = "subject", .value = "CODE", .help = "only this subject's"},
                               {.name = "kind", .value = "KIND", .help = "only this kind"}),
};
const struct command exam_trend_command = {
    .name = "exam trend",
    .arguments = "SUBJECT",
    .summary = "Show a subject's results over time",
    .run = run_trend,
    .min_args = 1,
    .max_args = 1,
    .options = COMMAND_OPTIONS({.name = "kind", .value = "KIND", .help = "only this kind"}),
};
const struct command exam_show_command = {
    .name = "exam show",
    .arguments = "ID",
    .summary = "Show an examination's results, or its present step",
    .run = run_show,
    .min_args = 1,
    .max_args = 1,
};
const struct command exam_follow_command = {
    .name = "exam follow",
    .arguments = "ID",
    .summary = "Be guided through an examination that is running",
    .run = run_follow,
    .min_args = 1,
    .max_args = 1,
};
const struct command exam_next_command = {
    .name = "exam next",
    .arguments = "ID",
    .summary = "End an examination's present step",
    .run = run_next,
    .min_args = 1,
    .max_args = 1,
    .options = COMMAND_OPTIONS({.name = "again", .value = NULL, .help = "repeat this limb or task instead"}),
};
const struct command exam_abort_command = {
    .name = "exam abort",
    .arguments = "ID",
    .summary = "Abort an examination",
    .run = run_abort,
    .min_args = 1,
    .max_args = 1,
};
const struct command exam_adjust_command = {
    .name = "exam adjust",
    .arguments = "ID POINT=SECONDS...",
    .summary = "Move detected points, and compute a new version",
    .run = run_adjust,
    .min_args = 2,
    .max_args = ARGS_UNLIMITED,
    .details = "Seconds count from the examination's start, as `exam show` "
               "gives them; null has a point detected again.\n\n"
               "  perfusionctl exam adjust 4 pulse_return=31.2\n",
};
