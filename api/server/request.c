/* An HTTP request from its headers to its handler. */
#include "api/server/request.h"

#include <errno.h>
#include <unistd.h>

#include "base/json.h"
#include "base/memory.h"

/* A refused body is read and thrown away, because a client that is still sending would see a reset instead
 * of the answer. Beyond this size it gets the reset. */
enum { MAX_DISCARDED_BYTES = 64 * MIB, MAX_REPEATED_ENDS = 16 };

struct http_request *request_new(struct connection *connection)
{
    struct http_request *request = allocated(malloc(sizeof *request));
    *request = (struct http_request){
        .server = connection->server, .connection = connection, .params = cJSON_CreateObject(), .file = -1};
    request->file_operation.data = request;
    connection->request = request;
    connection->server->stats.http_requests++;
    return request;
}

void request_release(struct http_request *request)
{
    if (request->connection || request->with_handler || request->with_worker)
        return;
    if (request->file >= 0)
        close(request->file);
    cJSON_Delete(request->params);
    buffer_free(&request->body);
    buffer_free(&request->upload.writing);
    buffer_free(&request->headers);
    buffer_free(&request->unsent);
    free(request);
}

void request_abandon(struct http_request *request)
{
    socket_watch_stop(request);
    request->connection->request = NULL;
    request->connection = NULL;
    if (!request->body_done && request->upload.status == 0)
        request->upload.status = -ECONNRESET;
    if (request->upload.done)
        upload_advance(request);
    else if (request->with_handler && request->gone)
        request->gone(request->gone_data);
    else
        request_release(request);
}

static const char *method_of(const struct connection *connection)
{
    static const struct {
        enum lws_token_indexes token;
        const char *name;
    } methods[] = {{WSI_TOKEN_GET_URI, "GET"},
                   {WSI_TOKEN_POST_URI, "POST"},
                   {WSI_TOKEN_HEAD_URI, "HEAD"},
                   {WSI_TOKEN_OPTIONS_URI, "OPTIONS"}};
    for (size_t i = 0; i < LWS_ARRAY_SIZE(methods); i++) {
        if (lws_hdr_total_length(connection->wsi, methods[i].token) > 0)
            return methods[i].name;
    }
    return "other";
}

static void read_query(struct http_request *request)
{
    char pair[MAX_HEADER_BYTES];
    struct lws *wsi = request->connection->wsi;
    for (int i = 0; lws_hdr_copy_fragment(wsi, pair, sizeof pair, WSI_TOKEN_HTTP_URI_ARGS, i) >= 0; i++) {
        char *value = strchrnul(pair, '=');
        if (*value)
            *value++ = '\0';
        /* libwebsockets reports an empty query as a slash. */
        if (*pair && strcmp(pair, "/") != 0 && !http_param(request, pair))
            cJSON_AddStringToObject(request->params, pair, value);
    }
}

/* False where the body's length cannot be known. */
static bool read_framing(struct http_request *request, const char *method)
{
    const struct connection *connection = request->connection;
    char length[32], text[64], *end;
    connection_header(connection, WSI_TOKEN_HTTP_CONTENT_LENGTH, length, sizeof length);
    request->declared_bytes = strtoull(length, &end, 10);
    request->expects_continue = *connection_header(connection, WSI_TOKEN_HTTP_EXPECT, text, sizeof text);
    request->chunked = *connection_header(connection, WSI_TOKEN_HTTP_TRANSFER_ENCODING, text, sizeof text);
    bool posted = strcmp(method, "POST") == 0;
    if (*end || *length == '-' ||
        (request->chunked && (*length || !posted || strcasecmp(text, "chunked") != 0)))
        return false;
    /* Without a length, libwebsockets takes all that follows for the body. */
    request->close_after = !*length && (posted || strcmp(method, "other") == 0);
    request->close_after |=
        lws_hdr_total_length(connection->wsi, WSI_TOKEN_CONNECTION) > 0 &&
        strcasestr(connection_header(connection, WSI_TOKEN_CONNECTION, text, sizeof text), "close");
    return true;
}

static uint64_t body_limit(const struct http_request *request)
{
    if (request->route->role == ROLE_ANYONE)
        return 0;
    return request->route->max_upload > 0 ? request->route->max_upload : MAX_REQUEST_BYTES;
}

static void refuse_size(struct http_request *request)
{
    http_fail(request, 413, "too_large", "The body is larger than %llu bytes; send less at a time.",
              (unsigned long long)body_limit(request));
}

static void run_handler(struct http_request *request)
{
    request->with_handler = true;
    request->route->handler(request, request->context);
}

/* Between a body's end and its answer, libwebsockets leaves input unread and yet polls for it: a hang-up or
 * a request sent ahead would make it spin. So the connection is not read until the answer is out. */
static void stop_reading(struct http_request *request)
{
    request->body_done = true;
    connection_pause(request->connection, true);
    lws_set_timeout(request->connection->wsi, NO_PENDING_TIMEOUT, 0);
}

void request_give_up_on_body(struct http_request *request)
{
    request->close_after = true;
    stop_reading(request);
    if (request->answered)
        sender_start(request);
}

void request_ask_for_body(struct http_request *request)
{
    static char go_on[] = "HTTP/1.1 100 Continue\r\n\r\n";
    if (request->expects_continue && request->connection)
        connection_write(request->connection, go_on, sizeof go_on - 1);
    request->expects_continue = false;
}

static void admit_request(struct http_request *request)
{
    const struct refusal *refusal = admit(request->connection, request->route->role, false);
    request->caller = request->connection->caller;
    request->audited = request->route->audit && request->caller.role != ROLE_ANYONE;
    if (refusal) {
        request->server->stats.refused_requests++;
        http_fail(request, refusal->status, refusal->reason, "%s", refusal->message);
    } else if (request->declared_bytes > body_limit(request)) {
        refuse_size(request);
    } else if (request->route->max_upload > 0) {
        run_handler(request);
    } else {
        request_ask_for_body(request);
    }
}

int request_begin(struct connection *connection, const char *path)
{
    if (connection->request || connection->closing)
        return -1;
    struct http_request *request = request_new(connection);
    const char *method = method_of(connection);
    char origin[NAME_SIZE];
    connection_touch(connection);
    snprintf(request->path, sizeof request->path, "%s", path);
    request->head = strcmp(method, "HEAD") == 0;
    route_request(request, request->head ? "GET" : method);
    read_query(request);
    if (is_allowed_foreign_origin(connection, origin))
        http_add_header(request, "Access-Control-Allow-Origin", origin);
    if (!read_framing(request, method)) {
        http_fail(request, 400, "invalid_request", "The body's length is unclear; send one Content-Length.");
        request_give_up_on_body(request);
        return 0;
    }
    admit_request(request);
    if (!request->chunked && request->declared_bytes == 0)
        return request_body_ended(request);
    if (request->answered && request->declared_bytes > MAX_DISCARDED_BYTES)
        request_give_up_on_body(request);
    return 0;
}

static void keep_body(struct http_request *request, const char *bytes, size_t length)
{
    bool too_large = request->received_bytes > body_limit(request);
    if (request->answered) {
        if (request->received_bytes > MAX_DISCARDED_BYTES)
            request_give_up_on_body(request);
    } else if (request->route->max_upload > 0) {
        if (too_large)
            request->upload.status = -EFBIG;
        else
            buffer_add(&request->body, bytes, length);
        upload_advance(request);
    } else if (too_large) {
        refuse_size(request);
    } else {
        buffer_add(&request->body, bytes, length);
    }
}

/* Of a POST that was read together with the request before it, libwebsockets 4.1 gives the headers again as
 * the body's start, and loses as much of its end. */
static bool is_own_head(const struct http_request *request, const char *bytes, size_t length)
{
    static const char start[] = "POST /";
    return request->received_bytes == 0 && length >= strlen(start) &&
           memcmp(bytes, start, strlen(start)) == 0;
}

int request_body(struct http_request *request, char *bytes, size_t length)
{
    if (!request || request->body_done)
        return 0;
    if (is_own_head(request, bytes, length))
        return -1;
    request->expects_continue = false;
    if (request->chunked)
        length = chunked_decode(&request->decoder, bytes, length);
    if (request->decoder.state == CHUNKED_BROKEN)
        return -1;
    request->received_bytes += length;
    keep_body(request, bytes, length);
    return request->decoder.state == CHUNKED_DONE ? request_body_ended(request) : 0;
}

int request_body_ended(struct http_request *request)
{
    /* With input behind a body, libwebsockets 4.1 can report the end over and over, and only closing the
     * connection gets the loop back. */
    if (!request || request->body_done)
        return request && ++request->repeated_ends < MAX_REPEATED_ENDS ? 0 : -1;
    /* libwebsockets ends a body of unknown length at 100 MiB. What is cut short must not pass for whole. */
    if (request->chunked && request->decoder.state != CHUNKED_DONE)
        request->upload.status = -EFBIG;
    stop_reading(request);
    if (request->answered)
        sender_start(request);
    else if (request->route->max_upload > 0)
        upload_advance(request);
    else if (request->upload.status < 0)
        refuse_size(request);
    else
        run_handler(request);
    return 0;
}

const char *http_param(const struct http_request *request, const char *name)
{
    return json_text_or_null(request->params, name);
}

const cJSON *http_params(const struct http_request *request)
{
    return request->params;
}

const struct caller *http_caller(const struct http_request *request)
{
    return &request->caller;
}
