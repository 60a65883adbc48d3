/* Finds the daemon's address and the token that belongs to it. */
#pragma once

#include <stddef.h>

#include "base/problem.h"
#include "base/token_file.h"

enum { URL_SIZE = 320, KEY_PIN_SIZE = 64 };

struct location {
    char url[URL_SIZE]; /* "http://127.0.0.1:8470" */
    char token[TOKEN_SIZE];
    char key_pin[KEY_PIN_SIZE]; /* of a local daemon with TLS, for CURLOPT_PINNEDPUBLICKEY; else empty */
};

/* `url` and `token_file` may be NULL. Returns an exit code, with the problem on failure. */
int locate_daemon(const char *url, const char *token_file, struct location *location,
                  struct problem *problem);
