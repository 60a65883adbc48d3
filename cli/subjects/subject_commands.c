/* `perfusionctl subjects` and its subcommands. */
#include <math.h>
#include <stdio.h>

#include "base/json.h"
#include "base/memory.h"
#include "cli/client.h"
#include "cli/command_table.h"
#include "cli/output.h"
#include "cli/params.h"
#include "cli/subjects/similar_codes.h"
#include "cli/text_table.h"

static void print_subjects(const cJSON *subjects)
{
    static const char *const keys[] = {"code", "name", "birth_date", "sex", "sessions", "exams"};
    if (!subjects->child) {
        puts("No subjects. `perfusionctl subjects add CODE` registers one.");
        return;
    }

    struct text_table table;
    text_table_init(&table, "CODE\tNAME\tBORN\tSEX\tSESSIONS\tEXAMINATIONS\tLAST SESSION");
    const cJSON *subject;
    cJSON_ArrayForEach (subject, subjects) {
        for (size_t i = 0; i < COUNT_OF(keys); i++)
            text_table_add_member(&table, subject, keys[i]);
        text_table_add_time(&table, subject, "last_session");
    }
    text_table_print(&table);
}

static int list_subjects(struct invocation *invocation)
{
    cJSON *params = cJSON_CreateObject();
    params_add_option(params, invocation, "search");

    cJSON *listing;
    int exit_code =
        client_call_pages(invocation->client, "subject.list", params, "subjects", INFINITY, &listing);
    if (exit_code == EXIT_OK)
        command_print(invocation, json_member(listing, "subjects"), print_subjects);
    cJSON_Delete(listing);
    return exit_code;
}

const struct command subjects_command = {
    .name = "subjects",
    .summary = "List subjects, in order of their codes",
    .run = list_subjects,
    .options = COMMAND_OPTIONS({.name = "search",
                                .value = "TEXT",
                                .help = "only those with this in the code or name, in any letter case"}),
};

static const char *verdict_of(const cJSON *exam)
{
    if (json_is_true(exam, "excluded"))
        return "excluded";
    if (!json_text_is(exam, "state", "complete"))
        return json_text(exam, "state");
    return json_is_true(exam, "valid") ? "valid" : "invalid";
}

static void print_visits(const cJSON *visits)
{
    static const char *const keys[] = {"id", "title", "site", "side", "examiner"};

    struct text_table table;
    text_table_init(&table, "VISIT\tID\tEXAMINATION\tSITE\tSIDE\tEXAMINER\tSTATE");
    const cJSON *visit;
    cJSON_ArrayForEach (visit, visits) {
        const cJSON *exam;
        cJSON_ArrayForEach (exam, json_member(visit, "exams")) {
            text_table_add_text(&table, visit, "date");
            for (size_t i = 0; i < COUNT_OF(keys); i++)
                text_table_add_member(&table, exam, keys[i]);
            text_table_add(&table, "%s", verdict_of(exam));
        }
    }

    putchar('\n');
    text_table_print(&table);
}

static void print_subject(const cJSON *subject)
{
    static const char *const keys[] = {"code", "name", "birth_date", "sex", "note", "sessions", "exams"};

    cJSON *fields = cJSON_CreateObject();
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        const cJSON *value = json_member(subject, keys[i]);
        if (value && !cJSON_IsNull(value))
            json_set(fields, keys[i], cJSON_Duplicate(value, true));
    }
    print_fields(fields);
    cJSON_Delete(fields);

    const cJSON *dropped = json_member(subject, "dropped");
    if (dropped && dropped->child) {
        puts("\nThese particulars of the former subject differed, and are gone:");
        print_fields(dropped);
    }
    if (cJSON_GetArraySize(json_member(subject, "visits")) > 0)
        print_visits(json_member(subject, "visits"));
}

static int show_subject(struct invocation *invocation, const char *code)
{
    cJSON *subject;
    int exit_code = client_call_pages(invocation->client, "subject.get", json_object_with("subject", code),
                                      "visits", INFINITY, &subject);
    if (exit_code == EXIT_OK)
        command_print(invocation, subject, print_subject);
    cJSON_Delete(subject);
    return exit_code;
}

static int run_show(struct invocation *invocation)
{
    return show_subject(invocation, invocation->argv[0]);
}

const struct command subjects_show_command = {
    .name = "subjects show",
    .arguments = "CODE",
    .summary = "Show a subject's particulars and visits",
    .run = run_show,
    .min_args = 1,
    .max_args = 1,
};

static const struct command_option particulars_options[] = {
    {.name = "name", .value = "TEXT", .help = "the name"},
    {.name = "birth-date", .value = "DATE", .help = "the date of birth, like 1957-03-24"},
    {.name = "sex", .value = "SEX", .help = "female, male or other"},
    {.name = "note", .value = "TEXT", .help = "a note"},
    {0},
};

static int send_particulars(struct invocation *invocation, const char *method)
{
    cJSON *params = json_object_with("subject", invocation->argv[0]);
    params_add_clearable(params, "name", option_text(invocation, "name"));
    params_add_clearable(params, "birth_date", option_text(invocation, "birth-date"));
    params_add_clearable(params, "sex", option_text(invocation, "sex"));
    params_add_clearable(params, "note", option_text(invocation, "note"));
    return client_show(invocation, method, params, print_subject);
}

static int run_add(struct invocation *invocation)
{
    warn_of_similar_codes(invocation, invocation->argv[0], NULL);
    return send_particulars(invocation, "subject.add");
}

const struct command subjects_add_command = {
    .name = "subjects add",
    .arguments = "CODE",
    .summary = "Register a subject before any recording",
    .run = run_add,
    .min_args = 1,
    .max_args = 1,
    .options = particulars_options,
    .details = "A registered subject stays when it has no session.\n\n"
               "  perfusionctl subjects add P-0042 --birth-date 1957-03-24 --sex female\n",
};

static int run_change(struct invocation *invocation)
{
    return send_particulars(invocation, "subject.update");
}

const struct command subjects_change_command = {
    .name = "subjects change",
    .arguments = "CODE",
    .summary = "Correct a subject's name, date of birth, sex or note",
    .run = run_change,
    .min_args = 1,
    .max_args = 1,
    .options = particulars_options,
    .details = "What is left out stays, and an empty text clears.",
};

static int run_rename(struct invocation *invocation)
{
    const char *code = invocation->argv[0];
    const char *new_code = invocation->argv[1];
    warn_of_similar_codes(invocation, new_code, code);

    cJSON *params = json_object_with("subject", code);
    cJSON_AddStringToObject(params, "new_code", new_code);
    return client_show(invocation, "subject.rename", params, print_subject);
}

const struct command subjects_rename_command = {
    .name = "subjects rename",
    .arguments = "CODE NEW_CODE",
    .summary = "Give a subject another code",
    .run = run_rename,
    .min_args = 2,
    .max_args = 2,
};

static int show_named_subjects(struct invocation *invocation)
{
    int exit_code = EXIT_OK;
    for (int i = 0; i < invocation->argc && exit_code == EXIT_OK; i++) {
        if (i > 0)
            putchar('\n');
        exit_code = show_subject(invocation, invocation->argv[i]);
    }
    return exit_code;
}

static int confirm(struct invocation *invocation, const char *question)
{
    const struct confirmation confirmation = {
        .unconfirmed = "this cannot be undone; confirm it with --yes",
        .show = show_named_subjects,
        .question = question,
        .declined = "nothing was changed",
    };
    return command_confirm(invocation, &confirmation);
}

static int run_merge(struct invocation *invocation)
{
    int exit_code = confirm(invocation, "Merge the first subject into the second for good?");
    if (exit_code != EXIT_OK)
        return exit_code;

    cJSON *params = json_object_with("subject", invocation->argv[0]);
    cJSON_AddStringToObject(params, "into", invocation->argv[1]);
    cJSON_AddBoolToObject(params, "force", option_given(invocation, "force"));
    return client_show(invocation, "subject.merge", params, print_subject);
}

const struct command subjects_merge_command = {
    .name = "subjects merge",
    .arguments = "CODE INTO",
    .summary = "Merge two subjects that are one person",
    .run = run_merge,
    .min_args = 2,
    .max_args = 2,
    .options = COMMAND_OPTIONS(
        {.name = "force", .help = "also if name, date of birth or sex differ; those of INTO stay"},
        {.name = "yes", .help = "do not ask", .letter = 'y'}),
    .details = "INTO gets the sessions of CODE and the particulars that it lacks. Two notes are joined.",
};

static void print_deletion(const cJSON *result)
{
    printf("Deleted the subject. Sessions deleted with it: %d\n",
           cJSON_GetArraySize(json_member(result, "sessions")));
    if (json_is_true(result, "pending"))
        command_warn("its data are still on the disk, and go once that can be written again");
}

static int run_delete(struct invocation *invocation)
{
    int exit_code = confirm(invocation, "Delete this subject and all its sessions for good?");
    if (exit_code != EXIT_OK)
        return exit_code;
    return client_show(invocation, "subject.delete", json_object_with("subject", invocation->argv[0]),
                       print_deletion);
}

const struct command subjects_delete_command = {
    .name = "subjects delete",
    .arguments = "CODE",
    .summary = "Delete a subject for good, with all its data",
    .run = run_delete,
    .min_args = 1,
    .max_args = 1,
    .options = COMMAND_OPTIONS({.name = "yes", .help = "do not ask", .letter = 'y'}),
    .details = "Backups and exports that were made earlier still hold it.",
};
