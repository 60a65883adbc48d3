/* Watches a request's socket while libwebsockets leaves it alone, by a second descriptor: for the client's
 * leaving while the answer is being made, and then for room to send it. */
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "api/server/request.h"
#include "base/memory.h"

struct socket_watch {
    uv_poll_t poll; /* first, so that freeing the handle frees the watch */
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

/* libuv allows one watcher for a descriptor, and libwebsockets has the socket's own. NULL on failure. */
static struct socket_watch *new_watch(struct http_request *request)
{
    int socket_fd = lws_get_socket_fd(request->connection->wsi);
    int fd = fcntl(socket_fd, F_DUPFD_CLOEXEC, 0);
    if (fd < 0)
        return NULL;

    struct socket_watch *watch = NEW(struct socket_watch);
    watch->fd = fd;
    uv_poll_init(request->server->loop, &watch->poll, fd);
    watch->poll.data = request;
    return watch;
}

bool socket_watch_start(struct http_request *request, int events, uv_poll_cb callback)
{
    if (!request->socket_watch)
        request->socket_watch = new_watch(request);
    if (!request->socket_watch)
        return false;

    return uv_poll_start(&request->socket_watch->poll, events, callback) == 0;
}

static void on_hangup(uv_poll_t *poll, int status, int events)
{
    (void)status;
    (void)events;
    struct http_request *request = poll->data;
    socket_watch_stop(request);

    /* While the body is still being read, libwebsockets finds the hang-up itself, after the last bytes. */
    if (request->body_done)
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
