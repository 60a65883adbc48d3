/* A terminal as a transport: reading and writing on the loop. tty.c opens it and sets its line. */
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <termios.h>
#include <unistd.h>

#include "base/memory.h"
#include "daemon/ports/transport.h"
#include "daemon/ports/tty.h"
#include "daemon/support/handle.h"

enum {
    /* What has piled up in the port is delivered together, up to this many bytes. */
    INPUT_SIZE = 32768,
    /* A shorter read has emptied the port. After a longer one, more is likely to wait. */
    LONG_READ = 1024,
    /* Room for a few commands, while the port takes none. */
    OUTPUT_SIZE = 1024,
};

struct terminal {
    struct transport transport;
    struct tty tty;
    char path[PORT_TEXT_SIZE];
    uv_poll_t poll;
    bool paused;
    bool failed;
    bool closed; /* a listener may close it from a callback; it is freed only later */
    uint8_t output[OUTPUT_SIZE];
    size_t output_size;
};

static void on_ready(uv_poll_t *poll, int status, int events);

static void update_poll(struct terminal *terminal)
{
    int events = 0;
    if (!terminal->paused)
        events |= UV_READABLE;
    if (terminal->output_size > 0)
        events |= UV_WRITABLE;
    uv_poll_start(&terminal->poll, events, on_ready);
}

static void fail(struct terminal *terminal)
{
    struct problem problem;
    problem_set(&problem, "port_lost", "%s went away: check the cable and the board's power", terminal->path);
    terminal->failed = true;
    terminal->transport.listener.failed(terminal->transport.listener.context, &problem);
}

static bool is_transient(int error)
{
    return error == EAGAIN || error == EINTR;
}

static void drain(struct transport *transport)
{
    struct terminal *terminal = (struct terminal *)transport;

    uint8_t bytes[INPUT_SIZE];
    size_t size = 0;
    ssize_t got;
    do {
        got = read(terminal->tty.fd, bytes + size, sizeof bytes - size);
        if (got > 0)
            size += (size_t)got;
    } while (got >= LONG_READ && size < sizeof bytes);
    bool has_hung_up = got == 0;
    bool has_error = got < 0 && !is_transient(errno);

    if (size > 0)
        transport->listener.received(transport->listener.context, bytes, size);
    if ((has_hung_up || has_error) && !terminal->closed)
        fail(terminal);
}

static void write_output(struct terminal *terminal)
{
    ssize_t written = write(terminal->tty.fd, terminal->output, terminal->output_size);
    if (written < 0) {
        /* An error in writing shows in the next read too, which is where it is handled. */
        if (!is_transient(errno))
            terminal->output_size = 0;
        return;
    }

    terminal->output_size -= (size_t)written;
    memmove(terminal->output, terminal->output + written, terminal->output_size);
}

static void on_ready(uv_poll_t *poll, int status, int events)
{
    struct terminal *terminal = poll->data;

    if ((events & UV_WRITABLE) && terminal->output_size > 0) {
        write_output(terminal);
        update_poll(terminal);
    }

    /* What came before an error is still delivered. */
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
    if (terminal->output_size > 0)
        update_poll(terminal);
}

static void pause_reading(struct transport *transport, bool paused)
{
    struct terminal *terminal = (struct terminal *)transport;
    terminal->paused = paused;
    update_poll(terminal);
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
    const char *path = request->address.text;
    struct tty tty;
    if (!tty_open(&tty, path, request->line, problem))
        return NULL;

    struct terminal *terminal = NEW(struct terminal);
    int error = uv_poll_init(request->loop, &terminal->poll, tty.fd);
    if (error) {
        problem_set(problem, "port_error", "%s cannot be watched: %s", path, uv_strerror(error));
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
    snprintf(terminal->path, sizeof terminal->path, "%s", path);
    update_poll(terminal);
    return &terminal->transport;
}
