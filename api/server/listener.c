/* The listening socket. It is ours rather than libwebsockets', so that a failure to bind can be explained
 * and each connection is counted before it costs anything. */
#include <errno.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <sys/resource.h>
#include <unistd.h>

#include "api/server/internal.h"

enum { ACCEPTS_PER_TURN = 16, ACCEPT_RETRY_MS = 250 };

/* A connection holds up to three descriptors. The fourth share stays for boards and the database. */
enum { DESCRIPTORS_PER_CONNECTION = 4 };

static size_t affordable_connections(void)
{
    const rlim_t wanted = (rlim_t)MAX_CONNECTIONS * DESCRIPTORS_PER_CONNECTION;
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) < 0 || limit.rlim_cur >= wanted)
        return MAX_CONNECTIONS;
    struct rlimit raised = {
        .rlim_cur = limit.rlim_max < wanted ? limit.rlim_max : wanted,
        .rlim_max = limit.rlim_max,
    };
    return (setrlimit(RLIMIT_NOFILE, &raised) == 0 ? raised : limit).rlim_cur / DESCRIPTORS_PER_CONNECTION;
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
    if (address->sa_family == AF_INET)
        return ntohl(((const struct sockaddr_in *)address)->sin_addr.s_addr) >> 24 == IN_LOOPBACKNET;
    return IN6_IS_ADDR_LOOPBACK(&((const struct sockaddr_in6 *)address)->sin6_addr);
}

static int bind_socket(const struct addrinfo *address)
{
    int fd = socket(address->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return -errno;
    set_option(fd, SOL_SOCKET, SO_REUSEADDR, 1);
    /* Accepted sockets inherit these. */
    set_option(fd, IPPROTO_TCP, TCP_NODELAY, 1);
    set_option(fd, SOL_SOCKET, SO_KEEPALIVE, 1);
    set_option(fd, IPPROTO_TCP, TCP_KEEPIDLE, IDLE_TIMEOUT_S);
    set_option(fd, IPPROTO_TCP, TCP_KEEPINTVL, 10);
    if (bind(fd, address->ai_addr, address->ai_addrlen) == 0 && listen(fd, SOMAXCONN) == 0)
        return fd;
    int status = -errno;
    close(fd);
    return status;
}

static void note_address(struct server *server, const char *host)
{
    struct sockaddr_storage bound;
    socklen_t size = sizeof bound;
    char port[NI_MAXSERV] = "";
    getsockname(server->listen_fd, (struct sockaddr *)&bound, &size);
    getnameinfo((struct sockaddr *)&bound, size, NULL, 0, port, sizeof port, NI_NUMERICSERV);
    server->port = (int)strtol(port, NULL, 10);
    host = strcmp(host, "0.0.0.0") == 0 ? "127.0.0.1" : strcmp(host, "::") == 0 ? "::1" : host;
    bool ipv6 = strchr(host, ':');
    snprintf(server->url, sizeof server->url, "%s://%s%s%s:%d",
             is_set(server->config.tls_cert) ? "https" : "http", ipv6 ? "[" : "", host, ipv6 ? "]" : "",
             server->port);
    /* Browsers share cookies among a host's ports, so two daemons need two names. */
    snprintf(server->cookie_name, sizeof server->cookie_name, "perfusion_%d", server->port);
}

static int listen_at(struct server *server, const struct addrinfo *address, const char *host,
                     struct problem *problem)
{
    const struct server_config *config = &server->config;
    server->loopback = is_loopback(address->ai_addr);
    if (!server->loopback && !is_set(config->tls_cert) && !config->allow_insecure) {
        problem_set(problem, "cannot_listen",
                    "listening on %s without TLS would send tokens and recordings over the network in the "
                    "clear; set tls_certificate and tls_key, or allow_insecure, or listen on 127.0.0.1",
                    host);
        return -EPERM;
    }
    int fd = bind_socket(address);
    if (fd < 0) {
        problem_set(problem, "cannot_listen",
                    "cannot listen on %s:%d: %s; %schoose another address with --listen", host, config->port,
                    strerror(-fd), fd == -EADDRINUSE ? "stop the program that uses it, or " : "");
        return fd;
    }
    server->listen_fd = fd;
    server->max_connections = affordable_connections();
    note_address(server, host);
    uv_poll_init(server->loop, &server->listener, fd);
    server->listener.data = server;
    return uv_poll_start(&server->listener, UV_READABLE, on_readable);
}

int listener_open(struct server *server, struct problem *problem)
{
    char host[256], port[16];
    const char *given = is_set(server->config.host) ? server->config.host : "127.0.0.1";
    given += *given == '[';
    snprintf(host, sizeof host, "%.*s", (int)strcspn(given, "]"), given);
    snprintf(port, sizeof port, "%d", server->config.port);
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV}, *addresses;
    int status = getaddrinfo(host, port, &hints, &addresses);
    if (status != 0) {
        problem_set(problem, "cannot_listen", "cannot listen on %s: %s; give an address of this machine",
                    host, gai_strerror(status));
        return -EADDRNOTAVAIL;
    }
    /* For a name with both kinds, IPv4 is the one that every client tries. */
    const struct addrinfo *address = addresses;
    while (address->ai_family != AF_INET && address->ai_next)
        address = address->ai_next;
    status = listen_at(server, address, host, problem);
    freeaddrinfo(addresses);
    return status;
}

void listener_close(struct server *server)
{
    if (server->listen_fd < 0)
        return;
    uv_close((uv_handle_t *)&server->listener, NULL);
    close(server->listen_fd);
    server->listen_fd = -1;
}
