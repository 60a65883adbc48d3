/* The answer to an HTTP request: its headers, and a body from memory or from a file. */
#include <ctype.h>
#include <stdarg.h>
#include <sys/stat.h>
#include <unistd.h>

#include "api/server/request.h"
#include "base/memory.h"
#include "base/utf8.h"

/* Each is sent unless the handler gave its own. */
static const char *const default_headers[][2] = {
    {"Content-Security-Policy", "default-src 'self'; img-src 'self' data: blob:; object-src 'none'; "
                                "base-uri 'none'; form-action 'self'; frame-ancestors 'none'"},
    {"X-Content-Type-Options", "nosniff"},
    {"X-Frame-Options", "DENY"},
    {"Referrer-Policy", "same-origin"},
    {"Cross-Origin-Opener-Policy", "same-origin"},
    {"Cross-Origin-Resource-Policy", "same-origin"},
    {"Cache-Control", "no-store"},
};

static const char *status_phrase(int status)
{
    static const struct {
        int status;
        const char *phrase;
    } phrases[] = {{200, "OK"},
                   {201, "Created"},
                   {204, "No Content"},
                   {303, "See Other"},
                   {400, "Bad Request"},
                   {401, "Unauthorized"},
                   {403, "Forbidden"},
                   {404, "Not Found"},
                   {405, "Method Not Allowed"},
                   {409, "Conflict"},
                   {413, "Content Too Large"},
                   {422, "Unprocessable Content"},
                   {429, "Too Many Requests"},
                   {503, "Service Unavailable"}};
    for (size_t i = 0; i < LWS_ARRAY_SIZE(phrases); i++) {
        if (phrases[i].status == status)
            return phrases[i].phrase;
    }
    return status < 400 ? "OK" : "Error";
}

void http_add_header(struct http_request *request, const char *name, const char *value)
{
    buffer_printf(&request->headers, "\r\n%s: ", name);
    for (; *value; value++)
        buffer_add(&request->headers, iscntrl((unsigned char)*value) ? " " : value, 1);
}

void http_set_cookie(struct http_request *request, const char *value)
{
    const struct server *server = request->server;
    buffer_printf(&request->headers, "\r\nSet-Cookie: %s=%s; Path=/; Max-Age=%d; HttpOnly; SameSite=Strict%s",
                  server->cookie_name, value, COOKIE_LIFE_S,
                  is_set(server->config.tls_cert) ? "; Secure" : "");
}

static void add_head(struct http_request *request, int status, const char *type, uint64_t length)
{
    struct buffer *out = &request->unsent;
    const char *own = request->headers.data ? request->headers.data : "";
    buffer_printf(out, "HTTP/1.1 %d %s%s", status, status_phrase(status), own);
    for (size_t i = 0; i < LWS_ARRAY_SIZE(default_headers); i++) {
        char line_start[64];
        snprintf(line_start, sizeof line_start, "\n%s:", default_headers[i][0]);
        if (!strcasestr(own, line_start))
            buffer_printf(out, "\r\n%s: %s", default_headers[i][0], default_headers[i][1]);
    }
    if (status != 204)
        buffer_printf(out, "\r\nContent-Type: %s\r\nContent-Length: %llu", type, (unsigned long long)length);
    if (status == 401)
        buffer_add_text(out, "\r\nWWW-Authenticate: Bearer realm=\"perfusiond\"");
    buffer_add_text(out, request->close_after ? "\r\nConnection: close\r\n\r\n" : "\r\n\r\n");
}

static void audit(struct http_request *request, const char *outcome, const cJSON *result)
{
    const struct guard *guard = &request->server->guard;
    if (request->audited && guard->audit) {
        struct audit_entry entry = {
            .caller = &request->caller,
            .action = request->route->audit,
            .params = request->params,
            .result = result,
            .outcome = outcome,
        };
        guard->audit(guard->context, &entry);
    }
    request->audited = false;
}

static void answer(struct http_request *request, int status, const char *type, const void *body,
                   uint64_t length)
{
    audit(request, !request->connection ? "client_left" : status < 400 ? "ok" : "failed", NULL);
    /* A client that waits for "100 Continue" will not send its body now. */
    if (request->expects_continue && !request->body_done && request->connection)
        request_give_up_on_body(request);
    add_head(request, status, type, length);
    if (body && !request->head)
        buffer_add(&request->unsent, body, length);
    request->answered = true;
    request->with_handler = false;
    if (!request->connection) {
        request_release(request);
        return;
    }
    if (request->body_done)
        sender_start(request);
    else
        connection_pause(request->connection, false);
    if (request->unsent.length > WRITE_BYTES)
        shed_unread_replies(request->server);
}

void http_reply(struct http_request *request, int status, const char *type, const void *body, size_t length)
{
    answer(request, status, type, body, length);
}

void http_reply_json(struct http_request *request, int status, cJSON *json)
{
    char *text = allocated(cJSON_PrintUnformatted(json));
    utf8_repair(text, strlen(text));
    audit(request, status < 400 ? "ok" : "failed", json);
    answer(request, status, "application/json", text, strlen(text));
    free(text);
    cJSON_Delete(json);
}

void http_fail(struct http_request *request, int status, const char *reason, const char *format, ...)
{
    char message[RPC_MESSAGE_SIZE];
    va_list args;
    va_start(args, format);
    vsnprintf(message, sizeof message, format, args);
    va_end(args);
    int code = status == 401 || status == 403 ? RPC_FORBIDDEN : RPC_FAILED;
    cJSON *json = cJSON_CreateObject();
    cJSON_AddItemToObject(json, "error", rpc_error_new(code, reason, message));
    audit(request, reason, NULL);
    http_reply_json(request, status, json);
}

void response_refuse_upgrade(struct connection *connection, const struct refusal *refusal)
{
    struct http_request *request = request_new(connection);
    request->close_after = true;
    connection->server->stats.refused_requests++;
    http_fail(request, refusal->status, refusal->reason, "%s", refusal->message);
    connection_write(connection, request->unsent.data, request->unsent.length);
}

static void add_filename(struct http_request *request, const char *filename)
{
    char value[NAME_SIZE];
    int start = snprintf(value, sizeof value, "attachment; filename=\"");
    int length = snprintf(value + start, sizeof value - start, "%.200s\"", filename);
    for (char *c = value + start; c < value + start + length - 1; c++) {
        if (!isalnum((unsigned char)*c) && !strchr("-_.+ ", *c))
            *c = '_';
    }
    http_add_header(request, "Content-Disposition", value);
}

void http_send_file(struct http_request *request, int fd, const char *type, const char *filename)
{
    struct stat file;
    if (fstat(fd, &file) < 0 || !S_ISREG(file.st_mode)) {
        close(fd);
        http_fail(request, 404, "not_found", "There is no such file.");
        return;
    }
    if (filename)
        add_filename(request, filename);
    request->file = fd;
    request->file_size = request->head ? 0 : file.st_size;
    answer(request, 200, type, NULL, (uint64_t)file.st_size);
}
