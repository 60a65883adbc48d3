/* Named tokens: checking them, and `token.create`, `token.list` and `token.revoke`. */
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/memory.h"
#include "daemon/access/internal.h"

enum { MAX_TOKENS = 1000 };

struct token_job {
    struct database_job job;
    struct access *access;
    struct rpc_call *call;
    struct token *token; /* its state keeps other jobs away from it */
    char secret[SECRET_SIZE];
};

struct token *token_add(struct access *access, const struct token_row *row)
{
    struct token *token = NEW(struct token);
    token->row = *row;
    token->id = ++access->last_id;
    TAILQ_INSERT_TAIL(&access->tokens, token, entries);
    return token;
}

static void token_remove(struct access *access, struct token *token)
{
    TAILQ_REMOVE(&access->tokens, token, entries);
    free(token);
}

struct token *token_by_hash(const struct access *access, const uint8_t *hash)
{
    struct token *token;
    TAILQ_FOREACH (token, &access->tokens, entries) {
        if (token->state == TOKEN_VALID && secret_hashes_equal(token->row.hash, hash))
            break;
    }
    return token;
}

static struct token *token_by_name(const struct access *access, const char *name)
{
    struct token *token;
    TAILQ_FOREACH (token, &access->tokens, entries) {
        if (strcmp(token->row.name, name) == 0)
            break;
    }
    return token;
}

void token_identify(const struct token *token, struct caller *caller)
{
    *caller = (struct caller){.role = role_of(token->row.is_operator), .token_id = token->id};
    snprintf(caller->name, sizeof caller->name, "%s", token->row.name);
}

bool tokens_check(void *context, const char *secret, struct caller *caller)
{
    uint8_t hash[SECRET_HASH_SIZE];
    secret_hash(secret, hash);
    const struct token *token = token_by_hash(context, hash);
    if (token)
        token_identify(token, caller);
    return token != NULL;
}

static cJSON *describe(const struct token *token)
{
    cJSON *json = cJSON_CreateObject();
    cJSON_AddStringToObject(json, "name", token->row.name);
    cJSON_AddStringToObject(json, "role", role_name(role_of(token->row.is_operator)));
    if (token->row.created_us > 0)
        cJSON_AddNumberToObject(json, "created", seconds_from_us(token->row.created_us));
    else
        cJSON_AddNullToObject(json, "created");
    return json;
}

static struct token_job *new_job(struct access *access, struct rpc_call *call, struct token *token)
{
    struct token_job *job = NEW(struct token_job);
    *job = (struct token_job){.access = access_retain(access), .call = call, .token = token};
    return job;
}

static void free_job(struct token_job *job)
{
    access_release(job->access);
    explicit_bzero(job->secret, sizeof job->secret);
    free(job);
}

static int insert(struct database_job *job, struct db *db)
{
    return token_insert(db, &((struct token_job *)job)->token->row);
}

static void on_inserted(struct database_job *base, int status)
{
    struct token_job *job = (struct token_job *)base;
    if (status < 0) {
        rpc_fail(job->call, "storage_failed", "The token cannot be stored: %s.", database_job_error(base));
        token_remove(job->access, job->token);
    } else {
        job->token->state = TOKEN_VALID;
        cJSON *result = describe(job->token);
        cJSON_AddStringToObject(result, "token", job->secret);
        rpc_reply(job->call, result);
    }
    free_job(job);
}

static bool is_fit_name(const char *name)
{
    for (const char *c = name; *c; c++) {
        if ((unsigned char)*c < ' ' || *c == 0x7f)
            return false;
    }
    size_t length = strlen(name);
    return length < TOKEN_NAME_SIZE && name[0] != ' ' && name[length - 1] != ' ';
}

static size_t count_tokens(const struct access *access)
{
    size_t count = 0;
    const struct token *token;
    TAILQ_FOREACH (token, &access->tokens, entries)
        count++;
    return count;
}

static void create(struct rpc_call *call, void *context)
{
    struct access *access = context;
    const char *name = rpc_string(call, "name", "");
    if (!is_fit_name(name)) {
        rpc_fail_param(call, "name",
                       "\"name\" takes up to 64 bytes, with no control character or outer space.");
        return;
    }
    if (token_by_name(access, name)) {
        rpc_fail(call, "name_in_use", "A token is named \"%s\" already; revoke it or choose another name.",
                 name);
        return;
    }
    if (count_tokens(access) >= MAX_TOKENS) {
        rpc_fail(call, "too_many_tokens", "There are %d tokens already; revoke one.", MAX_TOKENS);
        return;
    }

    struct token_row row = {
        .is_operator = strcmp(rpc_string(call, "role", ""), "operator") == 0,
        .created_us = clock_read_us(CLOCK_REALTIME),
    };
    snprintf(row.name, sizeof row.name, "%s", name);
    struct token *token = token_add(access, &row);
    token->state = TOKEN_BEING_CREATED;

    struct token_job *job = new_job(access, call, token);
    secret_generate(job->secret);
    secret_hash(job->secret, token->row.hash);
    database_write(access->daemon->database, &job->job, insert, on_inserted);
}

static int erase(struct database_job *job, struct db *db)
{
    return token_delete(db, &((struct token_job *)job)->token->row);
}

static void on_erased(struct database_job *base, int status)
{
    struct token_job *job = (struct token_job *)base;
    int64_t id = job->token->id;
    if (status < 0) {
        job->token->state = TOKEN_REVOKED_UNSAVED;
        rpc_fail(job->call, "storage_failed",
                 "The token is refused only until a restart: %s. Revoke it again.", database_job_error(base));
    } else {
        rpc_reply(job->call, describe(job->token));
        token_remove(job->access, job->token);
    }
    server_disconnect(job->access->daemon->server, id, 0);
    free_job(job);
}

static void revoke_token(struct rpc_call *call, void *context)
{
    struct access *access = context;
    const char *name = rpc_string(call, "name", "");
    struct token *token = token_by_name(access, name);
    if (!token || token->state == TOKEN_BEING_CREATED || token->state == TOKEN_BEING_REVOKED) {
        rpc_fail(call, "token_not_found", "No token is named \"%s\"; token.list shows them.", name);
        return;
    }
    if (token == access->file_token) {
        rpc_fail(call, "token_in_file", "This is the token file's; remove that file and reload the daemon.");
        return;
    }

    token->state = TOKEN_BEING_REVOKED;
    browsers_forget_token(access, token);
    /* Whoever revokes their own token gets the answer before being disconnected. */
    if (rpc_caller(call)->token_id != token->id)
        server_disconnect(access->daemon->server, token->id, 0);

    struct token_job *job = new_job(access, call, token);
    database_write(access->daemon->database, &job->job, erase, on_erased);
}

static void list(struct rpc_call *call, void *context)
{
    const struct access *access = context;
    cJSON *result = cJSON_CreateArray();
    const struct token *token;
    TAILQ_FOREACH (token, &access->tokens, entries) {
        if (token->state != TOKEN_BEING_CREATED)
            cJSON_AddItemToArray(result, describe(token));
    }
    rpc_reply(call, result);
}

static const struct rpc_method methods[] = {
    {
        .name = "token.create",
        .summary = "Makes a named token. Its secret is shown this once.",
        .role = ROLE_OPERATOR,
        .flags = RPC_AUDITED,
        .handler = create,
        .params = RPC_PARAMS({.name = "name",
                              .type = VALUE_STRING,
                              .summary = "Who or what will use it; the audit trail shows this.",
                              .required = true,
                              .min = 1,
                              .max = TOKEN_NAME_SIZE - 1},
                             {.name = "role",
                              .type = VALUE_STRING,
                              .summary = "What it may do. Left out, `viewer`.",
                              .choices = CHOICES("viewer", "operator")}),
    },
    {
        .name = "token.list",
        .summary = "Lists the tokens, without their secrets.",
        .role = ROLE_OPERATOR,
        .handler = list,
    },
    {
        .name = "token.revoke",
        .summary = "Ends a token, with its connections and the browsers it signed in.",
        .role = ROLE_OPERATOR,
        .flags = RPC_AUDITED,
        .handler = revoke_token,
        .params = RPC_PARAMS(
            {.name = "name", .type = VALUE_STRING, .summary = "The token's name.", .required = true}),
    },
    {0},
};

static void load(void *access, const struct token_row *row)
{
    token_add(access, row);
}

int tokens_start(struct access *access, struct db *db)
{
    rpc_register(server_rpc(access->daemon->server), methods, access_schema_json, access);
    return token_list(db, load, access);
}
