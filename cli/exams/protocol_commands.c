/* The `protocols` and `presets` commands. `exam start` and `exam apply` use what they keep. */
#include <stdio.h>

#include "base/json.h"
#include "base/memory.h"
#include "cli/client.h"
#include "cli/command_table.h"
#include "cli/input.h"
#include "cli/output.h"
#include "cli/params.h"
#include "cli/text_table.h"
#include "model/lab_protocol/definition.h"

static void print_protocols(const cJSON *listing)
{
    static const char *const keys[] = {"name",   "title",   "step_count", "duration_s",
                                       "origin", "devices", NULL};
    print_rows(json_member(listing, "protocols"), "NAME\tTITLE\tSTEPS\tSECONDS\tORIGIN\tDEVICES", keys);
}

static int run_list(struct invocation *invocation)
{
    return client_show(invocation, "protocol.list", NULL, print_protocols);
}

static void print_definition(const cJSON *definition)
{
    printf("%s: ", json_text(definition, "name"));
    print_line(stdout, json_text(definition, "title"));

    struct text_table table;
    text_table_init(&table, "STEP\tTITLE\tENDS\tROLE\tINSTRUCTION");
    const cJSON *step;
    cJSON_ArrayForEach (step, json_member(definition, "steps")) {
        text_table_add_text(&table, step, "name");
        text_table_add_text(&table, step, "title");
        if (json_member(step, "press"))
            text_table_add(&table, "by a press");
        else
            text_table_add(&table, "after %g s", json_number(step, "duration_s"));

        const char *reference = json_is_true(step, "reference") ? "reference " : "";
        text_table_add(&table, "%s%s", reference, json_is_true(step, "cuff") ? "cuff" : "");
        text_table_add_text(&table, step, "instruction");
    }
    text_table_print(&table);
}

static void print_protocol(const cJSON *protocol)
{
    print_definition(json_member(protocol, "definition"));
}

static int run_show(struct invocation *invocation)
{
    return client_show(invocation, "protocol.get", json_object_with("protocol", invocation->argv[0]),
                       print_protocol);
}

static int run_export(struct invocation *invocation)
{
    cJSON *protocol;
    int exit_code = client_call(invocation->client, "protocol.get",
                                json_object_with("protocol", invocation->argv[0]), &protocol);
    if (exit_code != EXIT_OK)
        return exit_code;

    char *text = allocated(cJSON_Print(json_member(protocol, "definition")));
    puts(text);
    cJSON_free(text);
    cJSON_Delete(protocol);
    return EXIT_OK;
}

/* On EXIT_OK the caller deletes the definition. */
static int read_file(const char *path, cJSON **definition)
{
    struct buffer file = {0};
    int exit_code = input_read_file(path, LAB_PROTOCOL_MAX_FILE_BYTES, &file);
    if (exit_code == EXIT_OK) {
        struct problem problem = {0};
        *definition = lab_protocol_read(file.data, file.length, &problem);
        if (!*definition)
            exit_code = command_fail(EXIT_FAILED, "%s: %s", path, problem.message);
    }
    buffer_free(&file);
    return exit_code;
}

static int run_check(struct invocation *invocation)
{
    cJSON *definition = NULL;
    int exit_code = read_file(invocation->argv[0], &definition);
    if (exit_code == EXIT_OK)
        command_print(invocation, definition, print_definition);
    cJSON_Delete(definition);
    return exit_code;
}

static void print_saved(const cJSON *protocol)
{
    printf("Saved. `perfusionctl exam start %s` runs it.\n", json_text(protocol, "name"));
}

static int run_import(struct invocation *invocation)
{
    cJSON *definition = NULL;
    int exit_code = read_file(invocation->argv[0], &definition);
    if (exit_code != EXIT_OK)
        return exit_code;

    const char *name = option_text(invocation, "name");
    cJSON *params = json_object_with("protocol", name ? name : json_text(definition, "name"));
    json_set(params, "definition", definition);
    cJSON_AddBoolToObject(params, "replace", option_given(invocation, "replace"));
    return client_show(invocation, "protocol.save", params, print_saved);
}

static int run_delete(struct invocation *invocation)
{
    return client_show(invocation, "protocol.delete", json_object_with("protocol", invocation->argv[0]),
                       NULL);
}

const struct command protocols_command = {
    .name = "protocols",
    .summary = "List the lab's own protocols and the shipped ones",
    .run = run_list,
    .details =
        "A protocol is a saved list of steps. `exam start NAME` runs one, and `exam apply NAME SESSION`\n"
        "lays it over a stored session.\n",
};

const struct command protocols_show_command = {
    .name = "protocols show",
    .arguments = "NAME",
    .summary = "Show a protocol's steps",
    .run = run_show,
    .min_args = 1,
    .max_args = 1,
};

const struct command protocols_export_command = {
    .name = "protocols export",
    .arguments = "NAME",
    .summary = "Print a protocol's file",
    .run = run_export,
    .min_args = 1,
    .max_args = 1,
    .details = "  perfusionctl protocols export local_heating > heating.json\n",
};

const struct command protocols_check_command = {
    .name = "protocols check",
    .arguments = "FILE",
    .summary = "Name the first mistake in a protocol's file, or show its steps",
    .run = run_check,
    .min_args = 1,
    .max_args = 1,
    .details = "It needs no daemon. FILE may be - for standard input.\n",
};

const struct command protocols_import_command = {
    .name = "protocols import",
    .arguments = "FILE",
    .summary = "Save a protocol from its file",
    .run = run_import,
    .min_args = 1,
    .max_args = 1,
    .options = COMMAND_OPTIONS({.name = "name", .value = "NAME", .help = "in place of the name in the file"},
                               {.name = "replace", .help = "replace a protocol of that name"}),
    .details = "FILE may be - for standard input. Examinations that were made keep their own copies.\n",
};

const struct command protocols_delete_command = {
    .name = "protocols delete",
    .arguments = "NAME",
    .summary = "Delete a protocol, or undo the changes to a shipped one",
    .run = run_delete,
    .min_args = 1,
    .max_args = 1,
};

/* Presets. */

static void print_presets(const cJSON *listing)
{
    static const char *const keys[] = {"kind", "name", "params", NULL};
    print_rows(json_member(listing, "presets"), "KIND\tNAME\tPARAMETERS", keys);
}

static int run_list_presets(struct invocation *invocation)
{
    return client_show(invocation, "preset.list", NULL, print_presets);
}

static cJSON *name_preset(const struct invocation *invocation)
{
    cJSON *params = json_object_with("kind", invocation->argv[0]);
    cJSON_AddStringToObject(params, "preset", invocation->argv[1]);
    return params;
}

static void print_preset(const cJSON *preset)
{
    print_fields(json_member(preset, "params"));
}

static int run_save_preset(struct invocation *invocation)
{
    cJSON *listing;
    int exit_code = client_call(invocation->client, "exam.list", NULL, &listing);
    if (exit_code != EXIT_OK)
        return exit_code;

    const cJSON *kind = json_find_named(json_member(listing, "kinds"), invocation->argv[0]);
    cJSON *request = name_preset(invocation);
    cJSON_AddBoolToObject(request, "replace", option_given(invocation, "replace"));
    cJSON *params = cJSON_AddObjectToObject(request, "params");
    exit_code = params_add_assignments(params, invocation, 2, json_member(kind, "params"));
    cJSON_Delete(listing);

    if (exit_code == EXIT_OK)
        return client_show(invocation, "preset.save", request, print_preset);
    cJSON_Delete(request);
    return exit_code;
}

static int run_delete_preset(struct invocation *invocation)
{
    return client_show(invocation, "preset.delete", name_preset(invocation), NULL);
}

const struct command presets_command = {
    .name = "presets",
    .summary = "List the saved parameters of examinations",
    .run = run_list_presets,
};

const struct command presets_save_command = {
    .name = "presets save",
    .arguments = "KIND NAME [PARAMETER=VALUE...]",
    .summary = "Save an examination's parameters under a name",
    .run = run_save_preset,
    .min_args = 2,
    .max_args = ARGS_UNLIMITED,
    .options = COMMAND_OPTIONS({.name = "replace", .help = "replace a preset of that name"}),
    .details = "  perfusionctl presets save hyperaemia long occlusion_s=300\n"
               "  perfusionctl exam start hyperaemia --preset long\n",
};

const struct command presets_delete_command = {
    .name = "presets delete",
    .arguments = "KIND NAME",
    .summary = "Delete a preset",
    .run = run_delete_preset,
    .min_args = 2,
    .max_args = 2,
};
