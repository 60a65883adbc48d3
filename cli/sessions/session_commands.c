/* `perfusionctl sessions`, its subcommands, and `mark`. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/calendar.h"
#include "base/choices.h"
#include "base/json.h"
#include "cli/client.h"
#include "cli/command_table.h"
#include "cli/output.h"
#include "cli/params.h"
#include "cli/sessions/running_exams.h"
#include "cli/sessions/session_text.h"
#include "cli/text_table.h"

/* The parameters {"id": ID}. NULL, after saying so, if the text is no session's number. */
static cJSON *session_params(const struct invocation *invocation, const char *text)
{
    double id;
    if (!parse_id(text, &id)) {
        command_usage(invocation, "\"%s\" is not a session's number; `perfusionctl sessions` lists them",
                      text);
        return NULL;
    }
    return params_with_id(id);
}

static void add_row(struct text_table *table, const cJSON *session)
{
    enum { KINDS_SIZE = 200 }; /* a longer list is cut */
    char text[TIME_TEXT_SIZE];
    /* At the line's end, where it moves no column that a script reads. */
    const char *remark = json_is_true(session, "start_is_guess") ? "  (the start is a guess)" : "";
    text_table_add(table, "%.0f", json_number(session, "id"));
    text_table_add_time(table, session, "start");
    text_table_add(table, "%s", format_span(session_length_s(session), text));
    text_table_add_text(table, session, "state");
    text_table_add_member(table, session, "subject");
    text_table_add_names(table, json_member(session, "devices"));
    text_table_add(table, "%.0f", session_sample_count(session));
    text_table_add(table, "%d", session_list_size(session, "gaps"));
    text_table_add_member(table, session, "subject_name");

    char kinds[KINDS_SIZE] = "";
    const cJSON *exam;
    cJSON_ArrayForEach (exam, json_member(session, "exams"))
        choice_append(kinds, sizeof kinds, json_text(exam, "kind"));
    text_table_add(table, "%s%s", *kinds ? kinds : "-", remark);
}

static void print_sessions(const cJSON *sessions)
{
    if (!sessions->child) {
        puts("No sessions. `perfusionctl record DEVICE` makes one.");
        return;
    }

    struct text_table table;
    text_table_init(&table, "ID\tSTART\tLENGTH\tSTATE\tSUBJECT\tDEVICES\tSAMPLES\tGAPS\tNAME\tEXAMINATIONS");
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

    cJSON *filter = cJSON_CreateObject();
    params_add_option(filter, invocation, "subject");
    params_add_option(filter, invocation, "device");
    params_add_option(filter, invocation, "search");

    cJSON *listing;
    int exit_code =
        client_call_pages(invocation->client, "session.list", filter, "sessions", limit, &listing);
    if (exit_code == EXIT_OK)
        command_print(invocation, json_member(listing, "sessions"), print_sessions);
    cJSON_Delete(listing);
    return exit_code;
}

const struct command sessions_command = {
    .name = "sessions",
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

    params_add_option(params, invocation, "subject");
    params_add_option(params, invocation, "note");

    const char *start = option_text(invocation, "start");
    int64_t start_us = 0;
    if (start && !calendar_parse_instant(start, &start_us)) {
        cJSON_Delete(params);
        return command_usage(invocation, "--start takes a time like 2024-01-31T14:05:00");
    }
    if (start)
        json_add_time(params, "start", start_us);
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
    double id;
    if (parse_id(invocation->argv[0], &id) && !session_may_stop(invocation, id))
        return command_fail(EXIT_FAILED, "the recording goes on");
    return call_and_show(invocation, "session.stop");
}

const struct command sessions_stop_command = {
    .name = "sessions stop",
    .arguments = "ID",
    .summary = "Stop a session, and leave its devices running",
    .run = stop_session,
    .min_args = 1,
    .max_args = 1,
    .options = COMMAND_OPTIONS({.name = "yes", .help = "do not ask", .letter = 'y'}),
    .details = "At a terminal it asks first if that would end an examination.",
    .may_end_exam = true,
};

static int change_session(struct invocation *invocation)
{
    return call_and_show(invocation, "session.update");
}

const struct command sessions_change_command = {
    .name = "sessions change",
    .arguments = "ID",
    .summary = "Correct a session's subject or note, or an import's start",
    .run = change_session,
    .may_add_subject = true,
    .min_args = 1,
    .max_args = 1,
    .options = COMMAND_OPTIONS(
        {.name = "subject", .value = "CODE", .help = "the subject; empty for none"},
        {.name = "note", .value = "TEXT", .help = "the note; empty for none"},
        {.name = "start", .value = "TIME", .help = "the true start, like 2024-01-31T14:05:00"}),
};

static const struct confirmation deletion = {
    .unconfirmed = "deleting cannot be undone; confirm it with --yes",
    .show = show_session,
    .question = "Delete this session for good?",
    .declined = "nothing was deleted",
};

static void print_deletion(const cJSON *result)
{
    printf("Deleted session %.0f.\n", json_number(result, "id"));
    if (json_is_true(result, "pending"))
        command_warn("its samples are still on the disk, and go once that can be written again");
}

static int delete_session(struct invocation *invocation)
{
    int exit_code = command_confirm(invocation, &deletion);
    if (exit_code != EXIT_OK)
        return exit_code;

    cJSON *params = session_params(invocation, invocation->argv[0]);
    if (!params)
        return EXIT_USAGE;
    return client_show(invocation, "session.delete", params, print_deletion);
}

const struct command sessions_delete_command = {
    .name = "sessions delete",
    .arguments = "ID",
    .summary = "Delete a session for good",
    .run = delete_session,
    .min_args = 1,
    .max_args = 1,
    .options = COMMAND_OPTIONS({.name = "yes", .help = "do not ask", .letter = 'y'}),
    .details = "Backups that were made earlier still hold it.",
};

/* Makes the parameters {"id": ID} for the one session that is recording. */
static int choose_open_session(struct invocation *invocation, cJSON **params)
{
    enum { ENOUGH_TO_TELL = 2 }; /* whether there are several */

    cJSON *filter = json_object_with("state", "recording");
    params_add_option(filter, invocation, "device");
    cJSON *listing;
    int exit_code =
        client_call_pages(invocation->client, "session.list", filter, "sessions", ENOUGH_TO_TELL, &listing);
    const cJSON *sessions = json_member(listing, "sessions");
    int count = cJSON_GetArraySize(sessions);
    double id = json_number(cJSON_GetArrayItem(sessions, 0), "id");
    cJSON_Delete(listing);

    if (exit_code != EXIT_OK)
        return exit_code;
    if (count == 0)
        return command_fail(EXIT_NOT_FOUND, "no session is recording; name one, and the time with --at");
    if (count > 1)
        return command_usage(invocation,
                             "several sessions are recording; name one, or its device with --device");

    *params = params_with_id(id);
    return EXIT_OK;
}

static int choose_marked_session(struct invocation *invocation, cJSON **params)
{
    const char *named = option_text(invocation, "session");
    if (invocation->argc == 2)
        named = invocation->argv[0];
    if (!named)
        return choose_open_session(invocation, params);

    *params = session_params(invocation, named);
    return *params ? EXIT_OK : EXIT_USAGE;
}

/* --at counts from the session's start. Without it, the daemon marks the present. */
static int add_marker_time(struct invocation *invocation, cJSON *params)
{
    double elapsed_s = NAN;
    if (!option_number(invocation, "at", &elapsed_s))
        return EXIT_USAGE;
    if (isnan(elapsed_s))
        return EXIT_OK;

    cJSON *session;
    int exit_code = client_call(invocation->client, "session.get", cJSON_Duplicate(params, true), &session);
    if (exit_code != EXIT_OK)
        return exit_code;

    cJSON_AddNumberToObject(params, "t", json_number(session, "start") + elapsed_s);
    cJSON_Delete(session);
    return EXIT_OK;
}

/* Takes `params`. */
static int send_marker(struct invocation *invocation, cJSON *params)
{
    double session_id = json_number(params, "id");
    cJSON *marker;
    int exit_code = client_call(invocation->client, "marker.add", params, &marker);
    if (exit_code != EXIT_OK)
        return exit_code;

    if (invocation->json) {
        print_json(marker);
    } else {
        char text[TIME_TEXT_SIZE];
        printf("Marked session %.0f at %s.\n", session_id, format_time(json_number(marker, "t"), text));
    }
    cJSON_Delete(marker);
    return EXIT_OK;
}

static int mark(struct invocation *invocation)
{
    cJSON *params = NULL;
    int exit_code = choose_marked_session(invocation, &params);
    if (exit_code == EXIT_OK)
        exit_code = add_marker_time(invocation, params);
    if (exit_code != EXIT_OK) {
        cJSON_Delete(params);
        return exit_code;
    }

    cJSON_AddStringToObject(params, "text", invocation->argv[invocation->argc - 1]);
    return send_marker(invocation, params);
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
    .details = "Example:\n"
               "  perfusionctl mark \"cuff inflated\"",
};
