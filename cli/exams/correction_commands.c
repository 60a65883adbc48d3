/* The `exam` commands that correct, exclude and delete an examination. */
#include <stdio.h>

#include "base/json.h"
#include "cli/client.h"
#include "cli/command_table.h"
#include "cli/exams/exam_text.h"
#include "cli/params.h"

/* Calls a method on the examination that the first argument names. Takes `params`. */
static int call_and_show(struct invocation *invocation, const char *method, cJSON *params,
                         void (*print)(const cJSON *result))
{
    double id;
    if (!parse_id(invocation->argv[0], &id)) {
        cJSON_Delete(params);
        return command_usage(invocation, "\"%s\" is no id; `exam list` shows them", invocation->argv[0]);
    }

    cJSON_AddNumberToObject(params, "id", id);
    return client_show(invocation, method, params, print);
}

static int run_change(struct invocation *invocation)
{
    cJSON *params = cJSON_CreateObject();
    for (const struct command_option *option = invocation->command->options; option->name; option++)
        params_add_clearable(params, option->name, option_text(invocation, option->name));
    return call_and_show(invocation, "exam.update", params, exam_print_heading);
}

const struct command exam_change_command = {
    .name = "exam change",
    .arguments = "ID",
    .summary = "Correct an examination's site, side, examiner or comment",
    .run = run_change,
    .min_args = 1,
    .max_args = 1,
    .options = COMMAND_OPTIONS({.name = "site", .value = "TEXT", .help = "the body site"},
                               {.name = "side", .value = "SIDE", .help = "left, right or both"},
                               {.name = "examiner", .value = "NAME", .help = "who examined"},
                               {.name = "comment", .value = "TEXT", .help = "a comment for the report"}),
    .details = "What is left out stays, and an empty text clears.",
};

static int run_exclude(struct invocation *invocation)
{
    return call_and_show(invocation, "exam.exclude", json_object_with("reason", invocation->argv[1]),
                         exam_print_heading);
}

const struct command exam_exclude_command = {
    .name = "exam exclude",
    .arguments = "ID REASON",
    .summary = "Leave an examination out of trends, and keep it",
    .run = run_exclude,
    .min_args = 2,
    .max_args = 2,
    .details = "`exam include` takes that back.\n\n"
               "  perfusionctl exam exclude 4 \"the probe came off\"\n",
};

static int run_include(struct invocation *invocation)
{
    return call_and_show(invocation, "exam.include", cJSON_CreateObject(), exam_print_heading);
}

const struct command exam_include_command = {
    .name = "exam include",
    .arguments = "ID",
    .summary = "Take an examination's exclusion back",
    .run = run_include,
    .min_args = 1,
    .max_args = 1,
};

static int show_heading(struct invocation *invocation)
{
    return call_and_show(invocation, "exam.get", cJSON_CreateObject(), exam_print_heading);
}

static const struct confirmation deletion = {
    .unconfirmed = "deleting cannot be undone; confirm it with --yes",
    .show = show_heading,
    .question = "Delete this examination for good?",
    .declined = "nothing was deleted",
};

static void print_deletion(const cJSON *result)
{
    printf("Deleted examination %.0f. Its session stays.\n", json_number(result, "id"));
}

static int run_delete(struct invocation *invocation)
{
    int exit_code = command_confirm(invocation, &deletion);
    if (exit_code != EXIT_OK)
        return exit_code;
    return call_and_show(invocation, "exam.delete", cJSON_CreateObject(), print_deletion);
}

const struct command exam_delete_command = {
    .name = "exam delete",
    .arguments = "ID",
    .summary = "Delete a mistaken examination, and keep its session",
    .run = run_delete,
    .min_args = 1,
    .max_args = 1,
    .options = COMMAND_OPTIONS({.name = "yes", .help = "do not ask", .letter = 'y'}),
};
