/* `open`, `tokens` and `audit`. */
#include <fcntl.h>
#include <math.h>
#include <spawn.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "base/json.h"
#include "cli/client.h"
#include "cli/command_table.h"
#include "cli/output.h"
#include "cli/params.h"

static bool start_browser(char *url)
{
    if (!getenv("DISPLAY") && !getenv("WAYLAND_DISPLAY") && !getenv("BROWSER"))
        return false;
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
    posix_spawn_file_actions_adddup2(&actions, STDOUT_FILENO, STDERR_FILENO);
    pid_t child;
    int status = posix_spawnp(&child, "xdg-open", &actions, NULL, (char *[]){"xdg-open", url, NULL}, environ);
    posix_spawn_file_actions_destroy(&actions);
    return status == 0;
}

static int open_dashboard(struct invocation *invocation)
{
    cJSON *params = cJSON_CreateObject(), *link;
    add_option(invocation, "role", params, "role");
    int code = client_call(invocation->client, "auth.link", params, &link);
    if (code != EXIT_OK)
        return code;
    char url[1024];
    snprintf(url, sizeof url, "%s%s", client_url(invocation->client), json_text(link, "path"));
    cJSON_ReplaceItemInObject(link, "url", cJSON_CreateString(url));
    if (invocation->json) {
        print_json(link);
    } else {
        if (!option_given(invocation, "print"))
            fputs(start_browser(url) ? "Opening the dashboard. If no browser appears, use this link:\n"
                                     : "Open this link in a browser. It works once, within 5 minutes:\n",
                  stderr);
        print_text(stdout, url);
        putchar('\n');
    }
    cJSON_Delete(link);
    return EXIT_OK;
}

const struct command open_command = {
    .name = "open",
    .arguments = "",
    .summary = "Open the dashboard in a browser, signed in",
    .run = open_dashboard,
    .options = COMMAND_OPTIONS(
        {.name = "print", .value = NULL, .help = "only print the one-time link"},
        {.name = "role", .value = "ROLE", .help = "\"viewer\" for a browser that may only look"}),
};

static void print_tokens(const cJSON *tokens)
{
    struct text_table table;
    text_table_init(&table, "NAME\tROLE\tCREATED");
    const cJSON *token;
    cJSON_ArrayForEach (token, tokens) {
        char created[TIME_TEXT_SIZE];
        text_table_add(&table, "%s", json_text(token, "name"));
        text_table_add(&table, "%s", json_text(token, "role"));
        text_table_add(&table, "%s", format_time(json_number(token, "created"), created));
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
    print_text(stdout, json_text(token, "token"));
    putchar('\n');
}

static int create_token(struct invocation *invocation)
{
    cJSON *params = json_object_with("name", invocation->argv[0]);
    add_option(invocation, "role", params, "role");
    return client_show(invocation, "token.create", params, print_secret);
}

static int revoke_token(struct invocation *invocation)
{
    return client_show(invocation, "token.revoke", json_object_with("name", invocation->argv[0]), NULL);
}

const struct command tokens_command = {
    .name = "tokens",
    .arguments = "",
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
    const cJSON *entry, *entries = cJSON_GetObjectItem(page, "entries");
    cJSON_ArrayForEach (entry, entries) {
        char time_text[TIME_TEXT_SIZE];
        text_table_add(&table, "%s", format_time(json_number(entry, "t"), time_text));
        text_table_add(&table, "%s", json_text(entry, "who"));
        text_table_add(&table, "%s", json_text(entry, "action"));
        text_table_add(&table, "%s", json_text(entry, "outcome"));
        text_table_add_json(&table, cJSON_GetObjectItem(entry, "params"));
    }
    text_table_print(&table);
    if (!isnan(json_number(page, "next")))
        printf("Older entries: --before %.0f\n", json_number(page, "next"));
}

static int list_audit(struct invocation *invocation)
{
    double limit = 50, since_s = NAN, before = NAN;
    if (!option_number(invocation, "limit", &limit) || !option_duration(invocation, "since", &since_s) ||
        !option_number(invocation, "before", &before))
        return EXIT_USAGE;
    cJSON *params = cJSON_CreateObject();
    add_option(invocation, "who", params, "who");
    add_option(invocation, "action", params, "action");
    cJSON_AddNumberToObject(params, "limit", limit);
    if (!isnan(since_s))
        cJSON_AddNumberToObject(params, "from", fmax(0, (double)time(NULL) - since_s));
    if (!isnan(before))
        cJSON_AddNumberToObject(params, "cursor", before);
    return client_show(invocation, "audit.list", params, print_audit);
}

const struct command audit_command = {
    .name = "audit",
    .arguments = "",
    .summary = "Show who did what, newest first",
    .run = list_audit,
    .options = COMMAND_OPTIONS(
        {.name = "who", .value = "NAME", .help = "only this token's entries"},
        {.name = "action", .value = "ACTION", .help = "only this action, such as device.control"},
        {.name = "since", .value = "TIME", .help = "only the last 30m, 8h or 7d"},
        {.name = "limit", .value = "COUNT", .help = "at most this many, up to 1000 (default 50)"},
        {.name = "before", .value = "ID", .help = "the entries before this one"}),
};
