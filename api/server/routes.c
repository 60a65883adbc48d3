/* Finds a request's route, and holds the server's own: POST /api, /healthz and the fallbacks. */
#include "api/server/request.h"
#include "base/memory.h"

void http_register(struct server *server, const struct http_route *routes, void *context)
{
    struct route_table **end = &server->route_tables;
    while (*end)
        end = &(*end)->next;
    *end = allocated(malloc(sizeof **end));
    **end = (struct route_table){.routes = routes, .context = context};
}

/* With `params`, also stores the segments that stand where the pattern has braces. */
static bool path_matches(const char *pattern, const char *path, cJSON *params)
{
    while (*pattern) {
        if (*pattern != '{') {
            if (*pattern++ != *path++)
                return false;
            continue;
        }
        int name_length = (int)strcspn(++pattern, "}"), value_length = (int)strcspn(path, "/");
        if (value_length == 0)
            return false;
        if (params) {
            char name[NAME_SIZE], value[NAME_SIZE];
            snprintf(name, sizeof name, "%.*s", name_length, pattern);
            snprintf(value, sizeof value, "%.*s", value_length, path);
            cJSON_AddStringToObject(params, name, value);
        }
        pattern += name_length + 1;
        path += value_length;
    }
    return *path == '\0';
}

static void refuse_path(struct http_request *request, void *context)
{
    (void)context;
    http_fail(request, 404, "not_found", "There is nothing at this path; GET /api lists the routes.");
}

static void refuse_method(struct http_request *request, void *allowed)
{
    http_add_header(request, "Allow", allowed);
    http_fail(request, 405, "method_not_allowed", "This path takes %s.", (const char *)allowed);
}

/* It grants nothing by itself: only an allowed origin gets Access-Control-Allow-Origin. */
static void answer_preflight(struct http_request *request, void *context)
{
    (void)context;
    http_add_header(request, "Access-Control-Allow-Headers", "Authorization, Content-Type");
    http_reply(request, 204, NULL, NULL, 0);
}

static const struct http_route *fallback_route(const struct http_request *request, const char *method)
{
    static const struct http_route unknown = {.role = ROLE_VIEWER, .handler = refuse_path};
    static const struct http_route wrong_method = {.role = ROLE_VIEWER, .handler = refuse_method};
    static const struct http_route preflight = {.role = ROLE_ANYONE, .handler = answer_preflight};
    static const struct http_route dashboard = {.role = ROLE_ANYONE, .handler = serve_static_file};
    char origin[NAME_SIZE];
    if (strcmp(method, "OPTIONS") == 0 && is_allowed_foreign_origin(request->connection, origin))
        return &preflight;
    if (request->context)
        return &wrong_method;
    return strcmp(method, "GET") == 0 && strncmp(request->path, "/api/", 5) != 0 ? &dashboard : &unknown;
}

void route_request(struct http_request *request, const char *method)
{
    for (const struct route_table *table = request->server->route_tables; table; table = table->next) {
        for (const struct http_route *route = table->routes; route->path; route++) {
            if (!path_matches(route->path, request->path, NULL))
                continue;
            request->context = (void *)route->method; /* for refuse_method() */
            if (strcmp(route->method, method) == 0) {
                path_matches(route->path, request->path, request->params);
                request->route = route;
                request->context = table->context;
                return;
            }
        }
    }
    request->route = fallback_route(request, method);
}

static void on_reply(void *request, const char *reply, size_t length)
{
    http_reply(request, length > 0 ? 200 : 204, "application/json", reply, length);
}

static void post_call(struct http_request *request, void *context)
{
    struct server *server = context;
    struct connection *connection = request->connection;
    struct rpc_peer peer = {
        .caller = request->caller,
        .websocket = false,
        .rate = &connection->call_rate,
        .now_ms = uv_now(server->loop),
        .done = on_reply,
        .data = request,
    };
    connection->dispatching = true;
    rpc_dispatch(&server->rpc, &peer, request->body.data, request->body.length);
    connection->dispatching = false;
}

static void list_routes(struct http_request *request, void *context)
{
    const struct server *server = context;
    cJSON *json = cJSON_CreateObject(), *routes = cJSON_AddArrayToObject(json, "routes");
    for (const struct route_table *table = server->route_tables; table; table = table->next) {
        for (const struct http_route *route = table->routes; route->path; route++) {
            cJSON *entry = cJSON_CreateObject();
            cJSON_AddStringToObject(entry, "method", route->method);
            cJSON_AddStringToObject(entry, "path", route->path);
            cJSON_AddStringToObject(entry, "summary", route->summary ? route->summary : "");
            cJSON_AddStringToObject(entry, "role", role_name(route->role));
            cJSON_AddItemToArray(routes, entry);
        }
    }
    http_reply_json(request, 200, json);
}

static void report_health(struct http_request *request, void *context)
{
    const struct server *server = context;
    char line[NAME_SIZE];
    snprintf(line, sizeof line, "%s\n", server->fault ? server->fault : "ok");
    http_reply(request, server->fault ? 503 : 200, "text/plain", line, strlen(line));
}

static const struct http_route own_routes[] = {
    {.method = "POST",
     .path = "/api",
     .summary = "A JSON-RPC call or batch.",
     .role = ROLE_VIEWER,
     .handler = post_call},
    {.method = "GET",
     .path = "/api",
     .summary = "The WebSocket. Without an upgrade, this list of routes.",
     .role = ROLE_VIEWER,
     .handler = list_routes},
    {.method = "GET",
     .path = "/healthz",
     .summary = "Answers `ok`, or 503 `storage_fault` while recordings cannot be stored.",
     .role = ROLE_ANYONE,
     .handler = report_health},
    {0},
};

void http_register_own_routes(struct server *server)
{
    http_register(server, own_routes, server);
}
