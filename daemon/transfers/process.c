#include "daemon/transfers/process.h"

#include <assert.h>
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/memory.h"
#include "daemon/support/companion.h"
#include "protocol/time_units.h"

/* A helper reports its progress several times a second. */
enum { SILENCE_LIMIT_S = 120 };

/* The timer is closed last, since it kills a helper that has only closed its output. */
static void on_closed(uv_handle_t *handle)
{
    struct helper *helper = handle->data;
    assert(helper->open_handles > 0);
    helper->open_handles--;
    if (helper->open_handles == 1)
        uv_close((uv_handle_t *)&helper->silence, on_closed);
    else if (helper->open_handles == 0)
        helper->ended(helper, helper->fault);
}

static void on_process_exit(uv_process_t *process, int64_t status, int signal_number)
{
    struct helper *helper = process->data;
    helper->is_running = false;
    if (!helper->fault[0] && signal_number)
        snprintf(helper->fault, sizeof helper->fault, "was ended by signal %d", signal_number);
    else if (!helper->fault[0] && status > 1)
        snprintf(helper->fault, sizeof helper->fault, "ended with status %d", (int)status);
    uv_close((uv_handle_t *)process, on_closed);
}

static void on_silence(uv_timer_t *timer)
{
    struct helper *helper = timer->data;
    snprintf(helper->fault, sizeof helper->fault, "made no progress for %d s", SILENCE_LIMIT_S);
    helper_kill(helper);
}

static void provide_buffer(uv_handle_t *handle, size_t wanted, uv_buf_t *buffer)
{
    (void)wanted;
    struct helper *helper = handle->data;
    *buffer = uv_buf_init(helper->line + helper->length, (unsigned)(sizeof helper->line - helper->length));
}

static void on_output(uv_stream_t *stream, ssize_t count, const uv_buf_t *buffer)
{
    (void)buffer;
    struct helper *helper = stream->data;
    if (count < 0) { /* the end, or a line that overflows the buffer */
        uv_close((uv_handle_t *)stream, on_closed);
        return;
    }
    uv_timer_start(&helper->silence, on_silence, SILENCE_LIMIT_S * MS_PER_S, 0);
    helper->length += (size_t)count;
    for (char *end; (end = memchr(helper->line, '\n', helper->length));) {
        cJSON *line = cJSON_ParseWithLength(helper->line, (size_t)(end - helper->line));
        helper->length -= (size_t)(end + 1 - helper->line);
        memmove(helper->line, end + 1, helper->length);
        if (line)
            helper->received(helper, line);
        cJSON_Delete(line);
    }
}

/* In memory rather than among the arguments, where every user could read a subject's code. */
static int hold_request(const cJSON *request)
{
    char *text = allocated(cJSON_PrintUnformatted(request));
    int fd = memfd_create("request", MFD_CLOEXEC);
    if (fd >= 0 && pwrite(fd, text, strlen(text), 0) < 0) {
        close(fd);
        fd = -1;
    }
    free(text);
    return fd;
}

static int spawn(struct helper *helper, uv_loop_t *loop, int request_fd, int file_fd)
{
    char path[PATH_MAX];
    companion_find(HELPER_NAME, PERFUSION_LIBEXEC_DIR, path, sizeof path);
    uv_stdio_container_t stdio[] = {
        {.flags = request_fd >= 0 ? UV_INHERIT_FD : UV_IGNORE, .data.fd = request_fd},
        {.flags = UV_CREATE_PIPE | UV_WRITABLE_PIPE, .data.stream = (uv_stream_t *)&helper->output},
        {.flags = UV_INHERIT_FD, .data.fd = STDERR_FILENO},
        [HELPER_FILE_FD] = {.flags = UV_INHERIT_FD, .data.fd = file_fd},
    };
    uv_process_options_t options = {
        .exit_cb = on_process_exit,
        .file = path,
        .args = (char *[]){path, NULL},
        .stdio_count = COUNT_OF(stdio),
        .stdio = stdio,
    };
    return uv_spawn(loop, &helper->process, &options);
}

void helper_start(struct helper *helper, uv_loop_t *loop, const cJSON *request, int file_fd)
{
    uv_pipe_init(loop, &helper->output, 0);
    uv_timer_init(loop, &helper->silence);
    int request_fd = hold_request(request);
    int status = spawn(helper, loop, request_fd, file_fd);
    if (request_fd >= 0)
        close(request_fd);
    helper->process.data = helper;
    helper->output.data = helper;
    helper->silence.data = helper;
    helper->open_handles = 3;
    helper->is_running = status == 0;
    if (status < 0) {
        snprintf(helper->fault, sizeof helper->fault, "cannot be started: %s", uv_strerror(status));
        uv_close((uv_handle_t *)&helper->process, on_closed);
        uv_close((uv_handle_t *)&helper->output, on_closed);
        return;
    }
    uv_read_start((uv_stream_t *)&helper->output, provide_buffer, on_output);
    uv_timer_start(&helper->silence, on_silence, SILENCE_LIMIT_S * MS_PER_S, 0);
}

void helper_kill(struct helper *helper)
{
    if (helper->is_running)
        uv_process_kill(&helper->process, SIGKILL);
}
