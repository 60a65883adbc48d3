#include "cli/transfers/progress.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/json.h"
#include "cli/output.h"

enum { REDRAW_MS = 500 };

void query_set(cJSON *query, const char *key, const char *value)
{
    cJSON_DeleteItemFromObjectCaseSensitive(query, key);
    cJSON_AddStringToObject(query, key, value);
}

static bool is_parameter(const struct command_option *option, const char *const *left_out)
{
    while (*left_out && strcmp(*left_out, option->name) != 0)
        left_out++;
    return !*left_out;
}

cJSON *query_from_options(const struct invocation *invocation, const char *const *left_out)
{
    cJSON *query = cJSON_CreateObject();
    for (const struct command_option *option = invocation->command->options; option->name; option++) {
        if (!option_given(invocation, option->name) || !is_parameter(option, left_out))
            continue;
        char key[32];
        snprintf(key, sizeof key, "%s", option->name);
        for (char *dash = key; (dash = strchr(dash, '-'));)
            *dash = '_';
        query_set(query, key, option->value ? option_text(invocation, option->name) : "true");
    }
    return query;
}

cJSON *follower_look_up(struct follower *follower)
{
    cJSON *list = NULL, *found = NULL, *transfer;
    if (client_try(follower->client, "transfer.list", NULL, &list) != EXIT_OK)
        return NULL;
    cJSON_ArrayForEach (transfer, list) {
        if (json_text_is(transfer, "tag", follower->tag))
            found = transfer;
    }
    cJSON_DetachItemViaPointer(list, found);
    cJSON_Delete(list);
    return found;
}

static void draw_progress(void *data, uint64_t done, uint64_t total)
{
    struct follower *follower = data;
    if (monotonic_ms() < follower->due_ms)
        return;
    cJSON *transfer = done < total ? NULL : follower_look_up(follower);
    double share = transfer ? json_number(transfer, "progress") : total ? (double)done / (double)total : 0;
    fputs("\r\033[K", stderr);
    print_text(stderr, follower->name);
    fprintf(stderr, ": %s %.0f %%", transfer ? json_text(transfer, "state") : "copying", 100 * share);
    cJSON_Delete(transfer);
    follower->line_is_drawn = true;
    follower->due_ms = monotonic_ms() + REDRAW_MS;
}

void follower_start(struct follower *follower, struct transfer *transfer, cJSON *query)
{
    static unsigned count;
    snprintf(follower->tag, sizeof follower->tag, "perfusionctl-%d-%lld-%u", (int)getpid(),
             (long long)monotonic_ms(), ++count);
    query_set(query, "tag", follower->tag);
    follower->due_ms = monotonic_ms() + REDRAW_MS;
    transfer->query = query;
    transfer->data = follower;
    transfer->progress = isatty(STDERR_FILENO) ? draw_progress : NULL;
}

void follower_stop(struct follower *follower)
{
    if (follower->line_is_drawn)
        fputs("\r\033[K", stderr);
    follower->line_is_drawn = false;
}

void print_notes(const char *name, const cJSON *notes)
{
    const cJSON *note;
    cJSON_ArrayForEach (note, notes)
        command_fail(EXIT_OK, "%s: note: %s", name, cJSON_IsString(note) ? note->valuestring : "");
}
