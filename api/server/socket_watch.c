/* Watches a request's socket while libwebsockets leaves it alone, by a second descriptor: for the client's
 * leaving while the answer is being made, and then for room to send it. */
#include <fcntl.h>
#include <unistd.h>

#include "api/server/request.h"
#include "base/memory.h"

struct socket_watch {
    uv_poll_t poll;
    int fd;
};

static void free_watch(uv_handle_t *handle)
{
    free(handle);
}

void socket_watch_stop(struct http_request *request)
{
    struct socket_watch *watch = request->socket_watch;
    if (!watch)
        return;
    request->socket_watch = NULL;
    uv_close((uv_handle_t *)&watch->poll, free_watch);
    close(watch->fd);
}

bool socket_watch_start(struct http_request *request, int events, uv_poll_cb callback)
{
    if (!request->socket_watch) {
        int fd = fcntl(lws_get_socket_fd(request->connection->wsi), F_DUPFD_CLOEXEC, 0);
        if (fd < 0)
            return false;
        struct socket_watch *watch = request->socket_watch = allocated(malloc(sizeof *watch));
        watch->fd = fd;
        uv_poll_init(request->server->loop, &watch->poll, fd);
        watch->poll.data = request;
    }
    return uv_poll_start(&request->socket_watch->poll, events, callback) == 0;
}

static void on_hangup(uv_poll_t *poll, int status, int events)
{
    (void)status;
    (void)events;
    struct http_request *request = poll->data;
    socket_watch_stop(request);
    if (request->body_done) /* before that, the reading finds the end, after the last bytes */
        connection_drop(request->connection);
}

void http_on_gone(struct http_request *request, void (*gone)(void *data), void *data)
{
    request->gone = gone;
    request->gone_data = data;
    /* Should this fail, the work runs to its end, as if the client had stayed. */
    if (request->connection)
        socket_watch_start(request, UV_DISCONNECT, on_hangup);
}
