#include "api/rpc/prescan.h"

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#include "api/rpc/bounds.h"
#include "base/utf8.h"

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
    if (!utf8_is_valid(text, length) || memchr(text, '\0', length))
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
