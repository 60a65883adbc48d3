/* Keeps clients that have stopped reading from costing memory or processor time. */
#include <poll.h>

#include "api/server/request.h"

enum { CHECK_MS = 100, MAX_UNREAD_CHECKS = 3 };

static size_t unread_bytes(const struct connection *connection)
{
    if (connection->closing)
        return 0;
    /* libwebsockets holds a copy of what the socket did not take. */
    size_t held = lws_partial_buffered(connection->wsi) ? connection->last_write_bytes : 0;
    return held + (connection->request ? connection->request->unsent.length : connection->queue.reply_bytes);
}

/* False where all clients together are within the limit. */
static bool shed_worst(struct server *server)
{
    size_t total = 0, most = 0;
    struct connection *connection, *worst = NULL;
    TAILQ_FOREACH (connection, &server->connections, by_age) {
        size_t bytes = unread_bytes(connection);
        total += bytes;
        if (bytes > most) {
            most = bytes;
            worst = connection;
        }
    }
    if (!worst || total <= MAX_REPLY_BYTES)
        return false;
    if (worst->websocket)
        websocket_close(worst, CLOSE_POLICY);
    else
        connection_drop(worst);
    server->stats.evicted_connections++;
    return true;
}

void shed_unread_replies(struct server *server)
{
    while (shed_worst(server))
        continue;
}

static bool has_input(const struct connection *connection)
{
    struct pollfd input = {.fd = lws_get_socket_fd(connection->wsi), .events = POLLIN};
    return poll(&input, 1, 0) > 0;
}

/* Once libwebsockets has decided to close a WebSocket, it waits for the socket to drain. It does not tell
 * us, and meanwhile polls for input that it no longer reads, which spins. Input left lying gives it away. */
static void check_stalled(uv_timer_t *timer)
{
    struct server *server = timer->data;
    struct connection *connection;
    TAILQ_FOREACH (connection, &server->websockets, among_websockets) {
        if (!lws_partial_buffered(connection->wsi))
            continue;
        watch_stalled(server);
        if (connection->paused || !has_input(connection))
            connection->unread_checks = 0;
        else if (++connection->unread_checks >= MAX_UNREAD_CHECKS)
            connection_drop(connection);
    }
}

void watch_stalled(struct server *server)
{
    if (!server->closed && !uv_is_active((uv_handle_t *)&server->stall_timer))
        uv_timer_start(&server->stall_timer, check_stalled, CHECK_MS, 0);
}
