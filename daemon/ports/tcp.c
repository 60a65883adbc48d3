/* A serial server's raw TCP port as a transport. */
#include <linux/sockios.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>

#include "base/memory.h"
#include "base/refcount.h"
#include "daemon/ports/job.h"
#include "daemon/ports/transport.h"

enum {
    /* The kernel probes a connection that has been idle for this long, and so notices a server that has gone.
     * The value is a choice. */
    KEEPALIVE_S = 10,
    INPUT_SIZE = 32768,
    /* Room for a few commands, while the socket takes none. */
    OUTPUT_SIZE = 1024,
};

struct tcp {
    struct transport transport;
    struct port_address address;
    uv_loop_t *loop;
    struct port_job lookup;
    int lookup_error;
    struct addrinfo *found; /* the host's addresses */
    struct addrinfo *next;  /* the first of them that has not been tried */
    uv_connect_t connect;
    uv_tcp_t *socket;           /* a new one for each address that is tried */
    struct refcount references; /* the owner, the lookup, and each socket until it has closed */
    bool closed;
};

static void release(struct tcp *tcp)
{
    if (!refcount_drop(&tcp->references))
        return;
    if (tcp->found)
        freeaddrinfo(tcp->found);
    free(tcp);
}

static void on_socket_closed(uv_handle_t *socket)
{
    release(socket->data);
    free(socket);
}

static void close_socket(struct tcp *tcp)
{
    if (tcp->socket)
        uv_close((uv_handle_t *)tcp->socket, on_socket_closed);
    tcp->socket = NULL;
}

static void fail(struct tcp *tcp, const char *reason, const char *cause)
{
    struct problem problem;
    problem_set(&problem, reason, "%s port %d: %s; check the serial server's address and power",
                tcp->address.text, tcp->address.tcp_port, cause);
    tcp->transport.listener.failed(tcp->transport.listener.context, &problem);
}

/* Every read is consumed before the next, so all sockets share one buffer. */
static void on_alloc(uv_handle_t *socket, size_t wanted, uv_buf_t *buffer)
{
    static char input[INPUT_SIZE];
    (void)socket;
    (void)wanted;
    *buffer = uv_buf_init(input, sizeof input);
}

static void on_read(uv_stream_t *socket, ssize_t size, const uv_buf_t *buffer)
{
    struct tcp *tcp = socket->data;
    const struct transport_listener *listener = &tcp->transport.listener;

    if (size > 0)
        listener->received(listener->context, (uint8_t *)buffer->base, (size_t)size);
    else if (size == UV_EOF)
        fail(tcp, "port_lost", "the connection was closed");
    else if (size < 0)
        fail(tcp, "port_lost", uv_strerror((int)size));
}

static void try_next_address(struct tcp *tcp, int error);

static void on_connected(uv_connect_t *connect, int status)
{
    struct tcp *tcp = connect->handle->data;
    if (tcp->closed)
        return;

    if (status == 0)
        status = uv_read_start((uv_stream_t *)tcp->socket, on_alloc, on_read);
    if (status < 0) {
        try_next_address(tcp, status);
        return;
    }

    uv_tcp_nodelay(tcp->socket, 1);
    uv_tcp_keepalive(tcp->socket, 1, KEEPALIVE_S);
    tcp->transport.listener.opened(tcp->transport.listener.context);
}

/* `error` is why the step before has failed. It is reported if no address is left. */
static void try_next_address(struct tcp *tcp, int error)
{
    while (tcp->next) {
        const struct addrinfo *address = tcp->next;
        tcp->next = address->ai_next;

        close_socket(tcp);
        tcp->socket = NEW(uv_tcp_t);
        uv_tcp_init(tcp->loop, tcp->socket);
        tcp->socket->data = tcp;
        refcount_take(&tcp->references);

        error = uv_tcp_connect(&tcp->connect, tcp->socket, address->ai_addr, on_connected);
        if (!error)
            return;
    }
    fail(tcp, "host_unreachable", uv_strerror(error));
}

/* A silent name server keeps this waiting, so it has a thread of its own. */
static void look_up(struct port_job *lookup)
{
    struct tcp *tcp = lookup->data;
    char service[sizeof "65535"];
    snprintf(service, sizeof service, "%d", tcp->address.tcp_port);
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    tcp->lookup_error = getaddrinfo(tcp->address.text, service, &hints, &tcp->found);
}

static void on_looked_up(struct port_job *lookup)
{
    struct tcp *tcp = lookup->data;
    tcp->next = tcp->found;

    if (!tcp->closed && tcp->lookup_error)
        fail(tcp, "host_unreachable", gai_strerror(tcp->lookup_error));
    else if (!tcp->closed)
        try_next_address(tcp, UV_EAI_NODATA);
    release(tcp);
}

struct command {
    uv_write_t write;
    char bytes[];
};

/* An error in writing shows in the next read too, which is where it is handled. */
static void on_written(uv_write_t *write, int status)
{
    (void)status;
    free(write);
}

/* libuv writes at once what the socket takes, and the rest as soon as there is room. */
static void send_bytes(struct transport *transport, const void *bytes, size_t size)
{
    struct tcp *tcp = (struct tcp *)transport;
    uv_stream_t *socket = (uv_stream_t *)tcp->socket;
    if (uv_stream_get_write_queue_size(socket) + size > OUTPUT_SIZE)
        return;

    struct command *command = allocated(malloc(sizeof *command + size));
    memcpy(command->bytes, bytes, size);
    uv_buf_t buffer = uv_buf_init(command->bytes, (unsigned)size);
    if (uv_write(&command->write, socket, &buffer, 1, on_written) != 0)
        free(command);
}

/* The kernel counts a byte until the server has acknowledged it. */
static size_t count_unsent(struct transport *transport)
{
    struct tcp *tcp = (struct tcp *)transport;
    int fd;
    int in_kernel = 0;
    if (uv_fileno((uv_handle_t *)tcp->socket, &fd) == 0)
        ioctl(fd, SIOCOUTQ, &in_kernel);
    return uv_stream_get_write_queue_size((uv_stream_t *)tcp->socket) + (size_t)in_kernel;
}

/* After a plain close() the kernel goes on sending, for minutes if the network is down. */
static void discard_at_close(struct tcp *tcp)
{
    int fd;
    struct linger reset = {.l_onoff = 1, .l_linger = 0};
    if (uv_fileno((uv_handle_t *)tcp->socket, &fd) == 0)
        setsockopt(fd, SOL_SOCKET, SO_LINGER, &reset, sizeof reset);
}

static void close_tcp(struct transport *transport, bool discard)
{
    struct tcp *tcp = (struct tcp *)transport;
    tcp->closed = true;
    if (discard && tcp->socket && count_unsent(transport) > 0)
        discard_at_close(tcp);
    close_socket(tcp);
    release(tcp);
}

struct transport *tcp_open(const struct transport_request *request)
{
    struct tcp *tcp = NEW(struct tcp);
    *tcp = (struct tcp){
        .address = request->address,
        .loop = request->loop,
        .lookup.data = tcp,
        .references = refcount_first(),
    };
    tcp->transport = (struct transport){
        .listener = request->listener,
        .send = send_bytes,
        .close = close_tcp,
        .unsent = count_unsent,
    };

    refcount_take(&tcp->references);
    port_job_start(tcp->loop, &tcp->lookup, look_up, on_looked_up);
    return &tcp->transport;
}
