/* One WebSocket client: its handshake, its requests, and the writing of its queue. */
#include "api/server/request.h"

/* A single board's frames each go out at once. Beyond this rate of writes, messages wait for a moment and
 * share one, because a write costs far more than a message. */
enum { EAGER_WRITES_PER_SECOND = 1200, EAGER_WRITE_BURST = 32, GATHER_MS = 2 };

static const struct refusal wrong_path = {
    .status = 404,
    .reason = "not_found",
    .message = "The WebSocket is at /api.",
};
static const struct refusal too_many = {
    .status = 503,
    .reason = "too_many_connections",
    .message = "256 WebSockets are open already; close one and try again.",
};

int websocket_confirm(struct connection *connection)
{
    struct server *server = connection->server;
    char path[NAME_SIZE];
    const struct refusal *refusal = admit(connection, ROLE_VIEWER, true);
    if (!refusal && strcmp(connection_header(connection, WSI_TOKEN_GET_URI, path, sizeof path), "/api") != 0)
        refusal = &wrong_path;
    if (!refusal && server->stats.websockets >= MAX_WEBSOCKETS)
        refusal = &too_many;
    if (refusal) {
        response_refuse_upgrade(connection, refusal);
        return -1;
    }
    /* A browser wants one of its offers back, and libwebsockets answers only with a protocol's name. It
     * finishes the handshake within this turn, so one protocol can take the first offer's name for now. */
    connection_header(connection, WSI_TOKEN_PROTOCOL, server->subprotocol, sizeof server->subprotocol);
    server->subprotocol[strcspn(server->subprotocol, ", ")] = '\0';
    return 0;
}

void websocket_opened(struct connection *connection)
{
    struct server *server = connection->server;
    explicit_bzero(server->subprotocol, sizeof server->subprotocol);
    connection->websocket = true;
    TAILQ_INSERT_TAIL(&server->websockets, connection, among_websockets);
    server->stats.websockets++;
}

void websocket_closed(struct connection *connection)
{
    TAILQ_REMOVE(&connection->server->websockets, connection, among_websockets);
    connection->server->stats.websockets--;
    queue_clear(&connection->queue);
    subscription_clear(&connection->subscription);
    buffer_free(&connection->incoming);
}

void websocket_close(struct connection *connection, int code)
{
    unsigned char close_frame[] = {0x88, 2, (unsigned char)(code >> 8), (unsigned char)code};
    connection_write(connection, close_frame, sizeof close_frame);
    connection_drop(connection);
    queue_clear(&connection->queue);
}

/* Unread samples never pause a client: it must still be able to stop a laser. */
static void regulate(struct connection *connection)
{
    bool busy = connection->pending_requests >= MAX_PENDING_REQUESTS ||
                connection->queue.reply_bytes >= REPLY_PAUSE_BYTES;
    connection_pause(connection, busy && !connection->closing);
}

void websocket_flush(struct connection *connection)
{
    struct server *server = connection->server;
    struct buffer *out = &server->outgoing;
    connection->gathering = false;
    if (connection->closing)
        return;
    while (connection->queue.count > 0 && !lws_partial_buffered(connection->wsi) && !connection->closing) {
        out->length = 0;
        server->stats.sent_messages += queue_take(&connection->queue, out, WRITE_BYTES);
        connection_write(connection, out->data, out->length);
    }
    if (out->capacity > 4 * WRITE_BYTES)
        buffer_free(out);
    if (connection->queue.count > 0 || lws_partial_buffered(connection->wsi)) {
        lws_callback_on_writable(connection->wsi);
        watch_stalled(server);
    }
    regulate(connection);
}

static void flush_gathered(uv_timer_t *timer)
{
    struct server *server = timer->data;
    struct connection *connection;
    TAILQ_FOREACH (connection, &server->websockets, among_websockets) {
        if (connection->gathering)
            websocket_flush(connection);
    }
}

void websocket_send_soon(struct connection *connection)
{
    struct server *server = connection->server;
    if (lws_partial_buffered(connection->wsi))
        return; /* the socket is full, and we are called when it is not */
    if (connection->queue.notification_bytes >= WRITE_BYTES ||
        (!connection->gathering && rate_take(&connection->write_rate, uv_now(server->loop),
                                             EAGER_WRITES_PER_SECOND, EAGER_WRITE_BURST))) {
        websocket_flush(connection);
        return;
    }
    connection->gathering = true;
    if (!uv_is_active((uv_handle_t *)&server->gather_timer))
        uv_timer_start(&server->gather_timer, flush_gathered, GATHER_MS, 0);
}

static void on_reply(void *data, const char *reply, size_t length)
{
    struct connection *connection = data;
    connection->pending_requests--;
    if (connection->wsi && !connection->closing) {
        if (length > 0) {
            struct frame *frame = frame_new_reply(reply, length);
            queue_add_reply(&connection->queue, frame);
            frame_release(frame);
        }
        websocket_flush(connection);
        if (lws_partial_buffered(connection->wsi))
            shed_unread_replies(connection->server);
    }
    connection_release(connection);
}

int websocket_receive(struct connection *connection, const char *bytes, size_t length)
{
    struct buffer *incoming = &connection->incoming;
    connection->unread_checks = 0;
    if (connection->closing)
        return -1;
    if (incoming->length + length > MAX_REQUEST_BYTES) {
        static unsigned char why[] = "A message holds at most 1 MiB.";
        lws_close_reason(connection->wsi, LWS_CLOSE_STATUS_MESSAGE_TOO_LARGE, why, sizeof why - 1);
        connection->closing = true;
        return -1;
    }
    buffer_add(incoming, bytes, length);
    if (!lws_is_final_fragment(connection->wsi))
        return 0;
    struct server *server = connection->server;
    struct rpc_peer peer = {
        .caller = connection->caller,
        .websocket = true,
        .rate = &connection->call_rate,
        .now_ms = uv_now(server->loop),
        .done = on_reply,
        .data = connection,
    };
    connection->pending_requests++;
    connection->dispatching = true;
    rpc_dispatch(&server->rpc, &peer, incoming->data, incoming->length);
    connection->dispatching = false;
    if (connection->dismissed)
        websocket_close(connection, CLOSE_POLICY);
    buffer_free(incoming);
    regulate(connection);
    return 0;
}
