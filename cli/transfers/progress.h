/* What `import` and `export` share: a query made of their options, and a transfer's progress and notes. */
#pragma once

#include "cli/client.h"
#include "cli/command.h"

struct follower {
    struct client *client;
    const char *name; /* what the progress line calls the file */
    char tag[48];
    bool line_is_drawn;
    int64_t due_ms;
};

/* Every option that was given but those named, as parameters: --time-unit ms becomes time_unit=ms. */
cJSON *query_from_options(const struct invocation *invocation, const char *const *left_out);
/* Replaces what the query has. */
void query_set(cJSON *query, const char *key, const char *value);

/* Tags the query, and has the transfer report to the follower. */
void follower_start(struct follower *follower, struct transfer *transfer, cJSON *query);
void follower_stop(struct follower *follower);
/* The transfer as transfer.list has it, or NULL. The caller frees it. */
cJSON *follower_look_up(struct follower *follower);
void print_notes(const char *name, const cJSON *notes);
