/* The `exam` commands that list, show and steer examinations. Those that make one are in start.c. */
#include <math.h>
#include <stdio.h>

#include "base/json.h"
#include "base/memory.h"
#include "cli/client.h"
#include "cli/command_table.h"
#include "cli/exams/compare.h"
#include "cli/exams/exam_text.h"
#include "cli/exams/guide.h"
#include "cli/exams/outcome_text.h"
#include "cli/output.h"
#include "cli/params.h"
#include "cli/text_table.h"

/* Calls a method on the examination that the first argument names. Takes `params`. */
static int call_with_id(struct invocation *invocation, const char *method, cJSON *params, cJSON **exam)
{
    const char *text = invocation->argv[0];
    double id;
    if (!parse_id(text, &id)) {
        cJSON_Delete(params);
        return command_usage(invocation, "\"%s\" is no id; `exam list` and `sessions` show them", text);
    }

    cJSON_AddNumberToObject(params, "id", id);
    return client_call(invocation->client, method, params, exam);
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

static void print_kind(const cJSON *kind)
{
    printf("%s: %s\n", json_text(kind, "name"), json_text(kind, "summary"));

    struct text_table table;
    text_table_init(&table, "  PARAMETER\tDEFAULT\tMEANING");
    const cJSON *param;
    cJSON_ArrayForEach (param, json_member(kind, "params")) {
        text_table_add(&table, "  %s", json_text(param, "name"));
        text_table_add_member(&table, param, "default");
        text_table_add_text(&table, param, "label");
    }

    text_table_add(&table, "  (devices)");
    text_table_add_member(&table, kind, "devices");
    text_table_add(&table, "Those connected that suit");
    text_table_print(&table);
    putchar('\n');
}

static void print_kinds(const cJSON *kinds)
{
    const cJSON *kind;
    cJSON_ArrayForEach (kind, kinds)
        print_kind(kind);
}

static int run_kinds(struct invocation *invocation)
{
    cJSON *listing = NULL;
    int exit_code = client_call(invocation->client, "exam.list", NULL, &listing);
    if (exit_code == EXIT_OK)
        command_print(invocation, json_member(listing, "kinds"), print_kinds);
    cJSON_Delete(listing);
    return exit_code;
}

static void print_exams(const cJSON *exams)
{
    static const char *const keys[] = {"id", "kind", "subject", "site", "side", "session", "state", "reason"};

    struct text_table table;
    text_table_init(&table, "START\tID\tKIND\tSUBJECT\tSITE\tSIDE\tSESSION\tSTATE\tINVALID\tMETHOD\tNAME");
    const cJSON *exam;
    cJSON_ArrayForEach (exam, exams) {
        text_table_add_time(&table, exam, "start");
        for (size_t i = 0; i < COUNT_OF(keys); i++)
            text_table_add_member(&table, exam, keys[i]);

        const char *age = json_is_true(exam, "artefacts_changed") ? ", artefacts changed" : "";
        if (json_is_true(exam, "outdated"))
            age = ", outdated";
        if (*age)
            text_table_add(&table, "%.0f%s", json_number(exam, "method_version"), age);
        else
            text_table_add_member(&table, exam, "method_version");

        const char *name = json_text_or_null(exam, "subject_name");
        const char *exclusion = json_is_true(exam, "excluded") ? "  (excluded)" : "";
        const char *guess = json_is_true(exam, "start_is_guess") ? "  (the start is a guess)" : "";
        text_table_add(&table, "%s%s%s", name ? name : "-", exclusion, guess);
    }
    text_table_print(&table);
}

static int run_list(struct invocation *invocation)
{
    cJSON *filter = cJSON_CreateObject();
    params_add_option(filter, invocation, "subject");
    params_add_option(filter, invocation, "search");
    params_add_option(filter, invocation, "kind");

    cJSON *listing;
    int exit_code = client_call_pages(invocation->client, "exam.list", filter, "exams", INFINITY, &listing);
    if (exit_code == EXIT_OK)
        command_print(invocation, json_member(listing, "exams"), print_exams);
    cJSON_Delete(listing);
    return exit_code;
}

/* Many series have a point of the same examination, which is explained only once. */
static void print_protocol_changes(const cJSON *all_series)
{
    cJSON *explained = cJSON_CreateObject();
    const cJSON *series;
    cJSON_ArrayForEach (series, all_series) {
        const cJSON *point;
        cJSON_ArrayForEach (point, json_member(series, "points")) {
            char id[sizeof "9007199254740992"];
            snprintf(id, sizeof id, "%.0f", json_number(point, "exam"));
            if (cJSON_GetArraySize(json_member(point, "differences")) == 0 || json_member(explained, id))
                continue;

            cJSON_AddTrueToObject(explained, id);
            printf("\nThe protocol changes with examination %s:\n", id);
            print_differences(json_member(point, "differences"));
        }
    }
    cJSON_Delete(explained);
}

static void print_trend(const cJSON *all_series)
{
    struct text_table table;
    text_table_init(&table, "RESULT\tSITE\tSIDE\tDATE\tVALUE\tUNIT\tEXAM\tMETHOD\tWARNINGS");

    const cJSON *series;
    cJSON_ArrayForEach (series, all_series) {
        const cJSON *point;
        cJSON_ArrayForEach (point, json_member(series, "points")) {
            text_table_add_text(&table, series, "label");
            text_table_add_member(&table, series, "site");
            text_table_add_member(&table, series, "side");
            text_table_add_time(&table, point, "t");
            text_table_add(&table, "%.4g", json_number(point, "value"));
            text_table_add_text(&table, series, "unit");
            text_table_add_member(&table, point, "exam");
            text_table_add_member(&table, point, "method_version");
            text_table_add_member(&table, point, "warnings");
        }
    }
    text_table_print(&table);
    print_protocol_changes(all_series);
}

static int run_trend(struct invocation *invocation)
{
    cJSON *params = json_object_with("subject", invocation->argv[0]);
    params_add_option(params, invocation, "kind");

    cJSON *trend = NULL;
    int exit_code = client_call(invocation->client, "exam.trend", params, &trend);
    if (exit_code == EXIT_OK)
        command_print(invocation, json_member(trend, "series"), print_trend);
    cJSON_Delete(trend);
    return exit_code;
}

static int run_show(struct invocation *invocation)
{
    return call_and_print(invocation, "exam.get", cJSON_CreateObject());
}

static int run_dips(struct invocation *invocation)
{
    cJSON *exam = NULL;
    int exit_code = call_with_id(invocation, "exam.get", cJSON_CreateObject(), &exam);
    if (exit_code != EXIT_OK)
        return exit_code;

    const cJSON *dips = json_member(exam, "dips");
    if (invocation->json) {
        print_json(dips);
    } else {
        printf("Examination %.0f lists %d dips.\n", json_number(exam, "id"), cJSON_GetArraySize(dips));
        exam_print_method(exam);
        print_dips(dips, json_number(exam, "start"));
    }
    cJSON_Delete(exam);
    return EXIT_OK;
}

static int run_recompute(struct invocation *invocation)
{
    return call_and_print(invocation, "exam.recompute", cJSON_CreateObject());
}

static int run_next(struct invocation *invocation)
{
    cJSON *params = cJSON_CreateObject();
    cJSON_AddBoolToObject(params, "again", option_given(invocation, "again"));
    return call_and_print(invocation, "exam.next", params);
}

static void print_aborted(const cJSON *exam)
{
    printf("Examination %.0f was aborted.\n", json_number(exam, "id"));
}

static int run_abort(struct invocation *invocation)
{
    cJSON *exam = NULL;
    int exit_code = call_with_id(invocation, "exam.abort", cJSON_CreateObject(), &exam);
    if (exit_code == EXIT_OK)
        command_print(invocation, exam, print_aborted);
    cJSON_Delete(exam);
    return exit_code;
}

/* The warnings themselves follow on stderr, as after every command. */
static void print_cuff_count(const cJSON *cuffs)
{
    printf("Cuffs that wait to be released: %d\n", cJSON_GetArraySize(cuffs));
}

static int run_cuffs(struct invocation *invocation)
{
    cJSON *reply = NULL;
    int exit_code = client_call(invocation->client, "exam.cuffs", NULL, &reply);
    if (exit_code == EXIT_OK)
        command_print(invocation, json_member(reply, "cuffs"), print_cuff_count);
    cJSON_Delete(reply);
    return exit_code;
}

static int run_confirm(struct invocation *invocation)
{
    cJSON *reply = NULL;
    int exit_code = call_with_id(invocation, "exam.confirm", cJSON_CreateObject(), &reply);
    if (exit_code == EXIT_OK)
        command_print(invocation, json_member(reply, "cuffs"), print_cuff_count);
    cJSON_Delete(reply);
    return exit_code;
}

static int run_follow(struct invocation *invocation)
{
    /* Listening comes first, so that no change after exam.get is missed. */
    int exit_code = client_listen(invocation->client, NULL);
    if (exit_code != EXIT_OK)
        return exit_code;

    cJSON *exam = NULL;
    exit_code = call_with_id(invocation, "exam.get", cJSON_CreateObject(), &exam);
    if (exit_code != EXIT_OK)
        return exit_code;
    return exam_guide(invocation, exam);
}

/* Moves the assignments that name a parameter, and no point, into the request's `params`. */
static void separate_corrections(const cJSON *exam, cJSON *points, cJSON *request)
{
    cJSON *corrections = cJSON_AddObjectToObject(request, "params");
    const cJSON *name;
    cJSON_ArrayForEach (name, json_member(exam, "correctable")) {
        cJSON *value = cJSON_DetachItemFromObjectCaseSensitive(points, name->valuestring);
        if (value)
            json_set(corrections, name->valuestring, value);
    }
    if (!corrections->child)
        cJSON_DeleteItemFromObject(request, "params");
}

/* The command line's times count from the examination's start, and the API's from 1970. */
static int add_adjustments(struct invocation *invocation, cJSON *request)
{
    cJSON *points = cJSON_AddObjectToObject(request, "points");
    int exit_code = params_add_assignments(points, invocation, 1, NULL);
    if (exit_code != EXIT_OK)
        return exit_code;

    cJSON *exam = NULL;
    exit_code = call_with_id(invocation, "exam.get", cJSON_CreateObject(), &exam);
    if (exit_code != EXIT_OK)
        return exit_code;
    double start = json_number(exam, "start");
    separate_corrections(exam, points, request);
    cJSON_Delete(exam);

    cJSON *point;
    cJSON_ArrayForEach (point, points) {
        if (cJSON_IsNumber(point))
            cJSON_SetNumberHelper(point, start + point->valuedouble);
    }
    return EXIT_OK;
}

static int run_adjust(struct invocation *invocation)
{
    cJSON *params = cJSON_CreateObject();
    int exit_code = add_adjustments(invocation, params);
    if (exit_code != EXIT_OK) {
        cJSON_Delete(params);
        return exit_code;
    }
    return call_and_print(invocation, "exam.adjust", params);
}

const struct command exam_kinds_command = {
    .name = "exam kinds",
    .summary = "List the kinds of examination and their parameters",
    .run = run_kinds,
};

const struct command exam_list_command = {
    .name = "exam list",
    .summary = "List examinations, newest first",
    .run = run_list,
    .options = COMMAND_OPTIONS(
        {.name = "subject", .value = "CODE", .help = "only this subject's"},
        {.name = "search", .value = "TEXT", .help = "only those with this in the subject's code or name"},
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

const struct command exam_dips_command = {
    .name = "exam dips",
    .arguments = "ID",
    .summary = "List the dips of an overnight oximetry",
    .run = run_dips,
    .min_args = 1,
    .max_args = 1,
};

const struct command exam_recompute_command = {
    .name = "exam recompute",
    .arguments = "ID",
    .summary = "Compute a new version with the present method and artefacts",
    .run = run_recompute,
    .min_args = 1,
    .max_args = 1,
    .details = "The earlier versions are kept, and points that were moved stay where they are. "
               "`exam list` marks the results that an older method gave.\n",
};

const struct command exam_follow_command = {
    .name = "exam follow",
    .arguments = "ID",
    .summary = "Be guided through an examination that is running",
    .run = run_follow,
    .may_end_exam = true,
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
    .options = COMMAND_OPTIONS({.name = "again", .help = "repeat this limb or task instead"}),
};

const struct command exam_abort_command = {
    .name = "exam abort",
    .arguments = "ID",
    .summary = "Abort an examination",
    .run = run_abort,
    .may_end_exam = true,
    .min_args = 1,
    .max_args = 1,
};

const struct command exam_cuffs_command = {
    .name = "exam cuffs",
    .summary = "Show the cuffs that an examination may have left inflated",
    .run = run_cuffs,
};

const struct command exam_confirm_command = {
    .name = "exam confirm",
    .arguments = "ID",
    .summary = "Confirm that an examination's cuff has been released",
    .run = run_confirm,
    .min_args = 1,
    .max_args = 1,
    .details = "Until then, the dashboard and every command show the warning.\n",
};

const struct command exam_adjust_command = {
    .name = "exam adjust",
    .arguments = "ID POINT=SECONDS|PARAMETER=VALUE...",
    .summary = "Move points or correct typed values, as a new version",
    .run = run_adjust,
    .min_args = 2,
    .max_args = ARGS_UNLIMITED,
    .details =
        "Seconds count from the examination's start, as `exam show` gives them; "
        "null has a point detected again. An arm's typed pressure and a cuff's height can be corrected "
        "too, and null takes one away.\n\n"
        "  perfusionctl exam adjust 4 pulse_return=31.2\n"
        "  perfusionctl exam adjust 5 right_arm_mmhg=138 toe_height_cm=12\n",
};
