/* A serial server's raw TCP port as a transport. */
#include <stdio.h>

#include "base/memory.h"
#include "base/refcount.h"
#include "daemon/ports/transport.h"

enum {
    /* The kernel probes a connection that has been idle for this long, and so notices a server that has gone.
     * The value is a choice. */
    KEEPALIVE_S = 10,
    INPUT_SIZE = 32768,
};

struct tcp {
    struct transport transport;
    struct port_address address;
    uv_loop_t *loop;
    uv_getaddrinfo_t lookup;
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
    uv_freeaddrinfo(tcp->found);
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

static void fail(struct tcp *tcp, const char *reason, int error)
{
    const char *cause = "the connection was closed";
    if (error != UV_EOF)
        cause = uv_strerror(error);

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
    else if (size < 0)
        fail(tcp, "port_lost", (int)size);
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
    fail(tcp, "host_unreachable", error);
}

static void on_found(uv_getaddrinfo_t *lookup, int status, struct addrinfo *found)
{
    struct tcp *tcp = lookup->data;
    tcp->found = found;
    tcp->next = found;

    if (!tcp->closed)
        try_next_address(tcp, status);
    release(tcp);
}

/* Commands are a few bytes, so a socket that cannot take them is dead, and the watchdog will say so. */
static void send_bytes(struct transport *transport, const void *bytes, size_t size)
{
    struct tcp *tcp = (struct tcp *)transport;
    uv_buf_t buffer = uv_buf_init((char *)bytes, (unsigned)size);
    uv_try_write((uv_stream_t *)tcp->socket, &buffer, 1);
}

static void close_tcp(struct transport *transport)
{
    struct tcp *tcp = (struct tcp *)transport;
    tcp->closed = true;
    /* While a name server is silent, the lookups of earlier attempts must not pile up and delay the exit. */
    uv_cancel((uv_req_t *)&tcp->lookup);
    close_socket(tcp);
    release(tcp);
}

struct transport *tcp_open(const struct transport_request *request, struct problem *problem)
{
    struct tcp *tcp = NEW(struct tcp);
    *tcp = (struct tcp){
        .transport = {.listener = request->listener, .send = send_bytes, .close = close_tcp},
        .address = request->address,
        .loop = request->loop,
        .lookup.data = tcp,
        .references = refcount_first(),
    };

    const char *host = request->address.text;
    char service[sizeof "65535"];
    snprintf(service, sizeof service, "%d", request->address.tcp_port);
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    int error = uv_getaddrinfo(request->loop, &tcp->lookup, on_found, host, service, &hints);
    if (error) {
        problem_set(problem, "host_unreachable", "%s cannot be looked up: %s", host, uv_strerror(error));
        free(tcp);
        return NULL;
    }

    refcount_take(&tcp->references); /* for the lookup */
    return &tcp->transport;
}
