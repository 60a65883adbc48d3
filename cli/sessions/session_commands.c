/* `perfusionctl sessions`, its subcommands, and `mark`. */
#include <math.h>
#include <string.h>
#include <unistd.h>

#include "base/json.h"
#include "cli/client.h"
#include "cli/command_table.h"
#include "cli/params.h"
#include "cli/sessions/session_text.h"

static void move_items(cJSON *from, cJSON *to, double limit)
{
    while (from && from->child && cJSON_GetArraySize(to) < limit)
        cJSON_AddItemToArray(to, cJSON_DetachItemViaPointer(from, from->child));
}

/* Takes `filter`, and appends page after page to `sessions`. */
static int fetch_sessions(struct client *client, cJSON *filter, double limit, cJSON *sessions)
{
    int code = EXIT_OK;
    for (bool more = true; more;) {
        cJSON *page = NULL;
        code = client_call(client, "session.list", cJSON_Duplicate(filter, true), &page);
        if (code != EXIT_OK)
            break;
        move_items(cJSON_GetObjectItem(page, "sessions"), sessions, limit);
        more = *json_text(page, "next") && cJSON_GetArraySize(sessions) < limit;
        cJSON_DeleteItemFromObject(filter, "cursor");
        cJSON_AddStringToObject(filter, "cursor", json_text(page, "next"));
        cJSON_Delete(page);
    }
    cJSON_Delete(filter);
    return code;
}

static void add_row(struct text_table *table, const cJSON *session)
{
    char text[TIME_TEXT_SIZE];
    text_table_add(table, "%.0f", json_number(session, "id"));
    text_table_add(table, "%s", format_time(json_number(session, "start"), text));
    text_table_add(table, "%s", format_span(session_length_s(session), text));
    text_table_add(table, "%s", json_text(session, "state"));
    text_table_add_json(table, cJSON_GetObjectItem(session, "subject"));
    text_table_add_names(table, json_member(session, "devices"));
    text_table_add(table, "%.0f", session_sample_count(session));
    text_table_add(table, "%d", session_list_size(session, "gaps"));
}

static void print_sessions(const cJSON *sessions)
{
    if (!sessions->child) {
        puts("No sessions. `perfusionctl record DEVICE` makes one.");
        return;
    }
    struct text_table table;
    text_table_init(&table, "ID\tSTART\tLENGTH\tSTATE\tSUBJECT\tDEVICES\tSAMPLES\tGAPS");
    const cJSON *session;
    cJSON_ArrayForEach (session, sessions)
        add_row(&table, session);
    text_table_print(&table);
}

static int list_sessions(struct invocation *invocation)
{
    double limit = INFINITY;
    if (!option_number(invocation, "limit", &limit))
        return EXIT_USAGE;
    cJSON *filter = cJSON_CreateObject(), *sessions = cJSON_CreateArray();
    add_option(invocation, "subject", filter, "subject");
    add_option(invocation, "device", filter, "device");
    add_option(invocation, "search", filter, "search");
    int code = fetch_sessions(invocation->client, filter, limit, sessions);
    if (code == EXIT_OK)
        (invocation->json ? print_json : print_sessions)(sessions);
    cJSON_Delete(sessions);
    return code;
}

const struct command sessions_command = {
    .name = "sessions",
    .arguments = "",
    .summary = "List sessions, newest first",
    .run = list_sessions,
    .options = COMMAND_OPTIONS(
        {.name = "subject", .value = "CODE", .help = "only this subject's"},
        {.name = "device", .value = "NAME", .help = "only those with this device"},
        {.name = "search", .value = "TEXT", .help = "only those with this in the note or the subject"},
        {.name = "limit", .value = "COUNT", .help = "only the newest so many"}),
};

/* For the methods that take a session's number and answer with the session. */
static int call_and_show(struct invocation *invocation, const char *method)
{
    cJSON *params = session_params(invocation, invocation->argv[0]);
    if (!params)
        return EXIT_USAGE;
    add_option(invocation, "subject", params, "subject");
    add_option(invocation, "note", params, "note");
    return client_show(invocation, method, params, print_session);
}

static int show_session(struct invocation *invocation)
{
    return call_and_show(invocation, "session.get");
}

const struct command sessions_show_command = {
    .name = "sessions show",
    .arguments = "ID",
    .summary = "Show a session's streams, gaps and markers",
    .run = show_session,
    .min_args = 1,
    .max_args = 1,
};

static int stop_session(struct invocation *invocation)
{
    return call_and_show(invocation, "session.stop");
}

const struct command sessions_stop_command = {
    .name = "sessions stop",
    .arguments = "ID",
    .summary = "Stop a session, and leave its devices running",
    .run = stop_session,
    .min_args = 1,
    .max_args = 1,
};

static int change_session(struct invocation *invocation)
{
    return call_and_show(invocation, "session.update");
}

const struct command sessions_change_command = {
    .name = "sessions change",
    .arguments = "ID",
    .summary = "Correct a session's subject or note",
    .run = change_session,
    .min_args = 1,
    .max_args = 1,
    .options = COMMAND_OPTIONS({.name = "subject", .value = "CODE", .help = "the subject; empty for none"},
                               {.name = "note", .value = "TEXT", .help = "the note; empty for none"}),
};

static int confirm_deletion(struct invocation *invocation)
{
    if (!isatty(STDIN_FILENO) || invocation->json)
        return command_usage(invocation, "deleting cannot be undone; confirm it with --yes");
    int code = show_session(invocation);
    if (code != EXIT_OK)
        return code;
    printf("\nDelete this session for good? [y/N] ");
    fflush(stdout);
    char answer[16];
    bool agreed = fgets(answer, sizeof answer, stdin) && (*answer == 'y' || *answer == 'Y');
    return agreed ? EXIT_OK : command_fail(EXIT_FAILED, "nothing was deleted");
}

static void print_deletion(const cJSON *result)
{
    printf("Deleted session %.0f.\n", json_number(result, "id"));
}

static int delete_session(struct invocation *invocation)
{
    int code = option_given(invocation, "yes") ? EXIT_OK : confirm_deletion(invocation);
    if (code != EXIT_OK)
        return code;
    cJSON *params = session_params(invocation, invocation->argv[0]);
    return params ? client_show(invocation, "session.delete", params, print_deletion) : EXIT_USAGE;
}

const struct command sessions_delete_command = {
    .name = "sessions delete",
    .arguments = "ID",
    .summary = "Delete a session for good",
    .run = delete_session,
    .min_args = 1,
    .max_args = 1,
    .options = COMMAND_OPTIONS({.name = "yes", .value = NULL, .help = "do not ask", .letter = 'y'}),
    .details = "Backups that were made earlier still hold it.",
};

/* Adds the id of the one session that is recording. */
static int choose_open_session(struct invocation *invocation, cJSON *params)
{
    cJSON *filter = cJSON_CreateObject(), *sessions = cJSON_CreateArray();
    cJSON_AddStringToObject(filter, "state", "recording");
    add_option(invocation, "device", filter, "device");
    int code = fetch_sessions(invocation->client, filter, 2, sessions);
    if (code == EXIT_OK && !sessions->child)
        code = command_fail(EXIT_NOT_FOUND, "no session is recording; name one, and the time with --at");
    else if (code == EXIT_OK && sessions->child->next)
        code = command_usage(invocation,
                             "several sessions are recording; name one, or its device with --device");
    else if (code == EXIT_OK)
        cJSON_AddNumberToObject(params, "id", json_number(sessions->child, "id"));
    cJSON_Delete(sessions);
    return code;
}

static int add_time(struct invocation *invocation, cJSON *params)
{
    double elapsed_s = 0;
    if (!option_number(invocation, "at", &elapsed_s))
        return EXIT_USAGE;
    cJSON *session = NULL;
    int code = client_call(invocation->client, "session.get", cJSON_Duplicate(params, true), &session);
    if (code == EXIT_OK)
        cJSON_AddNumberToObject(params, "t", json_number(session, "start") + elapsed_s);
    cJSON_Delete(session);
    return code;
}

static int mark(struct invocation *invocation)
{
    const char *named = invocation->argc == 2 ? invocation->argv[0] : option_text(invocation, "session");
    cJSON *params = named ? session_params(invocation, named) : cJSON_CreateObject(), *marker = NULL;
    if (!params)
        return EXIT_USAGE;
    int code = named ? EXIT_OK : choose_open_session(invocation, params);
    if (code == EXIT_OK && option_given(invocation, "at"))
        code = add_time(invocation, params);
    cJSON_AddStringToObject(params, "text", invocation->argv[invocation->argc - 1]);
    if (code == EXIT_OK)
        code = client_call(invocation->client, "marker.add", cJSON_Duplicate(params, true), &marker);
    char text[TIME_TEXT_SIZE];
    if (code == EXIT_OK && invocation->json)
        print_json(marker);
    else if (code == EXIT_OK)
        printf("Marked session %.0f at %s.\n", json_number(params, "id"),
               format_time(json_number(marker, "t"), text));
    cJSON_Delete(params);
    cJSON_Delete(marker);
    return code;
}

const struct command mark_command = {
    .name = "mark",
    .arguments = "[ID] TEXT",
    .summary = "Mark this moment in the session that is recording",
    .run = mark,
    .min_args = 1,
    .max_args = 2,
    .options = COMMAND_OPTIONS(
        {.name = "session", .value = "ID", .help = "the session, where several are recording"},
        {.name = "device", .value = "NAME", .help = "the session that records this device"},
        {.name = "at", .value = "SECONDS", .help = "not now, but this long after the session's start"}),
    .details = "Example:\n  perfusionctl mark \"cuff inflated\"",
};
