/* HTTP routes beside the JSON-RPC endpoint: downloads, uploads, metrics. Host, Origin, token and role are
 * checked before a handler runs. Everything belongs to the loop's thread. */
#pragma once

#include <cjson/cJSON.h>
#include <stddef.h>

#include "api/rpc/caller.h"
#include "protocol/time_units.h"

struct server;
struct http_request;

/* Must end the request exactly once, at once or later, by http_reply*(), http_send_file() or http_fail().
 * The request stays valid until then, also when the client has gone or the server was closed. */
typedef void http_handler(struct http_request *request, void *context);

struct http_route {
    const char *method; /* "GET", which serves HEAD too, or "POST" */
    const char *path;   /* a segment in braces matches any one: "/api/sessions/{id}/export" */
    const char *summary;
    enum role role;
    http_handler *handler;
    const char *audit; /* the action's name in the audit trail, or NULL */
    /* Above 0, the handler runs as soon as the headers are in, and takes a body of up to this many bytes
     * with http_receive(). Otherwise it runs once the body, of at most 1 MiB, is in memory. */
    uint64_t max_upload;
};

/* `routes` ends with {0} and outlives the server. */
void http_register(struct server *server, const struct http_route *routes, void *context);

/* A segment of the path by its name in braces, or a query parameter, decoded. NULL where left out. */
const char *http_param(const struct http_request *request, const char *name);
/* All of those, as an object of strings. */
const cJSON *http_params(const struct http_request *request);
const struct caller *http_caller(const struct http_request *request);
/* The length that the client announced for the body; 0 if it comes in chunks. */
uint64_t http_declared_length(const struct http_request *request);

/* Writes the body to the regular file `fd`, on a worker, then calls `done` once: with 0, -ECONNRESET (the
 * client left), -EFBIG, or the write's error. The descriptor stays the caller's, who then ends the request.
 * `has_room`, unless NULL, is asked on the worker before each write; its no ends the upload with -ENOSPC. */
typedef bool http_room_cb(int fd, uint64_t bytes);
typedef void http_received_cb(struct http_request *request, int status, void *data);
void http_receive(struct http_request *request, int fd, http_room_cb *has_room, http_received_cb *done,
                  void *data);

/* Calls `gone` if the client leaves before the request is ended, which must still be done. */
void http_on_gone(struct http_request *request, void (*gone)(void *data), void *data);

/* Adds a header to the answer. Control characters in the value become spaces. */
void http_add_header(struct http_request *request, const char *name, const char *value);

enum { COOKIE_LIFE_S = 365 * S_PER_DAY };

/* Sets the cookie that the guard is later asked about. */
void http_set_cookie(struct http_request *request, const char *value);

/* Copies the body. */
void http_reply(struct http_request *request, int status, const char *type, const void *body, size_t length);
/* Takes `json`. */
void http_reply_json(struct http_request *request, int status, cJSON *json);
/* Sends the whole regular file `fd` (it may be unlinked) with status 200, reading on a worker, and closes
 * it. With a `filename` the browser saves it under that name. */
void http_send_file(struct http_request *request, int fd, const char *type, const char *filename);
/* Answers {"error": {"code", "message", "data": {"reason"}}}, like a failed call. */
void http_fail(struct http_request *request, int status, const char *reason, const char *format, ...)
    __attribute__((format(printf, 4, 5)));
