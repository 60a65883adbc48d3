/* One HTTP request and its answer, as the files of this folder share it. */
#pragma once

#include "api/server/chunked.h"
#include "api/server/internal.h"

/* A body on its way into a file. */
struct upload {
    http_received_cb *done; /* set while http_receive() is at work */
    http_room_cb *has_room;
    void *data;
    int fd;
    int status; /* 0, or the negative errno that ends it */
    uv_work_t work;
    struct buffer writing; /* with `write_status`, the worker's while it runs */
    int write_status;
};

/* Lives until the connection, the handler and the worker have all let go of it. */
struct http_request {
    struct server *server;
    struct connection *connection; /* NULL once the client has left or the answer is out */
    bool held_by_handler, held_by_worker;
    uv_fs_t file_operation;

    /* What was asked, and by whom. */
    const struct http_route *route;
    void *context;                   /* the route's */
    char allowed_methods[NAME_SIZE]; /* a list, where the path is known only with other methods */
    char path[NAME_SIZE];
    cJSON *params;
    struct caller caller;
    bool head;    /* the answer has no body */
    bool audited; /* its outcome is still to enter the audit trail */
    void (*gone)(void *data);
    void *gone_data;
    struct socket_watch *socket_watch;

    /* Its body. */
    bool chunked;
    bool expects_continue; /* the client waits for "100 Continue" */
    bool body_done;        /* no more of it is read */
    int repeated_ends;     /* see request_body_ended() */
    struct chunked decoder;
    uint64_t declared_bytes, received_bytes;
    struct buffer body;
    struct upload upload;

    /* Its answer. */
    bool answered;
    bool close_after;
    struct buffer headers; /* the handler's own */
    struct buffer unsent;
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
void request_skip_body(struct http_request *request);
/* Parts the request from its connection, because the client has left or the answer is out. */
void request_detach(struct http_request *request);
/* Frees it, unless one of the three still holds it. */
void request_release(struct http_request *request);

/* routes.c */
void http_register_own_routes(struct server *server);
/* Sets the request's route and its path's parameters. */
void route_request(struct http_request *request, const char *method);

/* response.c */
void response_refuse(struct http_request *request, const struct refusal *refusal);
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
