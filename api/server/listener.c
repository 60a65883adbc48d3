/* The listening socket. It is ours rather than libwebsockets', so that a failure to bind can be explained
 * and each connection is counted before it costs anything. */
#include <errno.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "api/server/internal.h"

/* The three figures are a choice. */
enum {
    ACCEPTS_PER_TURN = 16,     /* so that a flood of connections does not hold up the loop */
    ACCEPT_RETRY_MS = 250,     /* after accepting has failed */
    KEEPALIVE_INTERVAL_S = 10, /* between TCP's probes of an idle peer */
};

/* A connection holds up to three descriptors. The fourth share stays for boards and the database. */
enum { DESCRIPTORS_PER_CONNECTION = 4 };

/* Raises the limit on open files as far as is needed and allowed. Returns how many connections fit. */
static size_t reserve_descriptors(void)
{
    const rlim_t wanted = (rlim_t)MAX_CONNECTIONS * DESCRIPTORS_PER_CONNECTION;
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) < 0 || limit.rlim_cur >= wanted)
        return MAX_CONNECTIONS;

    struct rlimit raised = limit;
    raised.rlim_cur = limit.rlim_max < wanted ? limit.rlim_max : wanted;
    if (setrlimit(RLIMIT_NOFILE, &raised) == 0)
        limit = raised;
    return limit.rlim_cur / DESCRIPTORS_PER_CONNECTION;
}

static void set_option(int fd, int level, int name, int value)
{
    setsockopt(fd, level, name, &value, sizeof value);
}

static void on_readable(uv_poll_t *listener, int status, int events);

static void resume_accepting(uv_timer_t *timer)
{
    struct server *server = timer->data;
    uv_poll_start(&server->listener, UV_READABLE, on_readable);
}

static void on_readable(uv_poll_t *listener, int status, int events)
{
    (void)events;
    struct server *server = listener->data;

    for (int i = 0; status == 0 && i < ACCEPTS_PER_TURN; i++) {
        int fd = accept4(server->listen_fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
        if (fd >= 0)
            connection_adopt(server, fd);
        else if (errno != ECONNABORTED && errno != EINTR)
            status = -errno;
    }

    /* Out of descriptors, the socket stays readable: waiting on it would spin. */
    if (status != 0 && status != -EAGAIN) {
        uv_poll_stop(listener);
        uv_timer_start(&server->accept_retry, resume_accepting, ACCEPT_RETRY_MS, 0);
    }
}

static bool is_loopback(const struct sockaddr *address)
{
    if (address->sa_family == AF_INET) {
        const struct sockaddr_in *ipv4 = (const struct sockaddr_in *)address;
        return is_loopback_ipv4(ipv4->sin_addr);
    }

    const struct sockaddr_in6 *ipv6 = (const struct sockaddr_in6 *)address;
    return IN6_IS_ADDR_LOOPBACK(&ipv6->sin6_addr);
}

/* Returns a listening socket, or a negative errno. */
static int open_socket(const struct addrinfo *address)
{
    int fd = socket(address->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return -errno;
    set_option(fd, SOL_SOCKET, SO_REUSEADDR, 1);

    /* Accepted sockets inherit these. */
    set_option(fd, IPPROTO_TCP, TCP_NODELAY, 1);
    set_option(fd, SOL_SOCKET, SO_KEEPALIVE, 1);
    set_option(fd, IPPROTO_TCP, TCP_KEEPIDLE, IDLE_TIMEOUT_S);
    set_option(fd, IPPROTO_TCP, TCP_KEEPINTVL, KEEPALIVE_INTERVAL_S);

    int result = bind(fd, address->ai_addr, address->ai_addrlen);
    if (result == 0)
        result = listen(fd, SOMAXCONN);
    if (result < 0) {
        int error = errno;
        close(fd);
        return -error;
    }
    return fd;
}

/* The port of the settings may be 0, for a free one. */
static int bound_port(int fd)
{
    struct sockaddr_storage address;
    socklen_t size = sizeof address;
    getsockname(fd, (struct sockaddr *)&address, &size);

    char port[NI_MAXSERV] = "";
    getnameinfo((struct sockaddr *)&address, size, NULL, 0, port, sizeof port, NI_NUMERICSERV);
    return (int)strtol(port, NULL, 10);
}

static void set_url(struct server *server, const char *host)
{
    /* A client cannot connect to a wildcard address, so the URL names loopback. */
    if (strcmp(host, "0.0.0.0") == 0)
        host = "127.0.0.1";
    else if (strcmp(host, "::") == 0)
        host = "::1";

    const char *scheme = "http";
    if (uses_tls(server))
        scheme = "https";

    bool is_ipv6 = strchr(host, ':') != NULL;
    if (is_ipv6)
        snprintf(server->url, sizeof server->url, "%s://[%s]:%d", scheme, host, server->port);
    else
        snprintf(server->url, sizeof server->url, "%s://%s:%d", scheme, host, server->port);
}

static bool listen_at(struct server *server, const struct addrinfo *address, const char *host,
                      struct problem *problem)
{
    const struct server_config *config = &server->config;
    server->loopback = is_loopback(address->ai_addr);

    bool is_private = server->loopback || uses_tls(server);
    if (!is_private && !config->allow_insecure) {
        return problem_set(problem, "cannot_listen",
                           "listening on %s without TLS would send tokens and recordings over the network "
                           "in the clear; set tls_certificate and tls_key, or allow_insecure, "
                           "or listen on 127.0.0.1",
                           host);
    }

    int fd = open_socket(address);
    if (fd < 0) {
        const char *other_remedy = fd == -EADDRINUSE ? "stop the program that uses it, or " : "";
        return problem_set(problem, "cannot_listen",
                           "cannot listen on %s:%d: %s; %schoose another address with --listen", host,
                           config->port, strerror(-fd), other_remedy);
    }

    server->listen_fd = fd;
    server->max_connections = reserve_descriptors();
    server->port = bound_port(fd);
    set_url(server, host);
    /* Browsers share cookies among a host's ports, so two daemons need two names. */
    snprintf(server->cookie_name, sizeof server->cookie_name, "perfusion_%d", server->port);

    uv_poll_init(server->loop, &server->listener, fd);
    server->listener.data = server;
    int status = uv_poll_start(&server->listener, UV_READABLE, on_readable);
    if (status < 0)
        return problem_set(problem, "cannot_listen", "cannot wait for clients: %s", uv_strerror(status));
    return true;
}

/* The host of the settings, without the brackets around an IPv6 address. */
static void copy_host(const struct server_config *config, char *host, size_t size)
{
    const char *given = config->host;
    if (!is_set(given))
        given = "127.0.0.1";
    if (*given == '[')
        given++;

    int length = (int)strcspn(given, "]");
    snprintf(host, size, "%.*s", length, given);
}

bool listener_open(struct server *server, struct problem *problem)
{
    char host[256];
    char port[NI_MAXSERV];
    copy_host(&server->config, host, sizeof host);
    snprintf(port, sizeof port, "%d", server->config.port);

    struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    struct addrinfo *addresses;
    int error = getaddrinfo(host, port, &hints, &addresses);
    if (error != 0) {
        return problem_set(problem, "cannot_listen",
                           "cannot listen on %s: %s; give an address of this machine", host,
                           gai_strerror(error));
    }

    /* For a name with both kinds, IPv4 is the one that every client tries. */
    const struct addrinfo *address = addresses;
    while (address->ai_family != AF_INET && address->ai_next)
        address = address->ai_next;

    bool is_listening = listen_at(server, address, host, problem);
    freeaddrinfo(addresses);
    return is_listening;
}

void listener_close(struct server *server)
{
    if (server->listen_fd < 0)
        return;

    uv_close((uv_handle_t *)&server->listener, NULL);
    close(server->listen_fd);
    server->listen_fd = -1;
}
