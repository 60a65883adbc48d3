/* What the user sees of an upload or a download: a progress line on a terminal, and the daemon's notes. */
#pragma once

#include "cli/client.h"

struct progress {
    struct client *client;
    const char *name; /* what the line calls the file */
    char tag[48];     /* tells this transfer from others in transfer.list */
    bool line_is_drawn;
    int64_t due_ms; /* of the next drawing */
};

/* Gives the transfer this query with a tag added, and has it report its progress. */
void progress_start(struct progress *progress, struct transfer *transfer, cJSON *query);
void progress_stop(struct progress *progress);
/* The transfer as transfer.list has it, or NULL. The caller frees it. */
cJSON *progress_find_transfer(const struct progress *progress);

void print_notes(const char *name, const cJSON *notes);
