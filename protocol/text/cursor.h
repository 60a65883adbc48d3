/* Steps through a line of text, which need not end in a zero byte. Private to the readers of such lines. */
#pragma once

#include <stdbool.h>
#include <string.h>

#define DIGITS "0123456789"

/* The part of the line that is not read yet. */
struct cursor {
    const char *at, *end;
};

static inline bool is_digit(char character)
{
    return character >= '0' && character <= '9';
}

static inline bool is_one_of(char character, const char *set)
{
    return character != '\0' && strchr(set, character);
}

static inline char peek(const struct cursor *cursor)
{
    return cursor->at < cursor->end ? *cursor->at : '\0';
}

static inline bool take_one_of(struct cursor *cursor, const char *set)
{
    if (!is_one_of(peek(cursor), set))
        return false;
    cursor->at++;
    return true;
}

static inline size_t take_all_of(struct cursor *cursor, const char *set)
{
    size_t count = 0;
    while (take_one_of(cursor, set))
        count++;
    return count;
}

static inline void skip_blanks(struct cursor *cursor)
{
    take_all_of(cursor, " \t");
}
