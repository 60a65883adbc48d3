/* Notifications. This speaks just the WebSocket that perfusiond does, whole text frames and no pings, over a
 * connection that libcurl made, so that addresses and TLS work as they do for calls. */
#include <assert.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>

#include "base/clock.h"
#include "cli/client_internal.h"

/* A frame starts with its kind and a length byte, either of whose last two values announces a longer length,
 * big-endian. A client's frame then has a mask. */
enum {
    TEXT_FRAME = 0x81, /* and the last of its message */
    MASKED = 0x80,
    LENGTH_16_BITS = 126,
    LENGTH_64_BITS = 127,
    SHORT_HEADER_SIZE = 2,
    MASK_SIZE = 4,
};

#define END_OF_HEADERS "\r\n\r\n"

enum {
    ANSWER_TIMEOUT_MS = 30000, /* for the handshake and for `subscribe`; generous, for a busy machine */
    POLL_SLICE_MS = 250,       /* the longest that an interrupt may go unnoticed */
};

enum arrival { ARRIVED, NOT_YET, CLOSED };

static int fail_closed(struct client *client)
{
    return client_fail(client, EXIT_UNREACHABLE, "unreachable",
                       "the connection to the daemon at %s has ended", client_url(client));
}

/* It waits in slices, so that an interrupt just before the wait is not missed. */
static void await_socket(const struct client *client, short events, int64_t timeout_ms)
{
    if (timeout_ms > POLL_SLICE_MS)
        timeout_ms = POLL_SLICE_MS;

    struct pollfd watched = {.events = events};
    curl_easy_getinfo(client->socket, CURLINFO_ACTIVESOCKET, &watched.fd);
    poll(&watched, 1, (int)timeout_ms);
}

static int send_all(struct client *client, const struct buffer *bytes)
{
    size_t done = 0;
    while (done < bytes->length) {
        await_socket(client, POLLOUT, POLL_SLICE_MS);

        size_t sent;
        CURLcode outcome = curl_easy_send(client->socket, bytes->data + done, bytes->length - done, &sent);
        if (outcome == CURLE_OK)
            done += sent;
        else if (outcome != CURLE_AGAIN)
            return fail_closed(client);
    }
    return EXIT_OK;
}

static void drop_consumed(struct client *client)
{
    struct buffer *received = &client->received;
    assert(client->consumed <= received->length);
    if (client->consumed == 0)
        return;

    received->length -= client->consumed;
    memmove(received->data, received->data + client->consumed, received->length + 1); /* with its NUL */
    client->consumed = 0;
}

/* Waits for more bytes. Returns NOT_YET at the deadline or an interrupt. */
static enum arrival receive(struct client *client, int64_t deadline_ms)
{
    drop_consumed(client);
    for (;;) {
        char bytes[65536];
        size_t length = 0;
        CURLcode outcome = curl_easy_recv(client->socket, bytes, sizeof bytes, &length);
        buffer_add(&client->received, bytes, length);
        if (outcome != CURLE_AGAIN)
            return length > 0 ? ARRIVED : CLOSED;

        int64_t left_ms = deadline_ms - monotonic_ms();
        if (left_ms <= 0 || command_interrupted())
            return NOT_YET;
        await_socket(client, POLLIN, left_ms);
    }
}

/* How many bytes of length follow this length byte. */
static size_t long_length_size(uint8_t length_byte)
{
    if (length_byte < LENGTH_16_BITS)
        return 0;
    if (length_byte == LENGTH_16_BITS)
        return sizeof(uint16_t);
    return sizeof(uint64_t);
}

static uint64_t payload_length(const uint8_t *header, size_t header_size)
{
    if (header_size == SHORT_HEADER_SIZE)
        return header[1];

    uint64_t length = 0;
    for (size_t i = SHORT_HEADER_SIZE; i < header_size; i++)
        length = length << 8 | header[i];
    return length;
}

/* Reads a frame from the bytes that have come. Anything but JSON in a text frame counts as closing. */
static enum arrival parse_frame(struct client *client, cJSON **message)
{
    size_t available = client->received.length - client->consumed;
    if (available < SHORT_HEADER_SIZE)
        return NOT_YET;

    const uint8_t *frame = (const uint8_t *)client->received.data + client->consumed;
    size_t header_size = SHORT_HEADER_SIZE + long_length_size(frame[1]);
    if (available < header_size)
        return NOT_YET;

    uint64_t length = payload_length(frame, header_size);
    if (available - header_size < length)
        return NOT_YET;

    client->consumed += header_size + length;
    if (frame[0] != TEXT_FRAME)
        return CLOSED;
    *message = cJSON_ParseWithLength((const char *)frame + header_size, length);
    return *message ? ARRIVED : CLOSED;
}

/* The message is NULL, with EXIT_OK, at the deadline or an interrupt. */
static int next_message(struct client *client, int64_t deadline_ms, cJSON **message)
{
    *message = NULL;
    for (;;) {
        enum arrival frame = parse_frame(client, message);
        if (frame == ARRIVED)
            return EXIT_OK;
        if (frame == CLOSED)
            return fail_closed(client);

        enum arrival bytes = receive(client, deadline_ms);
        if (bytes == NOT_YET)
            return EXIT_OK;
        if (bytes == CLOSED)
            return fail_closed(client);
    }
}

/* The key is a constant, since the answer to it is not checked. */
static int send_upgrade_request(struct client *client)
{
    const char *host = strstr(client_url(client), "://") + strlen("://");
    struct buffer request = {0};
    buffer_printf(&request,
                  "GET /api HTTP/1.1\r\n"
                  "Host: %s\r\n"
                  "Authorization: Bearer %s\r\n"
                  "Connection: Upgrade\r\n"
                  "Upgrade: websocket\r\n"
                  "Sec-WebSocket-Version: 13\r\n"
                  "Sec-WebSocket-Key: cGVyZnVzaW9uY3RsLi4uLg==" END_OF_HEADERS,
                  host, client->location.token);

    int exit_code = send_all(client, &request);
    buffer_free(&request);
    return exit_code;
}

static int read_upgrade_answer(struct client *client)
{
    int64_t deadline_ms = monotonic_ms() + ANSWER_TIMEOUT_MS;
    const char *end_of_headers = NULL;
    while (!end_of_headers) {
        if (receive(client, deadline_ms) != ARRIVED)
            return fail_closed(client);
        end_of_headers = strstr(client->received.data, END_OF_HEADERS);
    }

    const char *status_line = client->received.data;
    const char *body = end_of_headers + strlen(END_OF_HEADERS);
    client->consumed = (size_t)(body - status_line);

    const char *after_version = status_line + strcspn(status_line, " ");
    long status = strtol(after_version, NULL, 10);
    if (status == HTTP_SWITCHING_PROTOCOLS)
        return EXIT_OK;

    cJSON *answer = cJSON_Parse(body);
    int exit_code = client_fail_answer(client, answer, status);
    cJSON_Delete(answer);
    return exit_code;
}

static void add_byte(struct buffer *frame, uint8_t byte)
{
    buffer_add(frame, &byte, 1);
}

static void add_header(struct buffer *frame, uint64_t length)
{
    uint8_t length_byte = LENGTH_64_BITS;
    if (length < LENGTH_16_BITS)
        length_byte = (uint8_t)length;
    else if (length <= UINT16_MAX)
        length_byte = LENGTH_16_BITS;

    add_byte(frame, TEXT_FRAME);
    add_byte(frame, MASKED | length_byte);
    for (size_t left = long_length_size(length_byte); left > 0; left--)
        add_byte(frame, (uint8_t)(length >> (8 * (left - 1))));
}

static int send_text(struct client *client, const char *text)
{
    /* Any mask is valid. Its randomness protects proxies, and none is used. */
    uint8_t mask[MASK_SIZE] = {0};
    if (getrandom(mask, sizeof mask, 0) < 0)
        memset(mask, 0, sizeof mask);

    size_t length = strlen(text);
    struct buffer frame = {0};
    add_header(&frame, length);
    buffer_add(&frame, mask, sizeof mask);
    for (size_t i = 0; i < length; i++)
        add_byte(&frame, (uint8_t)text[i] ^ mask[i % MASK_SIZE]);

    int exit_code = send_all(client, &frame);
    buffer_free(&frame);
    return exit_code;
}

/* Keeps the notifications that come first for client_next(). */
static int await_reply(struct client *client, int64_t deadline_ms, cJSON **reply)
{
    for (;;) {
        int exit_code = next_message(client, deadline_ms, reply);
        bool is_notification = exit_code == EXIT_OK && cJSON_HasObjectItem(*reply, "method");
        if (!is_notification)
            return exit_code;
        cJSON_AddItemToArray(client->early, *reply);
    }
}

static int subscribe(struct client *client, const char *request)
{
    int64_t deadline_ms = monotonic_ms() + ANSWER_TIMEOUT_MS;
    int exit_code = send_text(client, request);
    if (exit_code != EXIT_OK)
        return exit_code;

    cJSON *reply;
    exit_code = await_reply(client, deadline_ms, &reply);
    if (exit_code != EXIT_OK)
        return exit_code;

    if (!cJSON_HasObjectItem(reply, "result") && !command_interrupted())
        exit_code = client_fail_answer(client, reply, HTTP_SWITCHING_PROTOCOLS);
    cJSON_Delete(reply);
    return exit_code;
}

static void reset_socket(struct client *client)
{
    curl_easy_cleanup(client->socket);
    client->socket = NULL;

    cJSON_Delete(client->early);
    client->early = cJSON_CreateArray();
    client->received.length = 0;
    client->consumed = 0;
}

static int connect_socket(struct client *client)
{
    reset_socket(client);
    int exit_code = client_open_handle(client, "/api", &client->socket);
    if (exit_code != EXIT_OK)
        return exit_code;

    curl_easy_setopt(client->socket, CURLOPT_CONNECT_ONLY, 1L);
    CURLcode outcome = curl_easy_perform(client->socket);
    if (outcome != CURLE_OK)
        return client_fail_transport(client, outcome);

    exit_code = send_upgrade_request(client);
    if (exit_code != EXIT_OK)
        return exit_code;
    return read_upgrade_answer(client);
}

int client_listen(struct client *client, cJSON *subscription)
{
    char *request = NULL;
    if (subscription)
        request = client_request_text("subscribe", subscription);

    int exit_code = connect_socket(client);
    if (exit_code == EXIT_OK && request)
        exit_code = subscribe(client, request);
    free(request);

    if (exit_code != EXIT_OK)
        return client_report(client);
    return EXIT_OK;
}

int client_next(struct client *client, int timeout_ms, cJSON **notification)
{
    assert(client->socket);

    *notification = cJSON_DetachItemFromArray(client->early, 0);
    if (*notification)
        return EXIT_OK;

    if (next_message(client, monotonic_ms() + timeout_ms, notification) != EXIT_OK)
        return client_report(client);
    return EXIT_OK;
}
