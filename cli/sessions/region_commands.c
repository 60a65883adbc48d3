/* `perfusionctl regions` and `artefacts`, with their subcommands. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/calendar.h"
#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/number.h"
#include "base/text.h"
#include "cli/client.h"
#include "cli/command_table.h"
#include "cli/output.h"
#include "cli/params.h"
#include "cli/sessions/region_text.h"
#include "cli/sessions/session_text.h"
#include "cli/text_table.h"
#include "cli/transfers/download.h"

/* The caller deletes the session, also after a failure. */
static int fetch_session(struct invocation *invocation, cJSON **session)
{
    *session = NULL;
    double id;
    if (!parse_id(invocation->argv[0], &id))
        return command_usage(invocation, "SESSION is a number; `perfusionctl sessions` lists them");
    return client_call(invocation->client, "session.get", params_with_id(id), session);
}

/* The table. */

static void print_table(const cJSON *result)
{
    const cJSON *rows = json_member(result, "rows");
    if (rows->child)
        print_region_rows(rows);
    else
        puts("No regions. `perfusionctl regions add` names one.");
}

static int save_table(struct invocation *invocation, double id)
{
    cJSON *query = json_object_with("format", "regions");
    if (option_given(invocation, "decimal-comma"))
        cJSON_AddTrueToObject(query, "decimal_comma");
    if (option_given(invocation, "anonymous"))
        cJSON_AddTrueToObject(query, "anonymous");

    struct download download = download_prepare(invocation, query, ".");
    snprintf(download.url_path, sizeof download.url_path, "/api/sessions/%.0f/export", id);
    int exit_code = download_fetch(&download);
    cJSON_Delete(query);
    return exit_code;
}

static int show_table(struct invocation *invocation)
{
    double id;
    if (!parse_id(invocation->argv[0], &id))
        return command_usage(invocation, "SESSION is a number; `perfusionctl sessions` lists them");

    const char *channels = option_text(invocation, "channels");
    if (option_given(invocation, "output")) {
        if (channels)
            return command_usage(invocation, "the file holds every channel; leave out --channels");
        return save_table(invocation, id);
    }
    if (option_given(invocation, "decimal-comma") || option_given(invocation, "anonymous"))
        return command_usage(invocation, "--decimal-comma and --anonymous are for a file; add --output");

    cJSON *params = params_with_id(id);
    if (channels)
        params_add_names(cJSON_AddArrayToObject(params, "channels"), channels);
    return client_show(invocation, "region.table", params, print_table);
}

const struct command regions_command = {
    .name = "regions",
    .arguments = "SESSION",
    .summary = "Show the figures of a session's regions, or save them as CSV",
    .run = show_table,
    .min_args = 1,
    .max_args = 1,
    .options = COMMAND_OPTIONS(
        {.name = "channels",
         .value = "NAMES",
         .help = "only these channels or devices, such as flow,spo2_pct"},
        {.name = "output",
         .value = "PATH",
         .help = "save as CSV: a file, a folder, or - for standard output",
         .letter = 'o'},
        {.name = "decimal-comma", .help = "in the file: semicolons and decimal commas"},
        {.name = "anonymous", .help = "in the file: numbers in place of names, and no dates"}),
    .details = "Gaps and artefacts are left out; KNOWN is the seconds that had values.\n"
               "`perfusionctl sessions show` lists the times of regions and artefacts.\n\n"
               "  perfusionctl regions add 12 Rest --from 0 --to 5m\n"
               "  perfusionctl regions add 12 Heated --from 10m --to 12m\n"
               "  perfusionctl regions 12 --channels flow",
};

/* Adding, changing and deleting. */

static bool is_about_regions(const struct invocation *invocation)
{
    return text_starts_with(invocation->command->name, "regions");
}

static const char *noun_of(const struct invocation *invocation)
{
    return is_about_regions(invocation) ? "region" : "artefact";
}

static bool add_time(const struct invocation *invocation, const cJSON *session, const char *key,
                     cJSON *params)
{
    const char *text = option_text(invocation, key);
    if (!text)
        return true;

    double t = NAN;
    double elapsed_s;
    int64_t t_us;
    if (parse_time_since_start(text, &elapsed_s))
        t = json_number(session, "start") + elapsed_s;
    else if (calendar_parse_instant(text, &t_us))
        t = seconds_from_us(t_us);

    if (isnan(t)) {
        command_usage(invocation,
                      "--%s takes a time since the start, such as 90, 5m or 1.5h, or one like "
                      "2024-01-31T14:05:00",
                      key);
        return false;
    }
    cJSON_AddNumberToObject(params, key, t);
    return true;
}

static void print_stored(const cJSON *stored)
{
    printf("Kept as %s %.0f, which lasts %g s.\n", json_member(stored, "name") ? "region" : "artefact",
           json_number(stored, "id"),
           number_round_to_ms(json_number(stored, "to") - json_number(stored, "from")));
}

static void print_deleted(const cJSON *result)
{
    (void)result;
    puts("Deleted.");
}

/* Adds the session and the options to `params`, which it takes, and calls the method NOUN.VERB. */
static int send_edit(struct invocation *invocation, const char *verb, cJSON *params,
                     void (*print)(const cJSON *result))
{
    cJSON *session;
    int exit_code = fetch_session(invocation, &session);
    if (exit_code == EXIT_OK &&
        !(add_time(invocation, session, "from", params) && add_time(invocation, session, "to", params)))
        exit_code = EXIT_USAGE;
    params_add_number(params, "id", json_number(session, "id"));
    cJSON_Delete(session);
    if (exit_code != EXIT_OK) {
        cJSON_Delete(params);
        return exit_code;
    }

    params_add_option(params, invocation, "name");
    params_add_clearable(params, "device", option_text(invocation, "device"));
    params_add_clearable(params, "note", option_text(invocation, "note"));
    if (option_given(invocation, "reference"))
        cJSON_AddTrueToObject(params, "reference");

    char method[sizeof "artefact.update"];
    snprintf(method, sizeof method, "%s.%s", noun_of(invocation), verb);
    return client_show(invocation, method, params, print);
}

static int add(struct invocation *invocation)
{
    if (!option_given(invocation, "from") || !option_given(invocation, "to"))
        return command_usage(invocation, "give the range with --from and --to");

    cJSON *params = cJSON_CreateObject();
    if (is_about_regions(invocation))
        cJSON_AddStringToObject(params, "name", invocation->argv[1]);
    return send_edit(invocation, "add", params, print_stored);
}

static int edit_stored(struct invocation *invocation, const char *verb, void (*print)(const cJSON *result))
{
    double id;
    if (!parse_id(invocation->argv[1], &id))
        return command_usage(invocation, "ID is a number; `perfusionctl sessions show` lists them");

    cJSON *params = cJSON_CreateObject();
    cJSON_AddNumberToObject(params, noun_of(invocation), id);
    return send_edit(invocation, verb, params, print);
}

static int change(struct invocation *invocation)
{
    return edit_stored(invocation, "update", print_stored);
}

static int delete_stored(struct invocation *invocation)
{
    return edit_stored(invocation, "delete", print_deleted);
}

static int list_artefacts(struct invocation *invocation)
{
    cJSON *session;
    int exit_code = fetch_session(invocation, &session);
    const cJSON *artefacts = json_member(session, "artefacts");
    if (exit_code == EXIT_OK && invocation->json)
        print_json(artefacts);
    else if (exit_code == EXIT_OK && cJSON_GetArraySize(artefacts) == 0)
        puts("No artefacts. `perfusionctl artefacts add` marks one.");
    else if (exit_code == EXIT_OK)
        print_artefacts(session);
    cJSON_Delete(session);
    return exit_code;
}

/* clang-format off */
#define SPAN_OPTIONS \
    {.name = "from", .value = "TIME", \
     .help = "since the session's start (90, 5m, 1.5h), or like 2024-01-31T14:05:00"}, \
    {.name = "to", .value = "TIME", .help = "likewise; not included"}
#define REFERENCE_OPTION {.name = "reference", .help = "compare the others with it, and not with the earliest"}
/* clang-format on */

const struct command regions_add_command = {
    .name = "regions add",
    .arguments = "SESSION NAME",
    .summary = "Name a range of a session",
    .run = add,
    .min_args = 2,
    .max_args = 2,
    .options = COMMAND_OPTIONS(SPAN_OPTIONS, REFERENCE_OPTION),
};

const struct command regions_change_command = {
    .name = "regions change",
    .arguments = "SESSION ID",
    .summary = "Rename or move a region, or make it the reference",
    .run = change,
    .min_args = 2,
    .max_args = 2,
    .options = COMMAND_OPTIONS({.name = "name", .value = "TEXT", .help = "the new name"}, SPAN_OPTIONS,
                               REFERENCE_OPTION),
};

const struct command regions_delete_command = {
    .name = "regions delete",
    .arguments = "SESSION ID",
    .summary = "Delete a region",
    .run = delete_stored,
    .min_args = 2,
    .max_args = 2,
};

const struct command artefacts_command = {
    .name = "artefacts",
    .arguments = "SESSION",
    .summary = "List the ranges that regions and examinations leave out",
    .run = list_artefacts,
    .min_args = 1,
    .max_args = 1,
};

static const struct command_option artefact_options[] = {
    SPAN_OPTIONS,
    {.name = "device", .value = "NAME", .help = "only this device's samples; empty for all"},
    {.name = "note", .value = "TEXT", .help = "what happened"},
    {0},
};

const struct command artefacts_add_command = {
    .name = "artefacts add",
    .arguments = "SESSION",
    .summary = "Mark a range as an artefact",
    .run = add,
    .min_args = 1,
    .max_args = 1,
    .options = artefact_options,
    .details = "An examination that has results leaves it out after `perfusionctl exam recompute`.\n\n"
               "  perfusionctl artefacts add 12 --from 95 --to 102 --note \"arm moved\"",
};

const struct command artefacts_change_command = {
    .name = "artefacts change",
    .arguments = "SESSION ID",
    .summary = "Change an artefact's range, device or note",
    .run = change,
    .min_args = 2,
    .max_args = 2,
    .options = artefact_options,
};

const struct command artefacts_delete_command = {
    .name = "artefacts delete",
    .arguments = "SESSION ID",
    .summary = "Take back an artefact, so that its samples count again",
    .run = delete_stored,
    .min_args = 2,
    .max_args = 2,
};
