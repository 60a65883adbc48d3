#include "daemon/access/access.h"

#include <sodium.h>
#include <string.h>

#include "base/memory.h"
#include "daemon/access/internal.h"
#include "daemon/support/log.h"

struct access *access_retain(struct access *access)
{
    refcount_take(&access->references);
    return access;
}

void access_release(struct access *access)
{
    if (!refcount_drop(&access->references))
        return;
    for (struct token *token = TAILQ_FIRST(&access->tokens), *next; token; token = next) {
        next = TAILQ_NEXT(token, entries);
        free(token);
    }
    for (struct browser *browser = TAILQ_FIRST(&access->browsers), *next; browser; browser = next) {
        next = TAILQ_NEXT(browser, entries);
        free(browser);
    }
    free(access);
}

static bool start(struct daemon *daemon, void **self, struct problem *problem)
{
    struct token_row file_token = {.name = "local", .is_operator = true};
    if (sodium_init() < 0)
        return problem_set(problem, "internal", "libsodium finds no source of random numbers");
    if (!token_file_load(daemon->settings.token_file, file_token.hash, problem))
        return false;
    struct access *access = NEW(struct access);
    *access = (struct access){.daemon = daemon, .references = refcount_first()};
    TAILQ_INIT(&access->tokens);
    TAILQ_INIT(&access->browsers);
    access->file_token = token_add(access, &file_token);
    struct db *db = database_startup(daemon->database);
    if (tokens_start(access, db) < 0 || browsers_start(access, db) < 0) {
        access_release(access);
        return problem_set(problem, "storage", "cannot read the tokens from the database: %s", db_error(db));
    }
    audit_start(access);

    struct guard guard = {
        .check_token = tokens_check,
        .check_cookie = browsers_check,
        .audit = audit_record,
        .context = access,
    };
    server_set_guard(daemon->server, &guard);
    daemon->access = access;
    *self = access;
    return true;
}

static void reload(void *self)
{
    struct access *access = self;
    struct token *token = access->file_token;
    struct problem problem = {0};
    uint8_t hash[SECRET_HASH_SIZE];
    if (!token_file_load(access->daemon->settings.token_file, hash, &problem)) {
        log_error("%s; the old token stays valid", problem.message);
    } else if (!secret_hashes_equal(hash, token->row.hash)) {
        browsers_forget_token(access, token);
        server_disconnect(access->daemon->server, token->id, 0);
        memcpy(token->row.hash, hash, sizeof hash);
        log_info("the token file has changed, and its old token is no longer valid");
    }
}

static void stop(void *self)
{
    struct access *access = self;
    server_set_guard(access->daemon->server, &(struct guard){0});
    access_release(access);
}

const struct part access_part = {.start = start, .reload = reload, .stop = stop};
