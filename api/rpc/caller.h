/* Who is asking, and what they may do. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* From the most rights to the fewest. Zero is the operator, so that a table entry which names no role is
 * closed, not open. */
enum role { ROLE_OPERATOR, ROLE_VIEWER, ROLE_ANYONE };

enum { CALLER_NAME_SIZE = 65 };

struct caller {
    char name[CALLER_NAME_SIZE]; /* the token's name */
    enum role role;
    int64_t token_id;
    int64_t browser_id; /* 0 unless signed in by a cookie */
};

static inline bool role_allows(enum role held, enum role needed)
{
    return held <= needed;
}

static inline const char *role_name(enum role role)
{
    switch (role) {
    case ROLE_OPERATOR:
        return "operator";
    case ROLE_VIEWER:
        return "viewer";
    default:
        return "anyone";
    }
}
