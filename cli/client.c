/* Calls, by POST on one connection that is kept open. */
#include <fnmatch.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "api/rpc/dispatch.h"
#include "base/json.h"
#include "base/memory.h"
#include "cli/client_internal.h"

enum { CONNECT_TIMEOUT_S = 10 }; /* a call itself has no limit, since a backup may take minutes */

struct client *client_new(const char *url, const char *token_file, const char *ca_file)
{
    if (!ca_file)
        ca_file = getenv("PERFUSION_CA_FILE");

    struct client *client = NEW(struct client);
    client->given_url = url;
    client->token_file = token_file;
    client->ca_file = ca_file;
    return client;
}

void client_free(struct client *client)
{
    curl_easy_cleanup(client->calls);
    curl_easy_cleanup(client->socket);
    curl_slist_free_all(client->headers);
    buffer_free(&client->received);
    cJSON_Delete(client->early);
    free(client);
}

const char *client_url(const struct client *client)
{
    return client->location.url;
}

bool client_has_reached_daemon(const struct client *client)
{
    return client->has_reached_daemon;
}

const char *client_reason(const struct client *client)
{
    return client->reason;
}

const char *client_message(const struct client *client)
{
    return client->problem.message;
}

int client_report(const struct client *client)
{
    return command_fail(client->exit_code, "%s", client->problem.message);
}

int client_fail(struct client *client, int exit_code, const char *reason, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    problem_vset(&client->problem, client->reason, format, args);
    va_end(args);

    snprintf(client->reason, sizeof client->reason, "%s", reason);
    client->exit_code = exit_code;
    return exit_code;
}

int client_fail_transport(struct client *client, CURLcode code)
{
    const char *cause = client->curl_error;
    if (*cause == '\0')
        cause = curl_easy_strerror(code);

    bool is_untrusted = code == CURLE_PEER_FAILED_VERIFICATION || code == CURLE_SSL_CACERT_BADFILE;
    const char *remedy = is_untrusted ? "give its certificate with --ca-file" : "check that it runs there";

    return client_fail(client, EXIT_UNREACHABLE, "unreachable", "cannot reach the daemon at %s: %s; %s",
                       client_url(client), cause, remedy);
}

static int exit_code_of(const char *reason, double rpc_code)
{
    /* The first pattern that matches counts. */
    static const struct {
        const char *pattern;
        enum exit_code exit_code;
    } reasons[] = {
        {"invalid_params", EXIT_USAGE}, {"method_not_found", EXIT_USAGE}, {"*not_found", EXIT_NOT_FOUND},
        {"unknown_*", EXIT_NOT_FOUND},  {"no_such_*", EXIT_NOT_FOUND},    {"device_absent", EXIT_DEVICE},
        {"timeout", EXIT_DEVICE},
    };

    for (size_t i = 0; i < COUNT_OF(reasons); i++) {
        if (fnmatch(reasons[i].pattern, reason, 0) == 0)
            return reasons[i].exit_code;
    }
    if (rpc_code == RPC_FORBIDDEN || strcmp(reason, "forbidden") == 0)
        return EXIT_DENIED;
    return EXIT_FAILED;
}

/* The daemon's advice names methods, and someone at a terminal needs the command. */
static int fail_with_advice(struct client *client, int exit_code, const char *reason, const char *message)
{
    static const struct {
        const char *method, *command;
    } advice[] = {
        {"device.list", "devices"}, {"session.list", "sessions"}, {"alarm.list", "alarms"},
        {"token.list", "tokens"},   {"exam.get", "exam show"},    {"session.get", "sessions show"},
        {"rpc.discover", "call"},   {"exam.cuffs", "exam cuffs"},
    };

    /* A method named before the remedy is the one that failed, and stays as it is. */
    const char *remedy = strpbrk(message, ";:");
    for (size_t i = 0; remedy && i < COUNT_OF(advice); i++) {
        const char *method = strstr(remedy, advice[i].method);
        if (!method)
            continue;

        int before_length = (int)(method - message);
        const char *after = method + strlen(advice[i].method);
        return client_fail(client, exit_code, reason, "%.*s`perfusionctl %s`%s", before_length, message,
                           advice[i].command, after);
    }
    return client_fail(client, exit_code, reason, "%s", message);
}

int client_fail_answer(struct client *client, const cJSON *answer, long http_status)
{
    if (http_status == HTTP_UNAUTHORIZED)
        return client_fail(client, EXIT_DENIED, "unauthorized",
                           "the daemon at %s refuses this token; give a valid one with --token-file",
                           client_url(client));

    const cJSON *error = json_member(answer, "error");
    const char *reason = json_text(json_member(error, "data"), "reason");
    if (*reason == '\0')
        return client_fail(client, EXIT_UNREACHABLE, "unreachable",
                           "%s does not answer like perfusiond (HTTP %ld); check the address",
                           client_url(client), http_status);

    int exit_code = exit_code_of(reason, json_number(error, "code"));
    return fail_with_advice(client, exit_code, reason, json_text(error, "message"));
}

static int locate_once(struct client *client)
{
    if (client->headers)
        return EXIT_OK;

    struct problem problem;
    int exit_code = locate_daemon(client->given_url, client->token_file, &client->location, &problem);
    if (exit_code != EXIT_OK)
        return client_fail(client, exit_code, problem.reason, "%s", problem.message);

    char authorization[sizeof "Authorization: Bearer " + TOKEN_SIZE];
    snprintf(authorization, sizeof authorization, "Authorization: Bearer %s", client->location.token);
    client->headers = allocated(curl_slist_append(NULL, authorization));
    return EXIT_OK;
}

/* A pin names the very key, so it takes the place of an authority and of the certificate's names. */
static void set_trust(const struct client *client, CURL *curl)
{
    const char *pin = client->location.key_pin;
    if (client->ca_file && *client->ca_file) {
        curl_easy_setopt(curl, CURLOPT_CAINFO, client->ca_file);
    } else if (*pin && curl_easy_setopt(curl, CURLOPT_PINNEDPUBLICKEY, pin) == CURLE_OK) {
        curl_easy_setopt(curl, CURLOPT_SSL_VERIFYPEER, 0L);
        curl_easy_setopt(curl, CURLOPT_SSL_VERIFYHOST, 0L);
    }
}

int client_open_handle(struct client *client, const char *path, CURL **handle)
{
    int exit_code = locate_once(client);
    if (exit_code != EXIT_OK)
        return exit_code;

    struct buffer url = {0};
    buffer_printf(&url, "%s%s", client_url(client), path);

    CURL *curl = allocated(curl_easy_init());
    curl_easy_setopt(curl, CURLOPT_URL, url.data);
    curl_easy_setopt(curl, CURLOPT_HTTPHEADER, client->headers);
    curl_easy_setopt(curl, CURLOPT_HTTP_VERSION, CURL_HTTP_VERSION_1_1);
    curl_easy_setopt(curl, CURLOPT_PROXY, ""); /* a proxy named in the environment would see the token */
    curl_easy_setopt(curl, CURLOPT_CONNECTTIMEOUT, (long)CONNECT_TIMEOUT_S);
    curl_easy_setopt(curl, CURLOPT_TCP_KEEPALIVE, 1L);
    curl_easy_setopt(curl, CURLOPT_ERRORBUFFER, client->curl_error);
    set_trust(client, curl);

    buffer_free(&url);
    *handle = curl;
    return EXIT_OK;
}

long client_http_status(CURL *curl)
{
    long status = 0;
    curl_easy_getinfo(curl, CURLINFO_RESPONSE_CODE, &status);
    return status;
}

char *client_request_text(const char *method, cJSON *params)
{
    cJSON *request = cJSON_CreateObject();
    cJSON_AddStringToObject(request, "jsonrpc", "2.0");
    cJSON_AddNumberToObject(request, "id", 1);
    cJSON_AddStringToObject(request, "method", method);
    if (params)
        cJSON_AddItemToObject(request, "params", params);

    char *text = allocated(cJSON_PrintUnformatted(request));
    cJSON_Delete(request);
    return text;
}

static size_t append_to_buffer(char *bytes, size_t size, size_t count, void *buffer)
{
    buffer_add(buffer, bytes, size * count);
    return size * count;
}

static int post(struct client *client, const char *request, cJSON **result)
{
    struct buffer text = {0};
    curl_easy_setopt(client->calls, CURLOPT_POSTFIELDS, request);
    curl_easy_setopt(client->calls, CURLOPT_WRITEFUNCTION, append_to_buffer);
    curl_easy_setopt(client->calls, CURLOPT_WRITEDATA, &text);
    curl_easy_setopt(client->calls, CURLOPT_TIMEOUT, client->call_limit_s);
    CURLcode outcome = curl_easy_perform(client->calls);

    cJSON *reply = cJSON_Parse(text.data);
    buffer_free(&text);

    int exit_code = EXIT_OK;
    if (outcome != CURLE_OK)
        exit_code = client_fail_transport(client, outcome);
    else if (!cJSON_HasObjectItem(reply, "result"))
        exit_code = client_fail_answer(client, reply, client_http_status(client->calls));
    else if (result)
        *result = cJSON_DetachItemFromObject(reply, "result");

    client->has_reached_daemon =
        exit_code != EXIT_UNREACHABLE && client_http_status(client->calls) != HTTP_UNAUTHORIZED;
    cJSON_Delete(reply);
    return exit_code;
}

int client_try(struct client *client, const char *method, cJSON *params, cJSON **result)
{
    char *request = client_request_text(method, params);
    if (result)
        *result = NULL;

    int exit_code = EXIT_OK;
    if (!client->calls)
        exit_code = client_open_handle(client, "/api", &client->calls);
    if (exit_code == EXIT_OK)
        exit_code = post(client, request, result);

    free(request);
    return exit_code;
}

int client_try_within(struct client *client, int limit_s, const char *method, cJSON *params, cJSON **result)
{
    client->call_limit_s = limit_s;
    int exit_code = client_try(client, method, params, result);
    client->call_limit_s = 0;
    return exit_code;
}

int client_call(struct client *client, const char *method, cJSON *params, cJSON **result)
{
    if (client_try(client, method, params, result) != EXIT_OK)
        return client_report(client);
    return EXIT_OK;
}

/* Takes `page`. */
static void append_page(cJSON *whole, cJSON *page, const char *key)
{
    cJSON *listed = json_member(page, key);
    while (listed && listed->child)
        cJSON_AddItemToArray(json_member(whole, key), cJSON_DetachItemFromArray(listed, 0));
    json_set(whole, "next", cJSON_DetachItemFromObject(page, "next"));
    cJSON_Delete(page);
}

static bool has_next_page(const cJSON *page)
{
    const cJSON *cursor = json_member(page, "next");
    return cursor && !cJSON_IsNull(cursor);
}

int client_call_pages(struct client *client, const char *method, cJSON *params, const char *key, double limit,
                      cJSON **result)
{
    int exit_code = client_call(client, method, cJSON_Duplicate(params, true), result);
    cJSON *list = json_member(*result, key);

    while (exit_code == EXIT_OK && has_next_page(*result) && cJSON_GetArraySize(list) < limit) {
        json_set(params, "cursor", cJSON_Duplicate(json_member(*result, "next"), false));
        cJSON *page;
        exit_code = client_call(client, method, cJSON_Duplicate(params, true), &page);
        if (exit_code == EXIT_OK)
            append_page(*result, page, key);
    }
    for (int last = cJSON_GetArraySize(list) - 1; last >= 0 && last >= limit; last--)
        cJSON_DeleteItemFromArray(list, last);

    cJSON_Delete(params);
    return exit_code;
}

int client_show(const struct invocation *invocation, const char *method, cJSON *params,
                void (*print)(const cJSON *result))
{
    cJSON *result;
    int exit_code = client_call(invocation->client, method, params, &result);
    if (exit_code != EXIT_OK)
        return exit_code;

    command_print(invocation, result, print);
    cJSON_Delete(result);
    return EXIT_OK;
}
