#include "api/rpc/text.h"

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#include "api/rpc/bounds.h"

static bool is_continuation(char byte)
{
    return (byte & 0xc0) == 0x80;
}

size_t utf8_length(const char *text, size_t available)
{
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    uint8_t lead = (uint8_t)text[0];
    if (lead < 0x80)
        return 1;
    size_t length = lead >= 0xf0 ? 4 : lead >= 0xe0 ? 3 : 2;
    if (lead < 0xc2 || lead > 0xf4 || length > available)
        return 0;
    uint32_t code = lead & (0x7fU >> length);
    for (size_t i = 1; i < length; i++) {
        if (!is_continuation(text[i]))
            return 0;
        code = code << 6 | (text[i] & 0x3fU);
    }
    bool surrogate = code >= 0xd800 && code <= 0xdfff;
    return code < least[length] || code > 0x10ffff || surrogate ? 0 : length;
}

size_t utf8_count(const char *text)
{
    size_t count = 0;
    for (; *text; text++)
        count += !is_continuation(*text);
    return count;
}

/* The offset of the first stray byte at or after `at`, or `length`. */
static size_t find_stray(const char *text, size_t at, size_t length)
{
    while (at < length) {
        size_t step = utf8_length(text + at, length - at);
        if (step == 0)
            break;
        at += step;
    }
    return at;
}

void utf8_repair(char *text, size_t length)
{
    for (size_t at = find_stray(text, 0, length); at < length; at = find_stray(text, at, length))
        text[at] = '?';
}

/* Moves `at` to the closing quote. False if the string holds a NUL, which would cut it short unseen. */
static bool skip_string(const char *text, size_t length, size_t *at)
{
    for (++*at; *at < length && text[*at] != '"'; ++*at) {
        if (text[*at] != '\\')
            continue;
        if (length - *at >= 6 && memcmp(text + *at, "\\u0000", 6) == 0)
            return false;
        ++*at;
    }
    return true;
}

const char *json_refusal(const char *text, size_t length)
{
    if (find_stray(text, 0, length) < length || memchr(text, '\0', length))
        return "The request is not UTF-8 text; send it in that encoding.";
    int depth = 0, values = 0;
    for (size_t at = 0; at < length; at++) {
        char c = text[at];
        if (c == '"' && !skip_string(text, length, &at))
            return "A string holds the character U+0000; leave it out.";
        depth += (c == '[' || c == '{') - (c == ']' || c == '}');
        values += c == ',' || c == '[' || c == '{';
        if (depth > MAX_JSON_DEPTH)
            return "The request is nested more than 32 levels deep; no method needs that.";
        if (values > MAX_JSON_VALUES)
            return "The request holds more than 20000 values; split it into several.";
    }
    return NULL;
}
