/* A terminal as a transport. */
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <termios.h>
#include <unistd.h>

#include "base/memory.h"
#include "daemon/ports/transport.h"
#include "daemon/ports/tty.h"
#include "daemon/support/handle.h"

/* A short read has emptied the port; after a long one more is likely to wait. */
enum { GATHER_SIZE = 32768, LONG_READ = 1024, OUTPUT_SIZE = 1024 };

struct terminal {
    struct transport transport;
    struct tty tty;
    char path[256];
    uv_poll_t poll;
    bool paused, failed, closed;
    uint8_t output[OUTPUT_SIZE];
    size_t output_size;
};

static void on_ready(uv_poll_t *poll, int status, int events);

static void watch(struct terminal *terminal)
{
    int events = (terminal->paused ? 0 : UV_READABLE) | (terminal->output_size ? UV_WRITABLE : 0);
    uv_poll_start(&terminal->poll, events, on_ready);
}

static void fail(struct terminal *terminal)
{
    struct problem problem;
    problem_set(&problem, "port_lost", "%s went away: check the cable and the board's power", terminal->path);
    terminal->failed = true;
    terminal->transport.listener.failed(terminal->transport.listener.context, &problem);
}

static void drain(struct transport *transport)
{
    struct terminal *terminal = (struct terminal *)transport;
    uint8_t bytes[GATHER_SIZE];
    size_t size = 0;
    ssize_t got;
    do {
        got = read(terminal->tty.fd, bytes + size, sizeof bytes - size);
        size += got > 0 ? (size_t)got : 0;
    } while (got >= LONG_READ && size < sizeof bytes);
    bool lost = got == 0 || (got < 0 && errno != EAGAIN && errno != EINTR);
    if (size > 0)
        transport->listener.received(transport->listener.context, bytes, size);
    if (lost && !terminal->closed)
        fail(terminal);
}

/* An error in writing shows in the next read too, which is where it is handled. */
static void write_output(struct terminal *terminal)
{
    ssize_t written = write(terminal->tty.fd, terminal->output, terminal->output_size);
    if (written < 0 && (errno == EAGAIN || errno == EINTR))
        return;
    size_t done = written < 0 ? terminal->output_size : (size_t)written;
    terminal->output_size -= done;
    memmove(terminal->output, terminal->output + done, terminal->output_size);
}

static void on_ready(uv_poll_t *poll, int status, int events)
{
    struct terminal *terminal = poll->data;
    if ((events & UV_WRITABLE) && terminal->output_size) {
        write_output(terminal);
        watch(terminal);
    }
    if (status < 0 || (events & UV_READABLE))
        drain(&terminal->transport);
    if (status < 0 && !terminal->closed)
        fail(terminal);
}

static void send_bytes(struct transport *transport, const void *bytes, size_t size)
{
    struct terminal *terminal = (struct terminal *)transport;
    if (size > OUTPUT_SIZE - terminal->output_size)
        return;
    memcpy(terminal->output + terminal->output_size, bytes, size);
    terminal->output_size += size;
    write_output(terminal);
    if (terminal->output_size)
        watch(terminal);
}

static void pause_reading(struct transport *transport, bool paused)
{
    struct terminal *terminal = (struct terminal *)transport;
    terminal->paused = paused;
    watch(terminal);
}

static bool moved(struct transport *transport)
{
    struct terminal *terminal = (struct terminal *)transport;
    return !tty_is_at(&terminal->tty, terminal->path);
}

static void close_terminal(struct transport *transport)
{
    struct terminal *terminal = (struct terminal *)transport;
    terminal->closed = true;
    uv_close((uv_handle_t *)&terminal->poll, free_handle_data);
    tty_close(&terminal->tty, terminal->failed);
}

struct transport *terminal_open(const struct transport_request *request, struct problem *problem)
{
    struct tty tty;
    if (!tty_open(&tty, request->address.text, request->line, problem))
        return NULL;
    struct terminal *terminal = NEW(struct terminal);
    int error = uv_poll_init(request->loop, &terminal->poll, tty.fd);
    if (error) {
        problem_set(problem, "port_error", "%s cannot be watched: %s", request->address.text,
                    uv_strerror(error));
        tty_close(&tty, true);
        free(terminal);
        return NULL;
    }
    if (!request->keep_early_bytes)
        tcflush(tty.fd, TCIFLUSH);
    terminal->transport = (struct transport){
        .listener = request->listener,
        .ready = true,
        .send = send_bytes,
        .close = close_terminal,
        .drain = drain,
        .pause = pause_reading,
        .moved = moved,
    };
    terminal->tty = tty;
    terminal->poll.data = terminal;
    snprintf(terminal->path, sizeof terminal->path, "%s", request->address.text);
    watch(terminal);
    return &terminal->transport;
}
