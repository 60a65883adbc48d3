/* Who may use the daemon: the token file, named tokens, signed-in browsers and the audit trail. It guards
 * the server, and adds the methods `token.*`, `auth.*` and `audit.list`. */
#pragma once

#include "api/server.h"

struct access;

/* Makes the token file where it is missing. The rest is kept in a database of its own, `database_path`, so
 * that a backup of the recordings holds no credentials and restoring one revives no revoked token.
 * Returns NULL with a sentence in `error`. */
struct access *access_open(uv_loop_t *loop, struct server *server, const char *token_file,
                           const char *database_path, char *error, size_t error_size);

/* Reads the token file again. If it changed, whoever used the old token is disconnected. */
int access_reload(struct access *access, char *error, size_t error_size);

/* Call once the loop has run dry. */
void access_free(struct access *access);
