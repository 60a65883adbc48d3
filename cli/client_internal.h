/* The client's state, as its calls, transfers and WebSocket share it. */
#pragma once

#include <curl/curl.h>

#include "base/buffer.h"
#include "cli/client.h"
#include "cli/command.h"
#include "cli/locate.h"

enum http_status {
    HTTP_SWITCHING_PROTOCOLS = 101,
    HTTP_OK = 200,
    HTTP_MULTIPLE_CHOICES = 300, /* the first status that is no success */
    HTTP_BAD_REQUEST = 400,      /* the first that is an error */
    HTTP_UNAUTHORIZED = 401,
};

struct client {
    const char *given_url, *token_file, *ca_file;
    struct location location;
    struct curl_slist *headers; /* NULL until the daemon is located */
    CURL *calls;                /* NULL until the first call */

    long call_limit_s; /* 0 for none */
    bool has_reached_daemon;

    CURL *socket; /* the WebSocket */
    struct buffer received;
    size_t consumed; /* the bytes at the start of `received` that have been dealt with */
    cJSON *early;    /* notifications that came before the reply to `subscribe` */

    /* The last failure. */
    int exit_code;
    struct problem problem;
    char reason[64]; /* the problem's, which may have come from the daemon */
    char curl_error[CURL_ERROR_SIZE];
};

/* These note a failure for client_report(), and return its exit code. */
int client_fail(struct client *client, int exit_code, const char *reason, const char *format, ...)
    __attribute__((format(printf, 4, 5)));
int client_fail_transport(struct client *client, CURLcode code);
/* `answer` is an object with an `error`, or anything else that came with a status other than 200. */
int client_fail_answer(struct client *client, const cJSON *answer, long http_status);

/* Returns an exit code, and on EXIT_OK a handle for `path` with the token and the trusted certificate. */
int client_open_handle(struct client *client, const char *path, CURL **handle);
/* The status of the handle's last answer, or 0. */
long client_http_status(CURL *curl);
/* Takes `params`. The caller frees the text. */
char *client_request_text(const char *method, cJSON *params);
