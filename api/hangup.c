/* Notices that a client has left while its answer is being made. The connection is not read during that
 * time, so a second descriptor for the same socket is watched for the hang-up alone. */
#include <fcntl.h>
#include <unistd.h>

#include "api/request.h"

struct hangup_watch {
    uv_poll_t poll;
    int fd;
};

static void free_watch(uv_handle_t *handle)
{
    free(handle);
}

void hangup_watch_stop(struct http_request *request)
{
    struct hangup_watch *watch = request->hangup_watch;
    if (!watch)
        return;
    request->hangup_watch = NULL;
    uv_close((uv_handle_t *)&watch->poll, free_watch);
    close(watch->fd);
}

static void on_hangup(uv_poll_t *poll, int status, int events)
{
    (void)status;
    (void)events;
    struct http_request *request = poll->data;
    hangup_watch_stop(request);
    if (request->body_done) /* before that, the reading finds the end, after the last bytes */
        connection_drop(request->connection);
}

void http_on_gone(struct http_request *request, void (*gone)(void *data), void *data)
{
    request->gone = gone;
    request->gone_data = data;
    if (!request->connection || request->hangup_watch)
        return;
    int fd = fcntl(lws_get_socket_fd(request->connection->wsi), F_DUPFD_CLOEXEC, 0);
    if (fd < 0)
        return; /* then the work runs to its end, as if the client had stayed */
    struct hangup_watch *watch = request->hangup_watch = allocated(malloc(sizeof *watch));
    watch->fd = fd;
    uv_poll_init(request->server->loop, &watch->poll, fd);
    watch->poll.data = request;
    uv_poll_start(&watch->poll, UV_DISCONNECT, on_hangup);
}
