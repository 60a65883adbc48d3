/* perfusionctl's blocking client of the daemon. Each function returns an exit code of cli/command.h and,
 * unless it says otherwise, has already told the user of a failure. */
#pragma once

#include <cjson/cJSON.h>
#include <stdbool.h>
#include <stdint.h>

struct client;
struct invocation;

/* Each may be NULL. Nothing is looked for or opened before the first use. */
struct client *client_new(const char *url, const char *token_file, const char *ca_file);
void client_free(struct client *client);

/* Takes `params`, which may be NULL. On EXIT_OK the caller frees *result; `result` may be NULL. */
int client_call(struct client *client, const char *method, cJSON *params, cJSON **result);
/* Calls a method page after page, until the list `key` is whole or has `limit` entries. The result is the
 * first answer, with all pages in that list. Takes `params`. The caller frees *result, also after a failure.
 */
int client_call_pages(struct client *client, const char *method, cJSON *params, const char *key, double limit,
                      cJSON **result);
/* Calls, and hands the result to command_print(). */
int client_show(const struct invocation *invocation, const char *method, cJSON *params,
                void (*print)(const cJSON *result));
/* Like client_call(), but prints nothing. The caller may use client_reason() and client_report(). */
int client_try(struct client *client, const char *method, cJSON *params, cJSON **result);
/* The same, but a daemon that has not answered within this time counts as unreachable. */
int client_try_within(struct client *client, int limit_s, const char *method, cJSON *params, cJSON **result);
/* The last failure's `data.reason`, and its cause and remedy in words. */
const char *client_reason(const struct client *client);
const char *client_message(const struct client *client);
/* Prints the last failure and returns its exit code. */
int client_report(const struct client *client);

/* Opens the WebSocket. Takes `subscription`, the parameters of `subscribe`; with NULL, every notification
 * but `samples` arrives. */
int client_listen(struct client *client, cJSON *subscription);
/* Waits for a notification, {"method", "params"}, which the caller frees. It is NULL, with EXIT_OK, after
 * the time-out or an interrupt. */
int client_next(struct client *client, int timeout_ms, cJSON **notification);

struct transfer {
    const char *path;   /* "/api/sessions/3/export" */
    const cJSON *query; /* an object of strings, numbers and booleans, or NULL */
    int fd;             /* written by a download, and only with a successful answer; read by an upload */
    /* Optional. Called at least once a second, also while waiting; `total` is 0 while not known. It may
     * make calls on the same client. */
    void (*progress)(void *data, uint64_t done, uint64_t total);
    void *data;
    char filename[256]; /* set by a download: the name that the daemon suggests, with no folder */
};

int client_download(struct client *client, struct transfer *transfer);
/* POSTs the file. On EXIT_OK the caller frees *answer, the JSON that came back. */
int client_upload(struct client *client, struct transfer *transfer, cJSON **answer);

/* Whether the daemon answered the latest call, and took its token. */
bool client_has_reached_daemon(const struct client *client);
/* The daemon's address, "http://127.0.0.1:8470", once a call has been made. */
const char *client_url(const struct client *client);
