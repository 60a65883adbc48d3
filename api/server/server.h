/* The HTTP and WebSocket server: libwebsockets on the caller's libuv loop. Modules add methods through
 * server_rpc() and api/rpc/rpc.h, and routes through api/server/http.h. Everything belongs to the loop's
 * thread. */
#pragma once

#include <uv.h>

#include "api/rpc/guard.h"
#include "api/rpc/rpc.h"

struct server;

/* The strings are borrowed until server_free(). NULL or empty means "not set". */
struct server_config {
    const char *host;
    int port; /* 0 picks a free one */
    const char *tls_cert, *tls_key;
    const char *allowed_hosts;   /* further names that Host may carry, separated by commas or spaces */
    const char *allowed_origins; /* other pages that may call with a token, likewise */
    bool allow_insecure;         /* listen beyond loopback without TLS */
    const char *web_root;        /* the dashboard's files */
};

struct server_stats {
    size_t connections, websockets, queued_bytes;
    uint64_t calls, call_errors, http_requests, refused_requests, evicted_connections;
    uint64_t sent_messages, sent_bytes, dropped_messages, dropped_samples;
};

/* The life cycle: new, register, listen, close, let the loop run dry, free. */
struct server *server_new(uv_loop_t *loop, const struct server_config *config);
bool server_listen(struct server *server, struct problem *problem);
void server_close(struct server *server);
void server_free(struct server *server);

struct rpc *server_rpc(struct server *server);
/* Without a guard nobody is let in. */
void server_set_guard(struct server *server, const struct guard *guard);
/* What /healthz tells anyone: NULL for "ok", or a word that outlives the server. */
void server_set_fault(struct server *server, const char *fault);
/* Where a program on this machine reaches it: "http://127.0.0.1:8470". */
const char *server_url(const struct server *server);
/* Reads the certificate and key again. After a failure the old ones stay in use. */
bool server_reload_tls(struct server *server, struct problem *problem);
enum { SERVER_KEY_PIN_SIZE = 64 };
/* The hash of the certificate's public key, as curl's --pinnedpubkey takes it. False without TLS. */
bool server_key_pin(const struct server *server, char pin[SERVER_KEY_PIN_SIZE]);
struct server_stats server_stats(const struct server *server);

/* Sends a notification to every WebSocket client. Takes `params`. */
void server_notify(struct server *server, const char *method, cJSON *params);

/* Whether any client subscribes to this stream: ask before encoding. */
bool server_wants_samples(const struct server *server, const char *device, const char *stream);

struct samples_message {
    const char *device, *stream;
    size_t count; /* these three go into `dropped` for a client that misses the message */
    int64_t first_us, last_us;
    const char *params; /* the notification's params as JSON text: {"device":...,"values":{...}} */
    size_t length;
};

/* Copies the text once, and shares that copy among the subscribers. */
void server_publish_samples(struct server *server, const struct samples_message *samples);

/* How full the fullest subscriber's queue is, from 0 to 1. At 1 it loses messages. */
double server_backlog(const struct server *server);

/* Closes the connections of a token, or with a `browser_id` other than 0 only those of that browser. */
void server_disconnect(struct server *server, int64_t token_id, int64_t browser_id);
