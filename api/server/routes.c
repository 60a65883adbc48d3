/* Finds a request's route, and holds the server's own: POST /api, /healthz and the fallbacks. */
#include <stdio.h>
#include <string.h>

#include "api/server/request.h"
#include "base/choices.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/text.h"

void http_register(struct server *server, const struct http_route *routes, void *context)
{
    struct route_table *table = NEW(struct route_table);
    table->routes = routes;
    table->context = context;

    /* Routes are tried in the order of their registering. */
    struct route_table **end = &server->route_tables;
    while (*end)
        end = &(*end)->next;
    *end = table;
}

static void add_path_param(cJSON *params, const char *name, int name_length, const char *value,
                           int value_length)
{
    char name_text[NAME_SIZE];
    char value_text[NAME_SIZE];
    snprintf(name_text, sizeof name_text, "%.*s", name_length, name);
    snprintf(value_text, sizeof value_text, "%.*s", value_length, value);
    cJSON_AddStringToObject(params, name_text, value_text);
}

/* With `params`, also stores the segments that stand where the pattern has braces. */
static bool match_path(const char *pattern, const char *path, cJSON *params)
{
    while (*pattern) {
        if (*pattern != '{') {
            if (*pattern != *path)
                return false;
            pattern++;
            path++;
            continue;
        }

        const char *name = pattern + 1;
        int name_length = (int)strcspn(name, "}");
        int value_length = (int)strcspn(path, "/");
        if (value_length == 0)
            return false;
        if (params)
            add_path_param(params, name, name_length, path, value_length);

        pattern = name + name_length + 1;
        path += value_length;
    }
    return *path == '\0';
}

static void refuse_path(struct http_request *request, void *context)
{
    (void)context;
    http_fail(request, 404, "not_found", "There is nothing at this path; GET /api lists the routes.");
}

static void refuse_method(struct http_request *request, void *context)
{
    (void)context;
    http_add_header(request, "Allow", request->allowed_methods);
    http_fail(request, 405, "method_not_allowed", "This path takes %s.", request->allowed_methods);
}

/* It grants nothing by itself: only an allowed origin gets Access-Control-Allow-Origin. */
static void answer_preflight(struct http_request *request, void *context)
{
    (void)context;
    http_add_header(request, "Access-Control-Allow-Headers", "Authorization, Content-Type");
    http_reply(request, 204, NULL, NULL, 0);
}

/* The two refusals need a token too, so that nobody without one learns which paths exist. */
static const struct http_route *fallback_route(const struct http_request *request, const char *method)
{
    static const struct http_route unknown = {.role = ROLE_VIEWER, .handler = refuse_path};
    static const struct http_route wrong_method = {.role = ROLE_VIEWER, .handler = refuse_method};
    static const struct http_route preflight = {.role = ROLE_ANYONE, .handler = answer_preflight};
    static const struct http_route dashboard = {.role = ROLE_ANYONE, .handler = serve_static_file};

    char origin[NAME_SIZE];
    if (strcmp(method, "OPTIONS") == 0 && is_allowed_foreign_origin(request->connection, origin))
        return &preflight;
    if (request->allowed_methods[0])
        return &wrong_method;

    if (strcmp(method, "GET") == 0 && !text_starts_with(request->path, "/api/"))
        return &dashboard;
    return &unknown;
}

static void allow_method(struct http_request *request, const char *method)
{
    char *list = request->allowed_methods;
    if (strstr(list, method))
        return;

    choice_append(list, sizeof request->allowed_methods, method);
    if (strcmp(method, "GET") == 0)
        choice_append(list, sizeof request->allowed_methods, "HEAD");
}

void route_request(struct http_request *request, const char *method)
{
    for (const struct route_table *table = request->server->route_tables; table; table = table->next) {
        for (const struct http_route *route = table->routes; route->path; route++) {
            if (!match_path(route->path, request->path, NULL))
                continue;
            if (strcmp(route->method, method) != 0) {
                allow_method(request, route->method);
                continue;
            }

            /* The parameters are stored only here, so that a route which half matches leaves none. */
            match_path(route->path, request->path, request->params);
            request->route = route;
            request->context = table->context;
            return;
        }
    }
    request->route = fallback_route(request, method);
}

static void on_reply(void *request, const char *reply, size_t length)
{
    int status = length > 0 ? 200 : 204;
    http_reply(request, status, "application/json", reply, length);
}

static void post_call(struct http_request *request, void *context)
{
    (void)context;
    connection_dispatch(request->connection, &request->caller, &request->body, on_reply, request);
}

static void list_routes(struct http_request *request, void *context)
{
    const struct server *server = context;
    cJSON *json = cJSON_CreateObject();
    cJSON *routes = cJSON_AddArrayToObject(json, "routes");

    for (const struct route_table *table = server->route_tables; table; table = table->next) {
        for (const struct http_route *route = table->routes; route->path; route++) {
            cJSON *entry = json_append_object(routes);
            cJSON_AddStringToObject(entry, "method", route->method);
            cJSON_AddStringToObject(entry, "path", route->path);
            cJSON_AddStringToObject(entry, "summary", route->summary ? route->summary : "");
            cJSON_AddStringToObject(entry, "role", role_name(route->role));
        }
    }
    http_reply_json(request, 200, json);
}

static void report_health(struct http_request *request, void *context)
{
    const struct server *server = context;
    int status = 200;
    const char *word = "ok";
    if (server->fault) {
        status = 503;
        word = server->fault;
    }

    char line[NAME_SIZE];
    snprintf(line, sizeof line, "%s\n", word);
    http_reply(request, status, "text/plain", line, strlen(line));
}

static const struct http_route own_routes[] = {
    {
        .method = "POST",
        .path = "/api",
        .summary = "A JSON-RPC call or batch.",
        .role = ROLE_VIEWER,
        .handler = post_call,
    },
    {
        .method = "GET",
        .path = "/api",
        .summary = "The WebSocket. Without an upgrade, this list of routes.",
        .role = ROLE_VIEWER,
        .handler = list_routes,
    },
    {
        .method = "GET",
        .path = "/healthz",
        .summary = "Answers `ok`, or 503 `storage_fault` while recordings cannot be stored.",
        .role = ROLE_ANYONE,
        .handler = report_health,
    },
    {0},
};

void http_register_own_routes(struct server *server)
{
    http_register(server, own_routes, server);
}
