/* One HTTP request and its answer, as the files of this folder share it. */
#pragma once

#include "api/server/chunked.h"
#include "api/server/internal.h"

/* Lives until the connection, the handler and the worker have all let go of it. */
struct upload {
    http_received_cb *done; /* set while http_receive() is at work */
    http_room_cb *has_room;
    void *data;
    int fd, status;
    uv_work_t work;
    struct buffer writing; /* with `write_status`, the worker's while it runs */
    int write_status;
};

struct http_request {
    struct server *server;
    struct connection *connection; /* NULL once the client has left or the answer is out */
    bool with_handler, with_worker;
    uv_fs_t file_operation;

    const struct http_route *route;
    void *context;
    char path[NAME_SIZE];
    cJSON *params;
    struct caller caller;
    bool head, audited;
    void (*gone)(void *data);
    void *gone_data;
    struct socket_watch *socket_watch;

    bool chunked, expects_continue, body_done;
    int repeated_ends;
    struct chunked decoder;
    uint64_t declared_bytes, received_bytes;
    struct buffer body;
    struct upload upload;

    bool answered, close_after;
    struct buffer headers, unsent;
    size_t sent_bytes; /* of `unsent` */
    int file;          /* being sent, or -1 */
    int64_t file_offset, file_size;
};

/* request.c. The functions that return int are called by libwebsockets: -1 closes the connection. */
struct http_request *request_new(struct connection *connection);
int request_begin(struct connection *connection, const char *path);
int request_body(struct http_request *request, char *bytes, size_t length);
int request_body_ended(struct http_request *request);
void request_ask_for_body(struct http_request *request);
/* Lets the answer go out without waiting for the rest of the body. */
void request_give_up_on_body(struct http_request *request);
void request_abandon(struct http_request *request);
void request_release(struct http_request *request);

/* routes.c */
void http_register_own_routes(struct server *server);
/* Sets the request's route and its path's parameters. */
void route_request(struct http_request *request, const char *method);

/* response.c */
void response_refuse_upgrade(struct connection *connection, const struct refusal *refusal);

/* upload.c: writes what has arrived, and reports when nothing more will. */
void upload_advance(struct http_request *request);

/* sender.c: call once the request is both answered and read. */
void sender_start(struct http_request *request);

/* socket_watch.c. A new watch replaces the last; the handle's data is the request. */
bool socket_watch_start(struct http_request *request, int events, uv_poll_cb callback);
void socket_watch_stop(struct http_request *request);

/* static_files.c */
http_handler serve_static_file;
