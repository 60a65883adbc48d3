/* Named tokens, signed-in browsers and the audit trail. Of a secret, only its hash is stored. */
#pragma once

#include "storage/db.h"

enum { SECRET_HASH_SIZE = 32, TOKEN_NAME_SIZE = 65 };

struct token_row {
    char name[TOKEN_NAME_SIZE];
    bool is_operator;
    uint8_t hash[SECRET_HASH_SIZE];
    int64_t created_us;
};

/* A browser acts in the name of the token that made its link, and only while that token is valid. */
struct browser_row {
    uint8_t hash[SECRET_HASH_SIZE], token_hash[SECRET_HASH_SIZE];
    bool is_operator;
    int64_t created_us;
};

struct audit_row {
    int64_t id, t_us;
    const char *who, *role, *action, *params_json, *outcome;
};

/* NULL, TIME_NONE and a `before_id` of 0 match everything. `limit` must be set. */
struct audit_filter {
    const char *who, *action;
    int64_t from_us, to_us, before_id, limit;
};

int token_insert(struct db *db, const struct token_row *token);
/* With its browsers. */
int token_delete(struct db *db, const struct token_row *token);
int token_list(struct db *db, void (*visit)(void *context, const struct token_row *token), void *context);

int browser_insert(struct db *db, const struct browser_row *browser);
int browser_delete(struct db *db, const struct browser_row *browser);
/* Oldest first. */
int browser_list(struct db *db, void (*visit)(void *context, const struct browser_row *browser),
                 void *context);

int audit_insert(struct db *db, const struct audit_row *entry);
/* Newest first. */
int audit_list(struct db *db, const struct audit_filter *filter,
               void (*visit)(void *context, const struct audit_row *entry), void *context);
