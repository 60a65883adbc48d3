#include "cli/transfers/progress.h"

#include <stdio.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/json.h"
#include "cli/command.h"
#include "cli/output.h"
#include "cli/transfers/query.h"

enum { REDRAW_MS = 500 }; /* also the wait before the first line, so that a quick transfer shows none */

cJSON *progress_find_transfer(const struct progress *progress)
{
    cJSON *list;
    if (client_try(progress->client, "transfer.list", NULL, &list) != EXIT_OK)
        return NULL;

    cJSON *found = NULL;
    cJSON *transfer;
    cJSON_ArrayForEach (transfer, list) {
        if (json_text_is(transfer, "tag", progress->tag))
            found = transfer;
    }

    cJSON_DetachItemViaPointer(list, found);
    cJSON_Delete(list);
    return found;
}

static void draw_progress(void *data, uint64_t done, uint64_t total)
{
    struct progress *progress = data;
    if (monotonic_ms() < progress->due_ms)
        return;

    /* Before a download's bytes and after an upload's, the daemon is at work, and knows how far it is. */
    cJSON *transfer = NULL;
    bool is_copying = done < total;
    if (!is_copying)
        transfer = progress_find_transfer(progress);

    const char *state = "copying";
    double share = 0;
    if (transfer) {
        state = json_text(transfer, "state");
        share = json_number(transfer, "progress");
    } else if (total > 0) {
        share = (double)done / (double)total;
    }

    fputs(ERASE_LINE, stderr);
    print_text(stderr, progress->name);
    fprintf(stderr, ": %s %.0f %%", state, 100 * share);
    cJSON_Delete(transfer);

    progress->line_is_drawn = true;
    progress->due_ms = monotonic_ms() + REDRAW_MS;
}

void progress_start(struct progress *progress, struct transfer *transfer, cJSON *query)
{
    static unsigned count;
    count++;
    snprintf(progress->tag, sizeof progress->tag, "perfusionctl-%d-%lld-%u", (int)getpid(),
             (long long)monotonic_ms(), count);
    query_set(query, "tag", progress->tag);
    progress->due_ms = monotonic_ms() + REDRAW_MS;

    transfer->query = query;
    transfer->data = progress;
    transfer->progress = isatty(STDERR_FILENO) ? draw_progress : NULL;
}

void progress_stop(struct progress *progress)
{
    if (progress->line_is_drawn)
        fputs(ERASE_LINE, stderr);
    progress->line_is_drawn = false;
}

void print_notes(const char *name, const cJSON *notes)
{
    const cJSON *note;
    cJSON_ArrayForEach (note, notes)
        command_warn("%s: note: %s", name, cJSON_IsString(note) ? note->valuestring : "");
}
