#include "api/rpc/prescan.h"

#include <string.h>

#include "api/rpc/bounds.h"
#include "base/utf8.h"

static const char reason[] = "parse_error";

static bool starts_with_escaped_nul(const char *text, size_t length)
{
    static const char escape[] = "\\u0000";
    return length >= strlen(escape) && memcmp(text, escape, strlen(escape)) == 0;
}

/* Moves `position` from a string's opening quote to its closing one. False if the string holds a NUL, which
 * would cut it short unseen. */
static bool skip_string(const char *text, size_t length, size_t *position)
{
    size_t at = *position + 1;
    while (at < length && text[at] != '"') {
        if (text[at] == '\\') {
            if (starts_with_escaped_nul(text + at, length - at))
                return false;
            at++; /* the escaped character may be a quote */
        }
        at++;
    }

    *position = at;
    return true;
}

bool prescan_request(const char *text, size_t length, struct problem *problem)
{
    if (length == 0)
        return problem_set(problem, reason, "The request is empty; send JSON.");
    if (!utf8_is_valid(text, length) || memchr(text, '\0', length))
        return problem_set(problem, reason, "The request is not UTF-8 text; send it in that encoding.");

    /* Every value inside the outermost one follows an opening bracket or a comma. */
    int depth = 0;
    int values = 0;
    for (size_t at = 0; at < length; at++) {
        switch (text[at]) {
        case '"':
            if (!skip_string(text, length, &at))
                return problem_set(problem, reason, "A string holds the character U+0000; leave it out.");
            break;
        case '[':
        case '{':
            depth++;
            values++;
            break;
        case ']':
        case '}':
            depth--;
            break;
        case ',':
            values++;
            break;
        default:
            break;
        }

        if (depth > MAX_JSON_DEPTH) {
            return problem_set(problem, reason,
                               "The request is nested more than %d levels deep; no method needs that.",
                               MAX_JSON_DEPTH);
        }
        if (values > MAX_JSON_VALUES) {
            return problem_set(problem, reason,
                               "The request holds more than %d values; split it into several.",
                               MAX_JSON_VALUES);
        }
    }
    return true;
}
