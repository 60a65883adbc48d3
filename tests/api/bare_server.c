/* The server alone, with methods and routes that provoke what a daemon does only rarely: late answers, huge
 * ones, floods of samples. For tests/system/test_api_transport.py. Usage: bare_server FOLDER [CERT KEY] */
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "api/server/http.h"
#include "api/server/server.h"
#include "base/buffer.h"
#include "base/memory.h"
#include "protocol/time_units.h"

static struct server *server;
static uv_signal_t terminate;
static int clients_gone, upload_fd;

static bool check_token(void *context, const char *token, struct caller *caller)
{
    (void)context;
    *caller = (struct caller){.name = "test", .role = ROLE_OPERATOR, .token_id = 1};
    return strcmp(token, "open-sesame") == 0;
}

static void echo(struct rpc_call *call, void *context)
{
    (void)context;
    rpc_reply(call, cJSON_Duplicate(rpc_params(call), true));
}

static void after(uint64_t delay_ms, uv_timer_cb callback, void *data)
{
    uv_timer_t *timer = allocated(malloc(sizeof *timer));
    uv_timer_init(uv_default_loop(), timer);
    timer->data = data;
    uv_timer_start(timer, callback, delay_ms, 0);
}

static void free_timer(uv_handle_t *timer)
{
    free(timer);
}

static void reply_now(uv_timer_t *timer)
{
    struct buffer text = {0};
    buffer_printf(&text, "\"%*s\"", (int)rpc_integer(timer->data, "bytes", 0), "");
    rpc_reply_text(timer->data, text.data, text.length);
    buffer_free(&text);
    uv_close((uv_handle_t *)timer, free_timer);
}

static void later(struct rpc_call *call, void *context)
{
    (void)context;
    after((uint64_t)rpc_integer(call, "ms", 0), reply_now, call);
}

/* Message i has the one sample i, at i seconds. */
static void publish(struct rpc_call *call, void *context)
{
    (void)context;
    int64_t first = rpc_integer(call, "first", 0);
    int64_t end = first + rpc_integer(call, "count", 1);
    int padding = (int)rpc_integer(call, "bytes", 0);
    const char *device = rpc_string(call, "device", "a");
    const char *stream = rpc_string(call, "stream", "flow");

    for (int64_t i = first; i < end; i++) {
        struct buffer text = {0};
        buffer_printf(&text, "{\"device\":\"%s\",\"stream\":\"%s\",\"t\":[%d],\"values\":{}%*s}", device,
                      stream, (int)i, padding, "");
        struct samples_message message = {
            .device = device,
            .stream = stream,
            .count = 1,
            .first_us = i * US_PER_S,
            .last_us = i * US_PER_S,
            .params = text.data,
            .length = text.length,
        };
        server_publish_samples(server, &message);
        buffer_free(&text);
    }
    rpc_reply(call, NULL);
}

static void report(struct rpc_call *call, void *context)
{
    (void)context;
    struct server_stats stats = server_stats(server);
    cJSON *json = cJSON_CreateObject();
    cJSON_AddNumberToObject(json, "connections", (double)stats.connections);
    cJSON_AddNumberToObject(json, "queued_bytes", (double)stats.queued_bytes);
    cJSON_AddNumberToObject(json, "clients_gone", clients_gone);
    rpc_reply(call, json);
}

static void on_uploaded(struct http_request *request, int status, void *data)
{
    (void)data;
    close(upload_fd);
    if (status == UV_ECONNRESET)
        clients_gone++;

    if (status < 0)
        http_fail(request, 413, "too_large", "%s", uv_strerror(status));
    else
        http_reply_json(request, 200, cJSON_Duplicate(http_params(request), true));
}

static void upload(struct http_request *request, void *context)
{
    (void)context;
    upload_fd = open("file", O_WRONLY | O_CREAT | O_TRUNC, 0600);
    http_receive(request, upload_fd, NULL, on_uploaded, NULL);
}

static void download(struct http_request *request, void *context)
{
    (void)context;
    http_send_file(request, open("file", O_RDONLY), "text/csv", http_param(request, "name"));
}

static void on_gone(void *request)
{
    clients_gone++;
    http_fail(request, 500, "gone", "Nobody reads this.");
}

static void hold(struct http_request *request, void *context)
{
    (void)context;
    http_on_gone(request, on_gone, request);
}

static void list_no_devices(struct rpc_call *call, void *context)
{
    (void)context;
    rpc_reply(call, cJSON_CreateArray());
}

static const struct rpc_method methods[] = {
    {.name = "device.list", .summary = "", .role = ROLE_VIEWER, .handler = list_no_devices},
    {.name = "echo", .summary = "", .role = ROLE_VIEWER, .flags = RPC_FURTHER_KEYS, .handler = echo},
    {.name = "later", .summary = "", .role = ROLE_VIEWER, .flags = RPC_FURTHER_KEYS, .handler = later},
    {.name = "publish", .summary = "", .role = ROLE_VIEWER, .flags = RPC_FURTHER_KEYS, .handler = publish},
    {.name = "report", .summary = "", .role = ROLE_VIEWER, .handler = report},
    {0},
};

static const struct http_route routes[] = {
    {
        .method = "POST",
        .path = "/api/files/{name}",
        .role = ROLE_OPERATOR,
        .handler = upload,
        .max_upload = 20 << 20,
    },
    {.method = "GET", .path = "/api/files/{name}", .role = ROLE_VIEWER, .handler = download},
    {.method = "GET", .path = "/api/never", .role = ROLE_VIEWER, .handler = hold},
    {0},
};

static void on_terminate(uv_signal_t *handle, int number)
{
    (void)number;
    server_close(server);
    uv_close((uv_handle_t *)handle, NULL);
}

int main(int argc, char **argv)
{
    if (argc < 2 || chdir(argv[1]) < 0)
        return 2;

    struct server_config config = {
        .tls_cert = argv[2],
        .tls_key = argc > 3 ? argv[3] : NULL,
        .web_root = "web",
    };
    server = server_new(uv_default_loop(), &config);
    server_set_guard(server, &(struct guard){.check_token = check_token});
    rpc_register(server_rpc(server), methods, NULL, NULL);
    http_register(server, routes, NULL);
    uv_signal_init(uv_default_loop(), &terminate);
    uv_signal_start(&terminate, on_terminate, SIGTERM);

    struct problem problem;
    bool is_listening = server_listen(server, &problem);
    if (!is_listening) {
        puts(problem.message);
        on_terminate(&terminate, 0);
    } else {
        puts(server_url(server));
    }
    fflush(stdout);

    uv_run(uv_default_loop(), UV_RUN_DEFAULT);
    server_free(server);
    bool has_open_handles = uv_loop_close(uv_default_loop()) < 0;
    return has_open_handles || !is_listening;
}
