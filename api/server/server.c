/* The server's life cycle. */
#include <errno.h>
#include <signal.h>
#include <stdlib.h>

#include "api/server/request.h"
#include "base/memory.h"

struct server *server_new(uv_loop_t *loop, const struct server_config *config)
{
    struct server *server = allocated(malloc(sizeof *server));
    *server = (struct server){.loop = loop, .config = *config, .listen_fd = -1};
    TAILQ_INIT(&server->connections);
    TAILQ_INIT(&server->websockets);
    uv_timer_init(loop, &server->accept_retry);
    uv_timer_init(loop, &server->gather_timer);
    uv_timer_init(loop, &server->stall_timer);
    server->accept_retry.data = server->gather_timer.data = server->stall_timer.data = server;
    rpc_init(&server->rpc, &server->guard);
    websocket_register_methods(server);
    http_register_own_routes(server);
    return server;
}

static struct lws_context_creation_info describe_context(struct server *server)
{
    /* A script that only reads may never answer a ping; TCP's keepalive finds the peers that are gone. */
    static const lws_retry_bo_t no_pings = {0};
    struct lws_context_creation_info info = {
        .options = LWS_SERVER_OPTION_LIBUV | LWS_SERVER_OPTION_EXPLICIT_VHOSTS |
                   LWS_SERVER_OPTION_UV_NO_SIGSEGV_SIGFPE_SPIN,
        .foreign_loops = (void **)&server->loop,
        .port = CONTEXT_PORT_NO_LISTEN_SERVER,
        .protocols = server->protocols,
        .user = server,
        .pcontext = &server->context,
        .uid = -1,
        .gid = -1,
        .fd_limit_per_thread = 2 * MAX_CONNECTIONS,
        .max_http_header_data = MAX_HEADER_BYTES,
        .pt_serv_buf_size = 16 * KIB,
        .timeout_secs = IDLE_TIMEOUT_S,
        .keepalive_timeout = IDLE_TIMEOUT_S,
        .retry_and_idle_policy = &no_pings,
        .alpn = "http/1.1",
    };
    if (is_set(server->config.tls_cert)) {
        info.options |= LWS_SERVER_OPTION_DO_SSL_GLOBAL_INIT;
        info.ssl_cert_filepath = server->config.tls_cert;
        info.ssl_private_key_filepath = server->config.tls_key;
        info.ssl_options_set = SSL_OP_NO_TLSv1 | SSL_OP_NO_TLSv1_1 | SSL_OP_NO_RENEGOTIATION;
    }
    return info;
}

static bool start_libwebsockets(struct server *server)
{
    /* Its log would repeat what clients send, tokens included. */
    lws_set_log_level(0, NULL);
    signal(SIGPIPE, SIG_IGN);
    server->protocols[0] = (struct lws_protocols){
        .name = "http", .callback = connection_callback, .tx_packet_size = 4 * WRITE_BYTES};
    server->protocols[1] = server->protocols[0];
    server->protocols[1].name = strcpy(server->subprotocol, "perfusion");
    struct lws_context_creation_info info = describe_context(server);
    server->context = lws_create_context(&info);
    if (server->context)
        server->vhost = lws_create_vhost(server->context, &info);
    return server->vhost != NULL;
}

int server_listen(struct server *server, struct problem *problem)
{
    int status = tls_check_files(&server->config, problem);
    if (status == 0)
        status = listener_open(server, problem);
    if (status == 0 && !start_libwebsockets(server)) {
        problem_set(problem, "cannot_listen",
                    "libwebsockets does not start; is libwebsockets-evlib-uv installed?");
        listener_close(server);
        status = -ENOSYS;
    }
    return status;
}

void server_close(struct server *server)
{
    if (server->closed)
        return;
    server->closed = true;
    listener_close(server);
    struct connection *connection;
    TAILQ_FOREACH (connection, &server->websockets, among_websockets) {
        websocket_flush(connection);
        websocket_close(connection, CLOSE_GOING_AWAY);
    }
    uv_close((uv_handle_t *)&server->accept_retry, NULL);
    uv_close((uv_handle_t *)&server->gather_timer, NULL);
    uv_close((uv_handle_t *)&server->stall_timer, NULL);
    if (server->context)
        lws_context_destroy(server->context);
}

void server_free(struct server *server)
{
    if (!server)
        return;
    /* On a loop that is not its own, the first call only closed the handles. */
    if (server->context)
        lws_context_destroy(server->context);
    while (server->route_tables) {
        struct route_table *table = server->route_tables;
        server->route_tables = table->next;
        free(table);
    }
    rpc_close(&server->rpc);
    buffer_free(&server->outgoing);
    free(server);
}

struct rpc *server_rpc(struct server *server)
{
    return &server->rpc;
}

void server_set_guard(struct server *server, const struct guard *guard)
{
    server->guard = *guard;
}

void server_set_fault(struct server *server, const char *fault)
{
    server->fault = fault;
}

const char *server_url(const struct server *server)
{
    return server->url;
}

struct server_stats server_stats(const struct server *server)
{
    struct server_stats stats = server->stats;
    stats.calls = server->rpc.calls;
    stats.call_errors = server->rpc.errors;
    const struct connection *connection;
    TAILQ_FOREACH (connection, &server->websockets, among_websockets)
        stats.queued_bytes += connection->queue.notification_bytes + connection->queue.reply_bytes;
    return stats;
}

void server_disconnect(struct server *server, int64_t token_id, int64_t browser_id)
{
    struct connection *connection;
    TAILQ_FOREACH (connection, &server->connections, by_age) {
        const struct caller *caller = &connection->caller;
        if (caller->token_id != token_id || (browser_id != 0 && caller->browser_id != browser_id))
            continue;
        /* Between two requests there is nothing to cut: the next one is checked anew. */
        if (connection->dispatching)
            connection->dismissed = connection->websocket;
        else if (connection->websocket)
            websocket_close(connection, CLOSE_POLICY);
        else if (connection->request && (!connection->request->answered || connection->request->file >= 0))
            connection_drop(connection);
    }
}
