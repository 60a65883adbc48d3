/* Notifications to all WebSocket clients, samples to their subscribers, and the methods that subscribe. */
#include <string.h>

#include "api/server/internal.h"

extern const char api_schema_json[];

/* These bound what a subscription keeps in memory. Both are a choice, far above any real need. */
enum { MAX_NAMES = 1024, MAX_NAME_BYTES = 128 };

void server_notify(struct server *server, const char *method, cJSON *params)
{
    struct frame *frame = frame_from_json(method, params);

    struct connection *connection;
    TAILQ_FOREACH (connection, &server->websockets, among_websockets) {
        if (connection->closing)
            continue;
        if (queue_add_notification(&connection->queue, frame, method))
            websocket_send_soon(connection);
        else
            server->stats.dropped_messages++;
    }

    frame_release(frame);
}

static bool wants(const struct connection *connection, const char *device, const char *stream)
{
    return !connection->closing && subscription_wants(&connection->subscription, device, stream);
}

bool server_wants_samples(const struct server *server, const char *device, const char *stream)
{
    const struct connection *connection;
    TAILQ_FOREACH (connection, &server->websockets, among_websockets) {
        if (wants(connection, device, stream))
            return true;
    }
    return false;
}

void server_publish_samples(struct server *server, const struct samples_message *samples)
{
    struct frame *frame = frame_new_notification("samples", samples->params, samples->length);

    struct connection *connection;
    TAILQ_FOREACH (connection, &server->websockets, among_websockets) {
        if (!wants(connection, samples->device, samples->stream))
            continue;
        if (queue_add_samples(&connection->queue, frame, samples)) {
            websocket_send_soon(connection);
        } else {
            server->stats.dropped_messages++;
            server->stats.dropped_samples += samples->count;
        }
    }

    frame_release(frame);
}

double server_backlog(const struct server *server)
{
    size_t most = 0;
    const struct connection *connection;
    TAILQ_FOREACH (connection, &server->websockets, among_websockets) {
        if (connection->subscription.active && connection->queue.notification_bytes > most)
            most = connection->queue.notification_bytes;
    }

    if (most >= QUEUE_BYTES)
        return 1;
    return (double)most / QUEUE_BYTES;
}

/* The names are kept for as long as the connection lasts. Fails the call if one is too long. */
static bool check_names(struct rpc_call *call)
{
    const cJSON *list;
    cJSON_ArrayForEach (list, rpc_params(call)) {
        const cJSON *name;
        cJSON_ArrayForEach (name, list) {
            if (strlen(name->valuestring) > MAX_NAME_BYTES) {
                rpc_fail_param(call, list->string, "A name in \"%s\" is longer than %d bytes.", list->string,
                               MAX_NAME_BYTES);
                return false;
            }
        }
    }
    return true;
}

static void subscribe(struct rpc_call *call, void *context)
{
    (void)context;
    if (!check_names(call))
        return;

    struct connection *connection = rpc_peer_data(call);
    const cJSON *devices = rpc_param(call, "devices");
    const cJSON *streams = rpc_param(call, "streams");
    subscription_replace(&connection->subscription, devices, streams);
    rpc_reply(call, subscription_describe(&connection->subscription));
}

static void unsubscribe(struct rpc_call *call, void *context)
{
    (void)context;
    if (!check_names(call))
        return;

    struct connection *connection = rpc_peer_data(call);
    const cJSON *devices = rpc_param(call, "devices");
    const cJSON *streams = rpc_param(call, "streams");
    if (!subscription_remove(&connection->subscription, devices, streams)) {
        rpc_fail(call, "too_large", "Too much was taken out; call subscribe with what you want.");
        return;
    }
    rpc_reply(call, subscription_describe(&connection->subscription));
}

static const struct rpc_param selection_params[] = {
    {
        .name = "devices",
        .type = VALUE_STRINGS,
        .summary = "Names of devices. Left out, all of them, later ones too.",
        .max = MAX_NAMES,
    },
    {
        .name = "streams",
        .type = VALUE_STRINGS,
        .summary = "Names of streams. Left out, all of them, later ones too.",
        .max = MAX_NAMES,
    },
    {0},
};

static const struct rpc_method methods[] = {
    {
        .name = "subscribe",
        .summary = "Chooses the `samples` that this connection gets, in place of its last choice.",
        .role = ROLE_VIEWER,
        .flags = RPC_WEBSOCKET_ONLY,
        .handler = subscribe,
        .params = selection_params,
    },
    {
        .name = "unsubscribe",
        .summary = "Stops the `samples` of these streams of these devices; without parameters, all of them.",
        .role = ROLE_VIEWER,
        .flags = RPC_WEBSOCKET_ONLY,
        .handler = unsubscribe,
        .params = selection_params,
    },
    {0},
};

void broadcast_register_methods(struct server *server)
{
    rpc_register(&server->rpc, methods, api_schema_json, NULL);
}
