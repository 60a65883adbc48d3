/* Streams a request's body into a file: one buffer fills while a worker writes the other. */
#include <assert.h>
#include <errno.h>
#include <unistd.h>

#include "api/server/request.h"

/* With this much waiting for the disk, the client is left unread. The figure is a choice. */
enum { UPLOAD_PAUSE_BYTES = 256 * KIB };

/* Returns 0 or a negative errno. */
static int write_all(int fd, const char *bytes, size_t length)
{
    size_t done = 0;
    while (done < length) {
        ssize_t written = write(fd, bytes + done, length - done);
        if (written < 0 && errno == EINTR)
            continue;
        if (written < 0)
            return -errno;
        if (written == 0)
            return -EIO;
        done += (size_t)written;
    }
    return 0;
}

static void write_on_worker(uv_work_t *work)
{
    struct http_request *request = work->data;
    struct upload *upload = &request->upload;
    const struct buffer *writing = &upload->writing;

    if (upload->has_room && !upload->has_room(upload->fd, writing->length))
        upload->write_status = -ENOSPC;
    else
        upload->write_status = write_all(upload->fd, writing->data, writing->length);
}

static void on_written(uv_work_t *work, int cancelled)
{
    (void)cancelled;
    struct http_request *request = work->data;
    request->held_by_worker = false;

    if (request->upload.write_status < 0)
        request->upload.status = request->upload.write_status;
    upload_advance(request);
}

/* The worker gets what has arrived, and the buffer that it has written is filled next. */
static void start_write(struct http_request *request)
{
    assert(!request->held_by_worker);
    struct upload *upload = &request->upload;

    struct buffer written = upload->writing;
    upload->writing = request->body;
    request->body = written;
    request->body.length = 0;

    request->held_by_worker = true;
    upload->work.data = request;
    uv_queue_work(request->server->loop, &upload->work, write_on_worker, on_written);
}

/* The handler may end the request in its callback, so nothing may touch that afterwards. */
static void report_end(struct http_request *request)
{
    struct upload *upload = &request->upload;
    http_received_cb *done = upload->done;
    upload->done = NULL;

    int status = request->connection ? upload->status : -ECONNRESET;
    done(request, status, upload->data);
}

void upload_advance(struct http_request *request)
{
    /* Until the handler calls http_receive(), the body only gathers in memory. */
    bool is_receiving = request->upload.done != NULL;
    bool has_failed = request->upload.status < 0;

    bool can_write = is_receiving && !has_failed && !request->held_by_worker;
    if (can_write && request->body.length > 0)
        start_write(request);

    if (request->connection && !request->body_done)
        connection_pause(request->connection, request->body.length >= UPLOAD_PAUSE_BYTES);

    bool is_over = has_failed || request->body_done;
    if (is_receiving && is_over && !request->held_by_worker)
        report_end(request);
}

uint64_t http_declared_length(const struct http_request *request)
{
    return request->declared_bytes;
}

void http_receive(struct http_request *request, int fd, http_room_cb *has_room, http_received_cb *done,
                  void *data)
{
    request->upload.fd = fd;
    request->upload.has_room = has_room;
    request->upload.done = done;
    request->upload.data = data;

    request_ask_for_body(request);
    upload_advance(request);
}
