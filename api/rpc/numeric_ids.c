#include "api/rpc/numeric_ids.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "base/buffer.h"
#include "base/json.h"
#include "base/memory.h"

/* Where a request's id stands in the text. */
struct id_span {
    int request; /* its place in the batch */
    size_t start, length;
};

struct scan {
    const char *text; /* ends with a NUL, and has no other */
    const char *at;
    int depth;
    int request_depth; /* 2 in a batch, else 1 */
    int request;
    bool has_id; /* of several ids, the first counts */
    struct buffer spans;
};

static const char SPACES[] = " \t\r\n";
static const char DIGITS[] = "0123456789";

/* Of the number at `text` by JSON's grammar, or 0. cJSON also takes 01 and 1., which must not be sent back.
 */
static size_t number_length(const char *text)
{
    const char *at = text + (*text == '-');
    size_t digits = strspn(at, DIGITS);
    if (digits == 0 || (*at == '0' && digits > 1))
        return 0;
    at += digits;

    if (*at == '.') {
        digits = strspn(at + 1, DIGITS);
        at += 1 + digits;
    }
    if (digits > 0 && (*at == 'e' || *at == 'E')) {
        at += at[1] == '+' || at[1] == '-' ? 2 : 1;
        digits = strspn(at, DIGITS);
        at += digits;
    }
    return digits > 0 ? (size_t)(at - text) : 0;
}

/* From a string's opening quote to just behind its closing one. */
static const char *skip_string(const char *at)
{
    for (at++; *at && *at != '"'; at++) {
        if (*at == '\\' && at[1])
            at++;
    }
    return *at ? at + 1 : at;
}

static bool is_id_key(const char *string, size_t length)
{
    static const char *const spellings[] = {"\"id\"", "\"\\u0069d\"", "\"i\\u0064\"", "\"\\u0069\\u0064\""};
    for (size_t i = 0; i < COUNT_OF(spellings); i++) {
        if (length == strlen(spellings[i]) && memcmp(string, spellings[i], length) == 0)
            return true;
    }
    return false;
}

static void scan_string(struct scan *scan)
{
    const char *string = scan->at;
    scan->at = skip_string(string);
    const char *colon = scan->at + strspn(scan->at, SPACES);
    bool is_key_of_request = scan->depth == scan->request_depth && *colon == ':';
    if (!is_key_of_request || scan->has_id || !is_id_key(string, (size_t)(scan->at - string)))
        return;

    scan->has_id = true;
    const char *value = colon + 1 + strspn(colon + 1, SPACES);
    struct id_span span = {
        .request = scan->request,
        .start = (size_t)(value - scan->text),
        .length = number_length(value),
    };
    if (span.length > 0)
        buffer_add(&scan->spans, &span, sizeof span);
}

static void find_ids(struct scan *scan)
{
    while (*scan->at) {
        char character = *scan->at;
        if (character == '"') {
            scan_string(scan);
            continue;
        }

        if (character == '[' || character == '{') {
            scan->depth++;
        } else if (character == ']' || character == '}') {
            scan->depth--;
        } else if (character == ',' && scan->depth < scan->request_depth) {
            scan->request++;
            scan->has_id = false;
        }
        scan->at++;
    }
}

static void put_ids_back(cJSON *json, const char *text, const struct id_span *spans, size_t count)
{
    cJSON *request = cJSON_IsArray(json) ? json->child : json;
    int place = 0;
    for (size_t i = 0; i < count; i++) {
        for (; request && place < spans[i].request; place++)
            request = request->next;

        cJSON *id = json_member(request, "id");
        if (cJSON_IsNumber(id)) {
            id->type = cJSON_Raw;
            id->valuestring = allocated(strndup(text + spans[i].start, spans[i].length));
        }
    }
}

cJSON *parse_keeping_ids(const char *text, size_t length, size_t *end)
{
    char *copy = allocated(strndup(text, length));
    bool is_batch = copy[strcspn(copy, "[{")] == '[';
    struct scan scan = {.text = copy, .at = copy, .request_depth = is_batch ? 2 : 1};
    find_ids(&scan);

    /* cJSON refuses a number of over 63 characters, so it is shown a 0 in place of each. */
    const struct id_span *spans = (const void *)scan.spans.data;
    size_t count = scan.spans.length / sizeof *spans;
    for (size_t i = 0; i < count; i++) {
        memset(copy + spans[i].start, ' ', spans[i].length);
        copy[spans[i].start] = '0';
    }

    const char *stop = copy;
    cJSON *json = cJSON_ParseWithLengthOpts(copy, length, &stop, false);
    *end = (size_t)(stop - copy);
    put_ids_back(json, text, spans, count);

    buffer_free(&scan.spans);
    free(copy);
    return json;
}
