/* Streams a request's body into a file: one buffer fills while a worker writes the other. */
#include <errno.h>

#include "api/request.h"

enum { UPLOAD_PAUSE_BYTES = 256 * KIB };

static void on_written(uv_fs_t *operation)
{
    struct http_request *request = operation->data;
    request->with_worker = false;
    if (operation->result <= 0)
        request->upload.status = operation->result < 0 ? (int)operation->result : -EIO;
    else
        request->upload.written += (size_t)operation->result;
    uv_fs_req_cleanup(operation);
    upload_advance(request);
}

/* False where nothing waits to be written. */
static bool start_write(struct http_request *request)
{
    struct buffer *writing = &request->upload.writing;
    if (request->upload.written == writing->length) {
        struct buffer emptied = *writing;
        *writing = request->body;
        request->body = emptied;
        request->body.length = request->upload.written = 0;
    }
    if (writing->length == 0)
        return false;
    uv_buf_t rest = {writing->data + request->upload.written, writing->length - request->upload.written};
    request->with_worker = true;
    uv_fs_write(request->server->loop, &request->file_operation, request->upload.fd, &rest, 1, -1,
                on_written);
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

void http_receive(struct http_request *request, int fd, http_received_cb *done, void *data)
{
    request->upload.fd = fd;
    request->upload.done = done;
    request->upload.data = data;
    request_ask_for_body(request);
    upload_advance(request);
}
