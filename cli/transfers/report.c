/* perfusionctl report: saves the printable page of a session, an examination or a visit, and signs it. */
#include <stdio.h>
#include <string.h>

#include "base/json.h"
#include "base/text.h"
#include "cli/client.h"
#include "cli/command_table.h"
#include "cli/output.h"
#include "cli/params.h"
#include "cli/text_table.h"
#include "cli/transfers/download.h"

#define MAX_ID 1e15 /* a double holds every whole number up to here, and the URL's path has room for it */

static int add_id(const struct invocation *invocation, cJSON *params, const char *key, const char *text)
{
    double id;
    if (!parse_id(text, &id) || id > MAX_ID)
        return command_usage(
            invocation, "give a number, as `perfusionctl sessions`, `exam list` or `report list` shows it");
    cJSON_AddNumberToObject(params, key, id);
    return EXIT_OK;
}

/* Adds what the command line names to the parameters of a method about reports. */
static int add_topic(const struct invocation *invocation, cJSON *params, bool needs_day)
{
    const char *exam = option_text(invocation, "exam");
    const char *copy = option_text(invocation, "signed");
    bool has_subject = option_given(invocation, "subject");
    bool has_day = option_given(invocation, "day");
    if (invocation->argc + (exam != NULL) + (copy != NULL) + has_subject != 1)
        return command_usage(
            invocation, "name a SESSION, an examination with --exam, or a visit with --subject and --day");
    if (has_day != has_subject && (has_day || needs_day))
        return command_usage(invocation, "a visit is named by both --subject and --day");

    params_add_option(params, invocation, "subject");
    params_add_option(params, invocation, "day");
    if (exam)
        return add_id(invocation, params, "exam", exam);
    if (copy)
        return add_id(invocation, params, "report", copy);
    if (invocation->argc == 1)
        return add_id(invocation, params, "session", invocation->argv[0]);
    return EXIT_OK;
}

static int download_report(struct invocation *invocation, const cJSON *topic)
{
    cJSON *query = cJSON_CreateObject();
    cJSON_AddTrueToObject(query, "download");
    params_add_option(query, invocation, "subject");
    params_add_option(query, invocation, "day");

    struct download download = download_prepare(invocation, query, ".");
    char *path = download.url_path;
    size_t size = sizeof download.url_path;
    if (json_member(topic, "exam"))
        snprintf(path, size, "/api/exams/%.0f/report", json_number(topic, "exam"));
    else if (json_member(topic, "session"))
        snprintf(path, size, "/api/sessions/%.0f/report", json_number(topic, "session"));
    else if (json_member(topic, "report"))
        snprintf(path, size, "/api/reports/%.0f", json_number(topic, "report"));
    else
        snprintf(path, size, "/api/visits/report");

    int exit_code = download_fetch(&download);
    cJSON_Delete(query);
    return exit_code;
}

static int run_report(struct invocation *invocation)
{
    const char *output = option_text(invocation, "output");
    if (output && text_has_extension(output, ".pdf"))
        return command_usage(invocation,
                             "a report is HTML: save it as .html, and print that to PDF in a browser");

    cJSON *topic = cJSON_CreateObject();
    int exit_code = add_topic(invocation, topic, true);
    if (exit_code == EXIT_OK)
        exit_code = download_report(invocation, topic);
    cJSON_Delete(topic);
    return exit_code;
}

/* Takes `params`. */
static int show_topic(const struct invocation *invocation, const char *method, cJSON *params,
                      void (*print)(const cJSON *result))
{
    bool needs_day = strcmp(method, "report.list") != 0;
    int exit_code = add_topic(invocation, params, needs_day);
    if (exit_code == EXIT_OK)
        return client_show(invocation, method, params, print);
    cJSON_Delete(params);
    return exit_code;
}

static void print_signature(const cJSON *copy)
{
    const char *name = json_text_or_null(copy, "name");
    char time[TIME_TEXT_SIZE];
    printf("Version %.0f was signed by ", json_number(copy, "version"));
    print_text(stdout, name ? name : json_text(copy, "by"));
    printf(" on %s, and is kept as signed report %.0f.\n", format_time(json_number(copy, "t"), time),
           json_number(copy, "id"));
}

static void print_status(const cJSON *report)
{
    const char *state = json_text(report, "state");
    print_text(stdout, json_text(report, "title"));
    printf(": version %.0f, %s, with the fingerprint %s.\n", json_number(report, "version"),
           strcmp(state, "changed") == 0 ? "changed and unsigned" : state, json_text(report, "fingerprint"));
    if (cJSON_IsObject(json_member(report, "signed")))
        print_signature(json_member(report, "signed"));
}

static int run_status(struct invocation *invocation)
{
    return show_topic(invocation, "report.get", cJSON_CreateObject(), print_status);
}

static int run_sign(struct invocation *invocation)
{
    if (!option_given(invocation, "fingerprint"))
        return command_usage(invocation,
                             "read the report first, and give --fingerprint as its foot shows it");

    cJSON *params = cJSON_CreateObject();
    params_add_option(params, invocation, "fingerprint");
    params_add_option(params, invocation, "name");
    return show_topic(invocation, "report.sign", params, print_signature);
}

static int run_comment(struct invocation *invocation)
{
    if (!option_given(invocation, "subject") || !option_given(invocation, "day"))
        return command_usage(invocation, "a visit is named by both --subject and --day");

    cJSON *params = cJSON_CreateObject();
    params_add_option(params, invocation, "subject");
    params_add_option(params, invocation, "day");
    cJSON_AddStringToObject(params, "comment", invocation->argv[0]);
    return client_show(invocation, "visit.comment", params, NULL);
}

static void print_copies(const cJSON *result)
{
    struct text_table table;
    text_table_init(&table, "ID\tREPORT\tVERSION\tSIGNED\tBY\tNAME");

    const cJSON *copy;
    cJSON_ArrayForEach (copy, json_member(result, "reports")) {
        text_table_add_member(&table, copy, "id");
        text_table_add_text(&table, copy, "title");
        text_table_add_member(&table, copy, "version");
        text_table_add_time(&table, copy, "t");
        text_table_add_text(&table, copy, "by");
        text_table_add_text(&table, copy, "name");
    }
    text_table_print(&table);
}

static int run_list(struct invocation *invocation)
{
    return show_topic(invocation, "report.list", cJSON_CreateObject(), print_copies);
}

static const struct confirmation deletion = {
    .unconfirmed = "a signed report cannot be brought back; add --yes to delete it",
    .question = "Delete this signed report for good?",
};

static int run_delete(struct invocation *invocation)
{
    cJSON *params = cJSON_CreateObject();
    int exit_code = add_id(invocation, params, "report", invocation->argv[0]);
    if (exit_code == EXIT_OK)
        exit_code = command_confirm(invocation, &deletion);
    if (exit_code == EXIT_OK)
        return client_show(invocation, "report.delete", params, NULL);
    cJSON_Delete(params);
    return exit_code;
}

/* clang-format off */
#define TOPIC_OPTIONS \
    {.name = "exam", .value = "ID", .help = "an examination, in place of a whole session"}, \
    {.name = "subject", .value = "CODE", .help = "with --day, this subject's visit"}, \
    {.name = "day", .value = "YYYY-MM-DD", .help = "the day of that visit"}
/* clang-format on */

const struct command report_command = {
    .name = "report",
    .arguments = "[SESSION]",
    .summary = "Save a printable page about a session, an examination or a visit",
    .run = run_report,
    .max_args = 1,
    .options = COMMAND_OPTIONS(
        TOPIC_OPTIONS, {.name = "signed", .value = "ID", .help = "a signed copy, as `report list` names it"},
        {.name = "output",
         .value = "PATH",
         .help = "a file, a folder (this one by default), or - for standard output",
         .letter = 'o'}),
    .details = "  perfusionctl report 12\n"
               "  perfusionctl report --exam 3 -o index.html\n"
               "  perfusionctl report --subject S01 --day 2026-03-01",
};

const struct command report_status_command = {
    .name = "report status",
    .arguments = "[SESSION]",
    .summary = "Say whether a report is signed, or has changed since",
    .run = run_status,
    .max_args = 1,
    .options = COMMAND_OPTIONS(TOPIC_OPTIONS),
};

const struct command report_comment_command = {
    .name = "report comment",
    .arguments = "TEXT",
    .summary = "Set the comment of a visit's report; an empty text removes it",
    .run = run_comment,
    .min_args = 1,
    .max_args = 1,
    .options = COMMAND_OPTIONS({.name = "subject", .value = "CODE", .help = "the subject"},
                               {.name = "day", .value = "YYYY-MM-DD", .help = "the day of the visit"}),
};

const struct command report_sign_command = {
    .name = "report sign",
    .arguments = "[SESSION]",
    .summary = "Sign a report, and keep that version for good",
    .run = run_sign,
    .max_args = 1,
    .options = COMMAND_OPTIONS(
        TOPIC_OPTIONS,
        {.name = "fingerprint", .value = "HEX", .help = "from the foot of the page that you read"},
        {.name = "name", .value = "NAME", .help = "your name, printed beside that of your token"}),
    .details = "Signing fails if the report has changed since you read it.\n\n"
               "  perfusionctl report sign --exam 3 --fingerprint 5d41402abc4b2a76",
};

const struct command report_list_command = {
    .name = "report list",
    .arguments = "[SESSION]",
    .summary = "List the signed versions of a report, or all of a subject's",
    .run = run_list,
    .max_args = 1,
    .options = COMMAND_OPTIONS(TOPIC_OPTIONS),
};

const struct command report_delete_command = {
    .name = "report delete",
    .arguments = "ID",
    .summary = "Delete a signed copy for good",
    .run = run_delete,
    .min_args = 1,
    .max_args = 1,
    .options = COMMAND_OPTIONS({.name = "yes", .help = "do not ask", .letter = 'y'}),
};
