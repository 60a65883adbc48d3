/* Random secrets, their hashes, and the token file. */
#pragma once

#include "base/problem.h"
#include "storage/access.h"

/* 192 bits in hexadecimal, which is valid in a header, a cookie, a URL and a subprotocol alike. */
enum { SECRET_SIZE = 49 };

void secret_generate(char secret[SECRET_SIZE]);
void secret_hash(const char *secret, uint8_t hash[SECRET_HASH_SIZE]);
bool secret_hashes_equal(const uint8_t *a, const uint8_t *b);

/* The hash of the file's first line. A missing file is made, with a random token and mode 0600. */
bool token_file_load(const char *path, uint8_t hash[SECRET_HASH_SIZE], struct problem *problem);
