/* Whether a request may go on: its Host, its Origin, and its token or cookie. */
#include <arpa/inet.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "api/server/internal.h"
#include "base/text.h"

static const struct refusal wrong_host = {
    .status = 403,
    .reason = "host_not_allowed",
    .message = "The daemon does not answer to this host name; add it to allowed_hosts.",
};
static const struct refusal wrong_origin = {
    .status = 403,
    .reason = "origin_not_allowed",
    .message = "Another web page may not use the daemon; add its origin to allowed_origins.",
};
static const struct refusal no_token = {
    .status = 401,
    .reason = "unauthorized",
    .message = "A valid token is needed; send the header \"Authorization: Bearer TOKEN\".",
};
static const struct refusal wrong_role = {
    .status = 403,
    .reason = "forbidden",
    .message = "A viewer may not do this; use an operator's token.",
};

/* `list` is a setting, and may be NULL. A slash at an entry's end is ignored, as a copied URL has one. */
static bool list_holds(const char *list, const char *name)
{
    static const char separators[] = ", \t";

    while (is_set(list)) {
        const char *entry = list;
        size_t length = strcspn(entry, separators);
        list += length;
        list += strspn(list, separators);

        if (length > 0 && entry[length - 1] == '/')
            length--;
        if (length > 0 && length == strlen(name) && strncasecmp(entry, name, length) == 0)
            return true;
    }
    return false;
}

/* Also with ".local", as multicast DNS names it. */
static bool is_machine_name(const char *name)
{
    char own[NAME_SIZE] = "";
    gethostname(own, sizeof own - 1);

    size_t length = strlen(own);
    if (length == 0 || strncasecmp(name, own, length) != 0)
        return false;
    const char *domain = name + length;
    return *domain == '\0' || strcasecmp(domain, ".local") == 0;
}

/* Turns "name:port" into "name", and "[address]:port" into "address". */
static void strip_port(const char *host, char name[NAME_SIZE])
{
    const char *terminator = ":";
    if (*host == '[') {
        host++;
        terminator = "]";
    }

    int length = (int)strcspn(host, terminator);
    snprintf(name, NAME_SIZE, "%.*s", length, host);
}

/* A page can point a name of its own at this machine (DNS rebinding), so only known names count. It cannot
 * do that with an address. The port is free, for the sake of tunnels. */
static bool is_own_host(const struct server *server, const char *host)
{
    const struct server_config *config = &server->config;
    char name[NAME_SIZE];
    strip_port(host, name);

    if (list_holds(config->allowed_hosts, name) || list_holds(config->allowed_hosts, host))
        return true;
    if (list_holds(config->host, name) || strcasecmp(name, "localhost") == 0)
        return true;

    struct in_addr ipv4;
    if (inet_pton(AF_INET, name, &ipv4) == 1)
        return !server->loopback || is_loopback_ipv4(ipv4);
    struct in6_addr ipv6;
    if (inet_pton(AF_INET6, name, &ipv6) == 1)
        return !server->loopback || IN6_IS_ADDR_LOOPBACK(&ipv6);

    return !server->loopback && is_machine_name(name);
}

/* Without TLS of our own, https may still come from a proxy in front. */
static bool is_own_origin(const struct server *server, const char *origin, const char *host)
{
    const char *origin_host = text_after_prefix(origin, "https://");
    if (!origin_host && !uses_tls(server))
        origin_host = text_after_prefix(origin, "http://");
    return origin_host && strcasecmp(origin_host, host) == 0;
}

bool is_allowed_foreign_origin(const struct connection *connection, char origin[NAME_SIZE])
{
    connection_copy_header(connection, WSI_TOKEN_ORIGIN, origin, NAME_SIZE);
    return list_holds(connection->server->config.allowed_origins, origin);
}

/* The functions named accept_...() set the connection's caller where they return true. */

static bool accept_token(struct connection *connection, const char *token)
{
    const struct guard *guard = &connection->server->guard;
    if (!guard->check_token)
        return false;
    return guard->check_token(guard->context, token, &connection->caller);
}

/* Takes "Bearer TOKEN" apart, in place. */
static bool accept_authorization(struct connection *connection, char *header)
{
    char *rest;
    const char *scheme = strtok_r(header, " \t", &rest);
    const char *token = strtok_r(NULL, "", &rest);
    if (!scheme || !token || strcasecmp(scheme, "Bearer") != 0)
        return false;

    token += strspn(token, " \t");
    return accept_token(connection, token);
}

/* A browser cannot give a WebSocket a header, so it offers the token as a subprotocol, with or without a
 * prefix. */
static bool accept_subprotocol(struct connection *connection)
{
    char offers[NAME_SIZE];
    connection_copy_header(connection, WSI_TOKEN_PROTOCOL, offers, sizeof offers);

    char *rest;
    for (char *offer = strtok_r(offers, ", ", &rest); offer; offer = strtok_r(NULL, ", ", &rest)) {
        const char *token = text_after_prefix(offer, "bearer.");
        if (!token)
            token = offer;
        if (accept_token(connection, token))
            return true;
    }
    return false;
}

/* Only the first cookie of our name counts. */
static bool accept_cookie(struct connection *connection)
{
    const struct server *server = connection->server;
    const struct guard *guard = &server->guard;
    if (!guard->check_cookie)
        return false;

    char cookies[MAX_HEADER_BYTES];
    connection_copy_header(connection, WSI_TOKEN_HTTP_COOKIE, cookies, sizeof cookies);

    char *rest;
    for (char *cookie = strtok_r(cookies, "; ", &rest); cookie; cookie = strtok_r(NULL, "; ", &rest)) {
        const char *after_name = text_after_prefix(cookie, server->cookie_name);
        if (after_name && *after_name == '=')
            return guard->check_cookie(guard->context, after_name + 1, &connection->caller);
    }
    return false;
}

/* Whether a request without an Origin may use the cookie. A browser sends the cookie also for a page on
 * another port, and a link or an image there carries no Origin. */
static bool may_use_cookie_without_origin(const struct connection *connection, bool websocket)
{
    /* For these two, a browser always names the origin. */
    if (websocket || connection_has_header(connection, WSI_TOKEN_POST_URI))
        return false;

    static const char header[] = "sec-fetch-site:";
    char site[32];
    if (lws_hdr_custom_copy(connection->wsi, site, sizeof site, header, sizeof header - 1) < 0)
        return true;
    /* "none" is a bookmark, or an address that the user typed. */
    return strcmp(site, "same-origin") == 0 || strcmp(site, "none") == 0;
}

/* Tries a subprotocol, the Authorization header and the cookie, in this order. */
static const struct refusal *identify(struct connection *connection, const char *host, bool websocket)
{
    char origin[NAME_SIZE];
    bool is_listed = is_allowed_foreign_origin(connection, origin);
    bool has_origin = is_set(origin);
    bool is_foreign = has_origin && !is_own_origin(connection->server, origin, host);
    bool is_allowed = !is_foreign || is_listed;

    /* A page opened from a file has no origin to list. It gets in only by a token that it was given. */
    bool is_local_file = strcmp(origin, "null") == 0 || strcmp(origin, "file://") == 0;
    if (websocket && (is_allowed || is_local_file)) {
        if (accept_subprotocol(connection))
            return NULL;
    }
    if (!is_allowed)
        return &wrong_origin;

    char authorization[KIB];
    connection_copy_header(connection, WSI_TOKEN_HTTP_AUTHORIZATION, authorization, sizeof authorization);
    if (is_set(authorization)) {
        if (!accept_authorization(connection, authorization))
            return &no_token;
        return NULL;
    }

    /* The cookie is for the daemon's own page alone, not even for an allowed one. */
    if (is_foreign)
        return &no_token;
    if (!has_origin && !may_use_cookie_without_origin(connection, websocket))
        return &no_token;
    if (!accept_cookie(connection))
        return &no_token;
    return NULL;
}

const struct refusal *admit(struct connection *connection, enum role needed, bool websocket)
{
    connection->caller = (struct caller){.role = ROLE_ANYONE};

    char host[NAME_SIZE];
    connection_copy_header(connection, WSI_TOKEN_HOST, host, sizeof host);
    if (!is_own_host(connection->server, host))
        return &wrong_host;
    if (needed == ROLE_ANYONE)
        return NULL;

    const struct refusal *refusal = identify(connection, host, websocket);
    if (refusal)
        return refusal;
    connection->authenticated = true;

    if (!role_allows(connection->caller.role, needed))
        return &wrong_role;
    return NULL;
}
