/* `open`, `tokens` and `audit`. */
#include <fcntl.h>
#include <math.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "base/json.h"
#include "cli/client.h"
#include "cli/command_table.h"
#include "cli/output.h"
#include "cli/params.h"
#include "cli/text_table.h"

enum { DEFAULT_AUDIT_LIMIT = 50 }; /* about a screenful */

static bool start_browser(char *url)
{
    /* Without a desktop, xdg-open would fall back on a text browser, unless the user has chosen one. */
    bool can_open = getenv("DISPLAY") || getenv("WAYLAND_DISPLAY") || getenv("BROWSER");
    if (!can_open)
        return false;

    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
    posix_spawn_file_actions_adddup2(&actions, STDOUT_FILENO, STDERR_FILENO);

    char *arguments[] = {"xdg-open", url, NULL};
    pid_t child;
    int status = posix_spawnp(&child, arguments[0], &actions, NULL, arguments, environ);

    posix_spawn_file_actions_destroy(&actions);
    return status == 0;
}

static void offer_link(char *url)
{
    if (start_browser(url))
        fputs("Opening the dashboard. If no browser appears, use this link:\n", stderr);
    else
        fputs("Open this link in a browser. It works once, within 5 minutes:\n", stderr);
}

static int open_dashboard(struct invocation *invocation)
{
    cJSON *params = cJSON_CreateObject();
    params_add_option(params, invocation, "role");

    cJSON *link;
    int exit_code = client_call(invocation->client, "auth.link", params, &link);
    if (exit_code != EXIT_OK)
        return exit_code;

    /* The address by which this client reached the daemon is one that works from this machine. */
    char url[1024];
    snprintf(url, sizeof url, "%s%s", client_url(invocation->client), json_text(link, "path"));
    cJSON_ReplaceItemInObject(link, "url", cJSON_CreateString(url));

    if (invocation->json) {
        print_json(link);
    } else {
        if (!option_given(invocation, "print"))
            offer_link(url);
        print_line(stdout, url);
    }
    cJSON_Delete(link);
    return EXIT_OK;
}

const struct command open_command = {
    .name = "open",
    .summary = "Open the dashboard in a browser, signed in",
    .run = open_dashboard,
    .options = COMMAND_OPTIONS(
        {.name = "print", .help = "only print the one-time link"},
        {.name = "role", .value = "ROLE", .help = "\"viewer\" for a browser that may only look"}),
};

static void print_tokens(const cJSON *tokens)
{
    struct text_table table;
    text_table_init(&table, "NAME\tROLE\tCREATED");
    const cJSON *token;
    cJSON_ArrayForEach (token, tokens) {
        text_table_add_text(&table, token, "name");
        text_table_add_text(&table, token, "role");
        text_table_add_time(&table, token, "created");
    }
    text_table_print(&table);
}

static int list_tokens(struct invocation *invocation)
{
    return client_show(invocation, "token.list", NULL, print_tokens);
}

static void print_secret(const cJSON *token)
{
    fputs("Keep this token now; it cannot be shown again.\n", stderr);
    print_line(stdout, json_text(token, "token"));
}

static int create_token(struct invocation *invocation)
{
    cJSON *params = json_object_with("name", invocation->argv[0]);
    params_add_option(params, invocation, "role");
    return client_show(invocation, "token.create", params, print_secret);
}

static int revoke_token(struct invocation *invocation)
{
    return client_show(invocation, "token.revoke", json_object_with("name", invocation->argv[0]), NULL);
}

const struct command tokens_command = {
    .name = "tokens",
    .summary = "List the tokens",
    .run = list_tokens,
};

const struct command tokens_create_command = {
    .name = "tokens create",
    .arguments = "NAME",
    .summary = "Make a token for a person or a script",
    .run = create_token,
    .min_args = 1,
    .max_args = 1,
    .options = COMMAND_OPTIONS(
        {.name = "role", .value = "ROLE", .help = "\"viewer\" (the default) or \"operator\""}),
    .details = "  (umask 077; perfusionctl tokens create anna --role operator > anna.token)\n",
};

const struct command tokens_revoke_command = {
    .name = "tokens revoke",
    .arguments = "NAME",
    .summary = "End a token, its connections and its browsers",
    .run = revoke_token,
    .min_args = 1,
    .max_args = 1,
};

static void print_audit(const cJSON *page)
{
    struct text_table table;
    text_table_init(&table, "TIME\tWHO\tACTION\tOUTCOME\tPARAMETERS");
    const cJSON *entry;
    cJSON_ArrayForEach (entry, json_member(page, "entries")) {
        text_table_add_time(&table, entry, "t");
        text_table_add_text(&table, entry, "who");
        text_table_add_text(&table, entry, "action");
        text_table_add_text(&table, entry, "outcome");
        text_table_add_member(&table, entry, "params");
    }
    text_table_print(&table);

    double next = json_number(page, "next");
    if (!isnan(next))
        printf("Older entries: --before %.0f\n", next);
}

static int list_audit(struct invocation *invocation)
{
    double limit = DEFAULT_AUDIT_LIMIT;
    double since_s = NAN;
    double before = NAN;
    if (!option_number(invocation, "limit", &limit))
        return EXIT_USAGE;
    if (!option_duration(invocation, "since", &since_s))
        return EXIT_USAGE;
    if (!option_number(invocation, "before", &before))
        return EXIT_USAGE;

    cJSON *params = cJSON_CreateObject();
    params_add_option(params, invocation, "who");
    params_add_option(params, invocation, "action");
    cJSON_AddNumberToObject(params, "limit", limit);
    if (!isnan(since_s))
        cJSON_AddNumberToObject(params, "from", fmax(0, (double)time(NULL) - since_s));
    params_add_number(params, "cursor", before);
    return client_show(invocation, "audit.list", params, print_audit);
}

const struct command audit_command = {
    .name = "audit",
    .summary = "Show who did what, newest first",
    .run = list_audit,
    .options = COMMAND_OPTIONS(
        {.name = "who", .value = "NAME", .help = "only this token's entries"},
        {.name = "action", .value = "ACTION", .help = "only this action, such as device.control"},
        {.name = "since", .value = "TIME", .help = "only the last 30m, 8h or 7d"},
        {.name = "limit", .value = "COUNT", .help = "at most this many, up to 1000 (default 50)"},
        {.name = "before", .value = "ID", .help = "the entries before this one"}),
};
