/* Streams a request's body into a file: one buffer fills while a worker writes the other. */
#include <errno.h>
#include <unistd.h>

#include "api/server/request.h"

enum { UPLOAD_PAUSE_BYTES = 256 * KIB };

static void write_on_worker(uv_work_t *work)
{
    struct upload *upload = &((struct http_request *)work->data)->upload;
    const struct buffer *writing = &upload->writing;
    upload->write_status = upload->has_room && !upload->has_room(upload->fd, writing->length) ? -ENOSPC : 0;
    for (size_t done = 0; done < writing->length && upload->write_status == 0;) {
        ssize_t written = write(upload->fd, writing->data + done, writing->length - done);
        if (written > 0)
            done += (size_t)written;
        else if (written == 0 || errno != EINTR)
            upload->write_status = written < 0 ? -errno : -EIO;
    }
}

static void on_written(uv_work_t *work, int cancelled)
{
    (void)cancelled;
    struct http_request *request = work->data;
    request->with_worker = false;
    if (request->upload.write_status < 0)
        request->upload.status = request->upload.write_status;
    upload_advance(request);
}

/* False where nothing waits to be written. */
static bool start_write(struct http_request *request)
{
    if (request->body.length == 0)
        return false;
    struct buffer emptied = request->upload.writing;
    request->upload.writing = request->body;
    request->body = emptied;
    request->body.length = 0;
    request->with_worker = true;
    request->upload.work.data = request;
    uv_queue_work(request->server->loop, &request->upload.work, write_on_worker, on_written);
    return true;
}

void upload_advance(struct http_request *request)
{
    http_received_cb *done = request->upload.done;
    bool idle = done && !request->with_worker && (request->upload.status < 0 || !start_write(request));
    if (request->connection && !request->body_done)
        connection_pause(request->connection, request->body.length >= UPLOAD_PAUSE_BYTES);
    if (idle && (request->upload.status < 0 || request->body_done)) {
        request->upload.done = NULL;
        done(request, request->connection ? request->upload.status : -ECONNRESET, request->upload.data);
    }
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
