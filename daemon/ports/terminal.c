/* A terminal as a transport: reading and writing on the loop. Opening it, asking for CTS and closing it
 * wait for the adapter, so each is a job, and they run one at a time. */
#include <errno.h>
#include <string.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

#include "base/memory.h"
#include "daemon/ports/flood.h"
#include "daemon/ports/job.h"
#include "daemon/ports/reservation.h"
#include "daemon/ports/transport.h"
#include "daemon/ports/tty.h"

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
    struct transport_request request;
    struct adapter adapter; /* the request's */
    struct tty tty;

    struct port_job job;
    bool has_job;
    /* The jobs' results. */
    bool is_open;
    struct stat named; /* where the port's name led at the opening */
    struct problem open_problem;
    bool found_cts_low;

    uv_poll_t poll;
    bool has_poll;
    struct flood *flood; /* reads in place of the poll, or NULL */
    bool paused;
    bool closed; /* a listener may close it from a callback; it is freed only later */
    bool discards_output;
    uint8_t output[OUTPUT_SIZE];
    size_t output_size;
};

static void on_ready(uv_poll_t *poll, int status, int events);
static void finish_closing_if_idle(struct terminal *terminal);

static void update_poll(struct terminal *terminal)
{
    int events = 0;
    if (!terminal->paused && !terminal->flood)
        events |= UV_READABLE;
    if (terminal->output_size > 0)
        events |= UV_WRITABLE;
    uv_poll_start(&terminal->poll, events, on_ready);
}

static void fail(struct terminal *terminal)
{
    struct problem problem;
    problem_set(&problem, "port_lost", "%s went away: check the cable and the board's power",
                terminal->tty.path);
    terminal->transport.listener.failed(terminal->transport.listener.context, &problem);
}

static bool is_transient(int error)
{
    return error == EAGAIN || error == EINTR;
}

static void deliver(void *context, const uint8_t *bytes, size_t size)
{
    const struct terminal *terminal = context;
    terminal->transport.listener.received(terminal->transport.listener.context, bytes, size);
}

static void on_flood_ended(void *context)
{
    struct terminal *terminal = context;
    terminal->flood = NULL;
    if (terminal->closed)
        finish_closing_if_idle(terminal);
    else
        update_poll(terminal);
}

static void start_flood(struct terminal *terminal)
{
    struct flood_listener listener = {.context = terminal, .received = deliver, .ended = on_flood_ended};
    terminal->flood = flood_start(terminal->request.loop, terminal->tty.fd, listener);
    update_poll(terminal);
}

static void read_port(struct terminal *terminal)
{
    uint8_t bytes[INPUT_SIZE];
    size_t size = 0;
    ssize_t got;
    do {
        got = read(terminal->tty.fd, bytes + size, sizeof bytes - size);
        if (got > 0)
            size += (size_t)got;
    } while (got >= LONG_READ && size + LONG_READ <= sizeof bytes);
    bool has_hung_up = got == 0;
    bool has_error = got < 0 && !is_transient(errno);

    if (got >= LONG_READ && terminal->request.may_flood && !terminal->paused)
        start_flood(terminal);
    if (size > 0)
        deliver(terminal, bytes, size);
    if ((has_hung_up || has_error) && !terminal->closed)
        fail(terminal);
}

static void drain(struct transport *transport)
{
    struct terminal *terminal = (struct terminal *)transport;
    if (terminal->flood)
        flood_deliver(terminal->flood);
    else
        read_port(terminal);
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

    /* What came before an error is still delivered. After a flood, the poll finds the error again. */
    if (terminal->flood)
        return;
    if (status < 0 || (events & UV_READABLE))
        read_port(terminal);
    if (status < 0 && !terminal->closed && !terminal->flood)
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
    if (terminal->flood)
        flood_pause(terminal->flood, paused);
    update_poll(terminal);
}

/* A path that leads nowhere offers nothing better than the terminal that is open. */
static bool moved(struct transport *transport)
{
    struct terminal *terminal = (struct terminal *)transport;
    struct stat file;
    if (stat(terminal->request.address.text, &file) != 0)
        return false;
    return file.st_rdev != terminal->named.st_rdev || file.st_ino != terminal->named.st_ino;
}

/* The kernel answers from its own queue, without asking the adapter. */
static size_t count_unsent(struct transport *transport)
{
    struct terminal *terminal = (struct terminal *)transport;
    int in_kernel = 0;
    ioctl(terminal->tty.fd, TIOCOUTQ, &in_kernel);
    return terminal->output_size + (size_t)in_kernel;
}

static void start_job(struct terminal *terminal, port_job_step *work, port_job_step *done)
{
    terminal->has_job = true;
    terminal->job.data = terminal;
    port_job_start(terminal->request.loop, &terminal->job, work, done);
}

/* Closing */

static void close_tty(struct port_job *job)
{
    struct terminal *terminal = job->data;
    tty_close(&terminal->tty, terminal->discards_output);
}

static void on_tty_closed(struct port_job *job)
{
    free(job->data);
}

static void finish_closing_if_idle(struct terminal *terminal)
{
    if (terminal->has_job || terminal->has_poll || terminal->flood)
        return;

    if (terminal->is_open)
        start_job(terminal, close_tty, on_tty_closed);
    else
        free(terminal);
}

static void on_poll_closed(uv_handle_t *poll)
{
    struct terminal *terminal = poll->data;
    terminal->has_poll = false;
    finish_closing_if_idle(terminal);
}

static void close_terminal(struct transport *transport, bool discard)
{
    struct terminal *terminal = (struct terminal *)transport;
    terminal->closed = true;
    terminal->discards_output = discard;
    if (!terminal->has_poll) {
        finish_closing_if_idle(terminal);
        return;
    }

    if (terminal->flood)
        flood_stop(terminal->flood);
    reservation_set_in_use(terminal->tty.reservation, false);
    uv_close((uv_handle_t *)&terminal->poll, on_poll_closed);
}

/* Returns whether the terminal is still wanted. If not, it may have been freed. */
static bool end_job(struct terminal *terminal)
{
    terminal->has_job = false;
    if (!terminal->closed)
        return true;
    finish_closing_if_idle(terminal);
    return false;
}

/* Asking for CTS */

static void read_cts(struct port_job *job)
{
    struct terminal *terminal = job->data;
    terminal->found_cts_low = tty_is_cts_low(&terminal->tty);
}

static void on_cts_read(struct port_job *job)
{
    struct terminal *terminal = job->data;
    if (end_job(terminal))
        terminal->transport.is_cts_low = terminal->found_cts_low;
}

static void check_cts(struct transport *transport)
{
    struct terminal *terminal = (struct terminal *)transport;
    if (terminal->request.line.rts_cts && !terminal->has_job)
        start_job(terminal, read_cts, on_cts_read);
}

/* Opening */

static void open_tty(struct port_job *job)
{
    struct terminal *terminal = job->data;
    const struct transport_request *request = &terminal->request;

    const char *path = request->adapter ? request->adapter->terminal : request->address.text;
    stat(request->address.text, &terminal->named);
    terminal->is_open =
        tty_open(&terminal->tty, path, request->adapter, request->line, &terminal->open_problem);
    if (terminal->is_open && !request->keep_early_bytes)
        tcflush(terminal->tty.fd, TCIFLUSH);
}

static bool start_poll(struct terminal *terminal)
{
    int error = uv_poll_init(terminal->request.loop, &terminal->poll, terminal->tty.fd);
    if (error)
        return problem_set(&terminal->open_problem, "port_error", "%s cannot be watched: %s",
                           terminal->tty.path, uv_strerror(error));

    terminal->has_poll = true;
    terminal->poll.data = terminal;
    reservation_set_in_use(terminal->tty.reservation, true);
    update_poll(terminal);
    return true;
}

static void on_tty_opened(struct port_job *job)
{
    struct terminal *terminal = job->data;
    if (!end_job(terminal))
        return;

    const struct transport_listener *listener = &terminal->transport.listener;
    if (terminal->is_open && start_poll(terminal)) {
        listener->opened(listener->context);
        return;
    }

    /* The listener closes the terminal, which may free it. */
    struct problem problem = terminal->open_problem;
    listener->failed(listener->context, &problem);
}

struct transport *terminal_open(const struct transport_request *request)
{
    struct terminal *terminal = NEW(struct terminal);
    terminal->transport = (struct transport){
        .listener = request->listener,
        .send = send_bytes,
        .close = close_terminal,
        .drain = drain,
        .pause = pause_reading,
        .moved = moved,
        .unsent = count_unsent,
        .check_cts = check_cts,
    };

    terminal->request = *request;
    if (request->adapter) {
        terminal->adapter = *request->adapter;
        terminal->request.adapter = &terminal->adapter;
    }

    start_job(terminal, open_tty, on_tty_opened);
    return &terminal->transport;
}
