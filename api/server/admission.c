/* Whether a request may go on: its Host, its Origin, and its token or cookie. */
#include <arpa/inet.h>
#include <unistd.h>

#include "api/server/internal.h"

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

static bool list_holds(const char *list, const char *name)
{
    static const char separators[] = ", \t";
    while (is_set(list)) {
        size_t length = strcspn(list, separators);
        size_t compared = length - (length > 0 && list[length - 1] == '/');
        if (compared > 0 && compared == strlen(name) && strncasecmp(list, name, compared) == 0)
            return true;
        list += length + strspn(list + length, separators);
    }
    return false;
}

static bool is_machine_name(const char *name)
{
    char own[256] = "";
    gethostname(own, sizeof own - 1);
    size_t length = strlen(own);
    return length > 0 && strncasecmp(name, own, length) == 0 &&
           (name[length] == '\0' || strcasecmp(name + length, ".local") == 0);
}

/* A page can point a name of its own at this machine (DNS rebinding), so only known names count. It cannot
 * do that with an address. The port is free, for the sake of tunnels. */
static bool is_own_host(const struct server *server, const char *host)
{
    char name[NAME_SIZE];
    bool bracketed = *host == '[';
    snprintf(name, sizeof name, "%.*s", (int)strcspn(host + bracketed, bracketed ? "]" : ":"),
             host + bracketed);
    const char *allowed = server->config.allowed_hosts;
    if (list_holds(allowed, name) || list_holds(allowed, host) || list_holds(server->config.host, name) ||
        strcasecmp(name, "localhost") == 0)
        return true;
    struct in_addr ipv4;
    struct in6_addr ipv6;
    if (inet_pton(AF_INET, name, &ipv4) == 1)
        return !server->loopback || ntohl(ipv4.s_addr) >> 24 == IN_LOOPBACKNET;
    if (inet_pton(AF_INET6, name, &ipv6) == 1)
        return !server->loopback || IN6_IS_ADDR_LOOPBACK(&ipv6);
    return !server->loopback && is_machine_name(name);
}

/* Without TLS of our own, https may still come from a proxy in front. */
static bool is_own_origin(const struct server *server, const char *origin, const char *host)
{
    if (strncmp(origin, "https://", 8) == 0)
        return strcasecmp(origin + 8, host) == 0;
    return strncmp(origin, "http://", 7) == 0 && strcasecmp(origin + 7, host) == 0 &&
           !is_set(server->config.tls_cert);
}

bool is_allowed_foreign_origin(const struct connection *connection, char origin[NAME_SIZE])
{
    connection_header(connection, WSI_TOKEN_ORIGIN, origin, NAME_SIZE);
    return list_holds(connection->server->config.allowed_origins, origin);
}

static bool check_token(struct connection *connection, const char *token)
{
    const struct guard *guard = &connection->server->guard;
    return guard->check_token && guard->check_token(guard->context, token, &connection->caller);
}

static bool check_bearer(struct connection *connection, char *header)
{
    char *rest;
    const char *scheme = strtok_r(header, " \t", &rest), *token = strtok_r(NULL, "", &rest);
    return scheme && token && strcasecmp(scheme, "Bearer") == 0 &&
           check_token(connection, token + strspn(token, " \t"));
}

static bool check_subprotocols(struct connection *connection)
{
    char offers[NAME_SIZE], *rest;
    connection_header(connection, WSI_TOKEN_PROTOCOL, offers, sizeof offers);
    for (char *offer = strtok_r(offers, ", ", &rest); offer; offer = strtok_r(NULL, ", ", &rest)) {
        if (check_token(connection, strncmp(offer, "bearer.", 7) == 0 ? offer + 7 : offer))
            return true;
    }
    return false;
}

/* A browser sends the cookie also for a page on another port, and a link or an image carries no Origin. */
static bool is_from_own_page(const struct connection *connection, bool has_origin, bool websocket)
{
    static const char header[] = "sec-fetch-site:";
    char site[32];
    if (has_origin)
        return true;
    if (websocket || lws_hdr_total_length(connection->wsi, WSI_TOKEN_POST_URI) > 0)
        return false;
    if (lws_hdr_custom_copy(connection->wsi, site, sizeof site, header, sizeof header - 1) < 0)
        return true;
    return strcmp(site, "same-origin") == 0 || strcmp(site, "none") == 0;
}

static bool check_cookie(struct connection *connection)
{
    const struct server *server = connection->server;
    const struct guard *guard = &server->guard;
    char cookies[MAX_HEADER_BYTES], *rest;
    size_t length = strlen(server->cookie_name);
    connection_header(connection, WSI_TOKEN_HTTP_COOKIE, cookies, sizeof cookies);
    for (char *cookie = strtok_r(cookies, "; ", &rest); cookie; cookie = strtok_r(NULL, "; ", &rest)) {
        if (strncmp(cookie, server->cookie_name, length) == 0 && cookie[length] == '=')
            return guard->check_cookie &&
                   guard->check_cookie(guard->context, cookie + length + 1, &connection->caller);
    }
    return false;
}

static const struct refusal *identify(struct connection *connection, const char *host, bool websocket)
{
    char origin[NAME_SIZE], authorization[KIB];
    bool listed = is_allowed_foreign_origin(connection, origin);
    bool own = !*origin || is_own_origin(connection->server, origin, host);
    /* A page opened from a file has no origin to list. It gets in only by a token that it was given. */
    bool local_file = strcmp(origin, "null") == 0 || strcmp(origin, "file://") == 0;
    if (websocket && (own || listed || local_file) && check_subprotocols(connection))
        return NULL;
    if (!own && !listed)
        return &wrong_origin;
    if (*connection_header(connection, WSI_TOKEN_HTTP_AUTHORIZATION, authorization, sizeof authorization))
        return check_bearer(connection, authorization) ? NULL : &no_token;
    return own && is_from_own_page(connection, *origin, websocket) && check_cookie(connection) ? NULL
                                                                                               : &no_token;
}

const struct refusal *admit(struct connection *connection, enum role needed, bool websocket)
{
    char host[NAME_SIZE];
    connection->caller = (struct caller){.role = ROLE_ANYONE};
    if (!is_own_host(connection->server, connection_header(connection, WSI_TOKEN_HOST, host, sizeof host)))
        return &wrong_host;
    if (needed == ROLE_ANYONE)
        return NULL;
    const struct refusal *refusal = identify(connection, host, websocket);
    if (refusal)
        return refusal;
    connection->trusted = true;
    return role_allows(connection->caller.role, needed) ? NULL : &wrong_role;
}
