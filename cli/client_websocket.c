/* Notifications. This speaks just the WebSocket that perfusiond does, whole text frames and no pings, over a
 * connection that libcurl made, so that addresses and TLS work as they do for calls. */
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>

#include "base/clock.h"
#include "cli/client_internal.h"

enum { TEXT_FRAME = 0x81, MASKED = 0x80, LENGTH_16_BITS = 126, LENGTH_64_BITS = 127 };
enum { ANSWER_TIMEOUT_MS = 30000, POLL_SLICE_MS = 250 };

static int lost(struct client *client)
{
    return client_fail(client, EXIT_UNREACHABLE, "unreachable",
                       "the connection to the daemon at %s has ended", client_url(client));
}

/* In slices, so that an interrupt just before the wait is not missed. */
static void await_socket(const struct client *client, short events, int64_t timeout_ms)
{
    struct pollfd watched = {.events = events};
    curl_easy_getinfo(client->socket, CURLINFO_ACTIVESOCKET, &watched.fd);
    poll(&watched, 1, timeout_ms < POLL_SLICE_MS ? (int)timeout_ms : POLL_SLICE_MS);
}

/* Frees `bytes`. */
static int send_all(struct client *client, struct buffer *bytes)
{
    CURLcode outcome = CURLE_OK;
    for (size_t done = 0, sent; done < bytes->length && (outcome == CURLE_OK || outcome == CURLE_AGAIN);) {
        await_socket(client, POLLOUT, POLL_SLICE_MS);
        outcome = curl_easy_send(client->socket, bytes->data + done, bytes->length - done, &sent);
        done += outcome == CURLE_OK ? sent : 0;
    }
    buffer_free(bytes);
    return outcome == CURLE_OK ? EXIT_OK : lost(client);
}

/* 1 where bytes came, 0 at the deadline or an interrupt, -1 at the connection's end. */
static int receive(struct client *client, int64_t deadline_ms)
{
    struct buffer *received = &client->received;
    if (client->consumed > 0) {
        received->length -= client->consumed;
        memmove(received->data, received->data + client->consumed, received->length + 1);
        client->consumed = 0;
    }
    for (;;) {
        char bytes[65536];
        size_t length = 0;
        CURLcode outcome = curl_easy_recv(client->socket, bytes, sizeof bytes, &length);
        buffer_add(received, bytes, length);
        if (outcome != CURLE_AGAIN)
            return length > 0 ? 1 : -1;
        int64_t left_ms = deadline_ms - monotonic_ms();
        if (left_ms <= 0 || command_interrupted())
            return 0;
        await_socket(client, POLLIN, left_ms);
    }
}

/* 1 with a message, 0 where none is whole yet, -1 at a closing frame. */
static int take_frame(struct client *client, cJSON **message)
{
    const uint8_t *frame = (const uint8_t *)client->received.data + client->consumed;
    size_t available = client->received.length - client->consumed;
    if (available < 2)
        return 0;
    size_t header = frame[1] < LENGTH_16_BITS ? 2 : frame[1] == LENGTH_16_BITS ? 4 : 10;
    uint64_t length = header == 2 ? frame[1] : 0;
    for (size_t i = 2; i < header && i < available; i++)
        length = length << 8 | frame[i];
    if (available < header || available - header < length)
        return 0;
    client->consumed += header + length;
    *message = frame[0] == TEXT_FRAME ? cJSON_ParseWithLength((const char *)frame + header, length) : NULL;
    return *message ? 1 : -1;
}

static int next_message(struct client *client, int64_t deadline_ms, cJSON **message)
{
    int state;
    *message = NULL;
    while ((state = take_frame(client, message)) == 0 && (state = receive(client, deadline_ms)) > 0)
        continue;
    return state < 0 ? lost(client) : EXIT_OK;
}

static int shake_hands(struct client *client)
{
    struct buffer request = {0};
    buffer_printf(&request,
                  "GET /api HTTP/1.1\r\nHost: %s\r\nAuthorization: Bearer %s\r\nConnection: Upgrade\r\n"
                  "Upgrade: websocket\r\nSec-WebSocket-Version: 13\r\n"
                  "Sec-WebSocket-Key: cGVyZnVzaW9uY3RsLi4uLg==\r\n\r\n",
                  strstr(client_url(client), "://") + 3, client->location.token);
    int code = send_all(client, &request);
    const char *end = NULL;
    for (int64_t deadline_ms = monotonic_ms() + ANSWER_TIMEOUT_MS; code == EXIT_OK && !end;) {
        code = receive(client, deadline_ms) > 0 ? EXIT_OK : lost(client);
        end = strstr(client->received.data, "\r\n\r\n");
    }
    if (code != EXIT_OK)
        return code;
    client->consumed = (size_t)(end + 4 - client->received.data);
    long status = strtol(client->received.data + strcspn(client->received.data, " "), NULL, 10);
    if (status == 101)
        return EXIT_OK;
    cJSON *answer = cJSON_Parse(end + 4);
    code = client_fail_answer(client, answer, status);
    cJSON_Delete(answer);
    return code;
}

static int send_text(struct client *client, const char *text)
{
    size_t length = strlen(text), extra = length < LENGTH_16_BITS ? 0 : length <= UINT16_MAX ? 2 : 8;
    uint8_t header[10] = {TEXT_FRAME, MASKED | (!extra       ? length
                                                : extra == 2 ? LENGTH_16_BITS
                                                             : LENGTH_64_BITS)};
    char mask[4] = {0};
    for (size_t i = 0; i < extra; i++)
        header[2 + i] = (uint8_t)((uint64_t)length >> 8 * (extra - 1 - i));
    if (getrandom(mask, sizeof mask, 0) < 0)
        memset(mask, 0, sizeof mask); /* it only has to be valid: we hide nothing from a proxy */
    struct buffer frame = {0};
    buffer_add(&frame, header, 2 + extra);
    buffer_add(&frame, mask, sizeof mask);
    for (size_t i = 0; i < length; i++)
        buffer_add(&frame, &(char){(char)(text[i] ^ mask[i % 4])}, 1);
    return send_all(client, &frame);
}

static int subscribe(struct client *client, const char *request)
{
    int64_t deadline_ms = monotonic_ms() + ANSWER_TIMEOUT_MS;
    cJSON *message = NULL;
    int code = send_text(client, request);
    while (code == EXIT_OK && (code = next_message(client, deadline_ms, &message)) == EXIT_OK &&
           cJSON_HasObjectItem(message, "method"))
        cJSON_AddItemToArray(client->early, message);
    if (code == EXIT_OK && !cJSON_HasObjectItem(message, "result") && !command_interrupted())
        code = client_fail_answer(client, message, 101);
    cJSON_Delete(message);
    return code;
}

static int connect_socket(struct client *client)
{
    curl_easy_cleanup(client->socket);
    cJSON_Delete(client->early);
    client->socket = NULL;
    client->early = cJSON_CreateArray();
    client->received.length = client->consumed = 0;
    int code = client_open_handle(client, "/api", &client->socket);
    if (code != EXIT_OK)
        return code;
    curl_easy_setopt(client->socket, CURLOPT_CONNECT_ONLY, 1L);
    CURLcode outcome = curl_easy_perform(client->socket);
    return outcome == CURLE_OK ? shake_hands(client) : client_fail_transport(client, outcome);
}

int client_listen(struct client *client, cJSON *subscription)
{
    char *request = subscription ? client_request_text("subscribe", subscription) : NULL;
    int code = connect_socket(client);
    if (code == EXIT_OK && request)
        code = subscribe(client, request);
    free(request);
    return code == EXIT_OK ? EXIT_OK : client_report(client);
}

int client_next(struct client *client, int timeout_ms, cJSON **notification)
{
    *notification = cJSON_DetachItemFromArray(client->early, 0);
    if (*notification || next_message(client, monotonic_ms() + timeout_ms, notification) == EXIT_OK)
        return EXIT_OK;
    return client_report(client);
}
