/* The server and its connections, as the files of this folder share them. */
#pragma once

#include <libwebsockets.h>
#include <sys/queue.h>

#include "api/rpc/bounds.h"
#include "api/rpc/dispatch.h"
#include "api/server/http.h"
#include "api/server/queue.h"
#include "api/server/server.h"
#include "api/server/subscription.h"
#include "base/buffer.h"

enum { WRITE_BYTES = 128 * KIB, NAME_SIZE = 320 };

/* Lives until its socket is gone and its last call has ended. */
struct connection {
    struct server *server;
    struct lws *wsi;                /* NULL once closed */
    TAILQ_ENTRY(connection) by_age; /* the least recently used first */
    bool closing, paused;
    bool trusted;                /* it has shown a valid token */
    bool dispatching, dismissed; /* a call that ends its own credentials is answered first */
    struct caller caller;
    struct rate call_rate;
    size_t last_write_bytes;

    struct http_request *request;

    bool websocket;
    TAILQ_ENTRY(connection) among_websockets;
    struct buffer incoming;
    size_t pending_requests;
    struct queue queue;
    struct rate write_rate;
    bool gathering;    /* waits for the server's gather timer */
    int unread_checks; /* see watch_stalled() */
    struct subscription subscription;
};

struct route_table {
    struct route_table *next;
    const struct http_route *routes;
    void *context;
};

struct server {
    uv_loop_t *loop;
    struct server_config config;
    struct guard guard;
    struct server_stats stats;
    const char *fault;
    struct rpc rpc;
    struct route_table *route_tables;

    int listen_fd, port;
    size_t max_connections;
    bool loopback, closed;
    char url[NAME_SIZE], cookie_name[32];
    uv_poll_t listener;
    uv_timer_t accept_retry, gather_timer, stall_timer;

    struct lws_context *context;
    struct lws_vhost *vhost;
    struct lws_protocols protocols[3];
    char subprotocol[128]; /* the name of protocols[1], see websocket_confirm() */
    SSL_CTX *tls;

    TAILQ_HEAD(, connection) connections, websockets;
    struct buffer outgoing; /* scratch for one write */
};

static inline bool is_set(const char *text)
{
    return text && *text;
}

/* listener.c */
int listener_open(struct server *server, struct problem *problem);
void listener_close(struct server *server);

/* connection.c */
void connection_adopt(struct server *server, int fd);
int connection_callback(struct lws *wsi, enum lws_callback_reasons reason, void *user, void *in, size_t size);
void connection_touch(struct connection *connection);
void connection_pause(struct connection *connection, bool paused);
/* These two may be called anywhere: libwebsockets sees the hang-up in a later turn of the loop. */
void connection_drop(struct connection *connection);
void connection_write(struct connection *connection, void *bytes, size_t length);
void connection_release(struct connection *connection);
/* Copies a header; "" where it is missing. One that does not fit becomes "?", which matches nothing. */
const char *connection_header(const struct connection *connection, enum lws_token_indexes header, char *text,
                              size_t size);

/* stalled.c */
void shed_unread_replies(struct server *server);
/* Call when a WebSocket's socket is full. */
void watch_stalled(struct server *server);

/* tls.c */
int tls_check_files(const struct server_config *config, struct problem *problem);

/* admission.c */
struct refusal {
    int status;
    const char *reason, *message;
};
/* NULL where the request may go on, and then connection->caller says who it is. */
const struct refusal *admit(struct connection *connection, enum role needed, bool websocket);
/* Whether the request comes from another page that the settings allow, whose origin is copied. */
bool is_allowed_foreign_origin(const struct connection *connection, char origin[NAME_SIZE]);

/* websocket.c */
enum { CLOSE_GOING_AWAY = 1001, CLOSE_POLICY = 1008 };
void websocket_register_methods(struct server *server);
int websocket_confirm(struct connection *connection);
void websocket_opened(struct connection *connection);
int websocket_receive(struct connection *connection, const char *bytes, size_t length);
void websocket_flush(struct connection *connection);
void websocket_close(struct connection *connection, int code);
void websocket_closed(struct connection *connection);
/* Sends what was just queued: at once, or with the next messages if the client gets many. */
void websocket_send_soon(struct connection *connection);
