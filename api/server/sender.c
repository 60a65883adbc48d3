/* Sends an HTTP answer. libwebsockets 4.1 cannot write to a connection that it does not also read, and spins
 * on what it reads before the answer is out. So the connection stays paused, and the writing is done here. */
#include <errno.h>
#include <limits.h>
#include <openssl/err.h>

#include "api/server/request.h"
#include "base/memory.h"

/* A browser may stop reading a download while it asks where to save it. */
enum { STALLED_DOWNLOAD_S = 600 };

static void on_read(uv_fs_t *operation)
{
    struct http_request *request = operation->data;
    ssize_t length = operation->result;
    uv_fs_req_cleanup(operation);
    request->with_worker = false;
    if (!request->connection) {
        request_release(request);
    } else if (length <= 0) {
        connection_drop(request->connection); /* the client sees that the length falls short */
    } else {
        request->unsent.length = (size_t)length;
        request->file_offset += length;
        sender_start(request);
    }
}

static void read_next_piece(struct http_request *request)
{
    struct buffer *unsent = &request->unsent;
    *unsent = (struct buffer){
        .data = allocated(malloc(WRITE_BYTES)),
        .length = 0,
        .capacity = WRITE_BYTES,
    };
    int64_t left = request->file_size - request->file_offset;
    uv_buf_t piece = {.base = unsent->data, .len = left < WRITE_BYTES ? (size_t)left : WRITE_BYTES};
    request->with_worker = true;
    uv_fs_read(request->server->loop, &request->file_operation, request->file, &piece, 1,
               request->file_offset, on_read);
}

/* Returns how many bytes were taken, or -1 if the connection is lost. */
static ssize_t send_some(struct lws *wsi, const char *bytes, size_t length)
{
    SSL *tls = lws_get_ssl(wsi);
    if (!tls) {
        ssize_t sent = send(lws_get_socket_fd(wsi), bytes, length, MSG_NOSIGNAL);
        return sent < 0 && (errno == EAGAIN || errno == EINTR) ? 0 : sent;
    }
    ERR_clear_error();
    int sent = SSL_write(tls, bytes, (int)length);
    if (sent > 0)
        return sent;
    int error = SSL_get_error(tls, sent);
    ERR_clear_error();
    return error == SSL_ERROR_WANT_WRITE ? 0 : -1;
}

static void finish(struct http_request *request)
{
    struct connection *connection = request->connection;
    bool close_after = request->close_after;
    request_abandon(request);
    connection_pause(connection, false);
    if (close_after || lws_http_transaction_completed(connection->wsi) != 0) {
        connection->closing = true;
        lws_callback_on_writable(connection->wsi);
    }
}

/* One piece a turn, so that a fast download holds up nothing. False if the connection is lost. */
static bool send_piece(struct http_request *request)
{
    struct lws *wsi = request->connection->wsi;
    size_t left = request->unsent.length - request->sent_bytes;
    ssize_t sent =
        send_some(wsi, request->unsent.data + request->sent_bytes, left < WRITE_BYTES ? left : WRITE_BYTES);
    if (sent < 0)
        return false;
    request->sent_bytes += (size_t)sent;
    request->server->stats.sent_bytes += (size_t)sent;
    lws_set_timeout(wsi, PENDING_TIMEOUT_HTTP_CONTENT,
                    request->file >= 0 ? STALLED_DOWNLOAD_S : IDLE_TIMEOUT_S);
    return true;
}

static void on_writable(uv_poll_t *poll, int status, int events)
{
    (void)events;
    struct http_request *request = poll->data;
    if (status < 0 || request->connection->closing || !send_piece(request)) {
        uv_poll_stop(poll);
        connection_drop(request->connection);
        return;
    }
    if (request->sent_bytes < request->unsent.length)
        return;
    uv_poll_stop(poll);
    buffer_free(&request->unsent);
    request->sent_bytes = 0;
    if (request->file_offset < request->file_size)
        read_next_piece(request);
    else
        finish(request);
}

void sender_start(struct http_request *request)
{
    lws_set_timeout(request->connection->wsi, PENDING_TIMEOUT_HTTP_CONTENT, STALLED_DOWNLOAD_S);
    if (!socket_watch_start(request, UV_WRITABLE, on_writable))
        connection_drop(request->connection);
}
