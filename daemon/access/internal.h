/* The state of access control, as the files of this folder share it. Credentials are checked from memory, so
 * neither a busy disk nor a failing one keeps anyone from a laser. */
#pragma once

#include <sys/queue.h>

#include "api/rpc/rate.h"
#include "api/server/server.h"
#include "base/buffer.h"
#include "base/refcount.h"
#include "daemon/access/secret.h"
#include "daemon/part/part.h"
#include "daemon/support/database.h"

struct token {
    TAILQ_ENTRY(token) entries;
    struct token_row row;
    int64_t id; /* for this run only */
    enum token_state { TOKEN_VALID, TOKEN_BEING_CREATED, TOKEN_BEING_REVOKED, TOKEN_REVOKED_UNSAVED } state;
};

struct browser {
    TAILQ_ENTRY(browser) entries;
    struct browser_row row;
    int64_t id;         /* for this run only */
    int64_t expires_us; /* of a link that nobody has opened yet; 0 once signed in */
};

struct access {
    struct daemon *daemon;
    struct refcount references; /* the daemon's, and one for each job */
    int64_t last_id;
    struct token *file_token;
    TAILQ_HEAD(, token) tokens;
    TAILQ_HEAD(browser_list, browser) browsers; /* oldest first */
    struct rate viewer_audit_rate;
    size_t unaudited;
};

extern const char access_schema_json[];

struct access *access_retain(struct access *access);
void access_release(struct access *access);

static inline enum role role_of(bool is_operator)
{
    return is_operator ? ROLE_OPERATOR : ROLE_VIEWER;
}

/* tokens.c */
struct token *token_add(struct access *access, const struct token_row *row);
/* NULL unless it is valid. */
struct token *token_by_hash(const struct access *access, const uint8_t *hash);
void token_identify(const struct token *token, struct caller *caller);
bool tokens_check(void *context, const char *secret, struct caller *caller);
int tokens_start(struct access *access, struct db *db);

/* browsers.c */
bool browsers_check(void *context, const char *cookie, struct caller *caller);
void browsers_forget_token(struct access *access, const struct token *token);
int browsers_start(struct access *access, struct db *db);

/* audit.c */
void audit_record(void *context, const struct audit_entry *entry);
void audit_start(struct access *access);
