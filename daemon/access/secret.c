#include "daemon/access/secret.h"

#include <errno.h>
#include <limits.h>
#include <sodium.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/token_file.h"
#include "daemon/support/log.h"

void secret_generate(char secret[SECRET_SIZE])
{
    uint8_t bytes[SECRET_SIZE / 2];
    randombytes_buf(bytes, sizeof bytes);
    sodium_bin2hex(secret, SECRET_SIZE, bytes, sizeof bytes);
}

/* A fast hash is enough, since a random secret cannot be guessed from a list. */
void secret_hash(const char *secret, uint8_t hash[SECRET_HASH_SIZE])
{
    crypto_generichash(hash, SECRET_HASH_SIZE, (const uint8_t *)secret, strlen(secret), NULL, 0);
}

bool secret_hashes_equal(const uint8_t *a, const uint8_t *b)
{
    return sodium_memcmp(a, b, SECRET_HASH_SIZE) == 0;
}

static int write_and_rename(int fd, const char *secret, const char *draft, const char *path)
{
    if (dprintf(fd, "%s\n", secret) < 0)
        return -errno;
    if (fsync(fd) < 0)
        return -errno;
    if (rename(draft, path) < 0)
        return -errno;
    return 0;
}

/* The file appears whole or not at all, so neither a crash nor a waiting client finds it empty. */
static int create_token_file(const char *path)
{
    char draft[PATH_MAX + 8];
    snprintf(draft, sizeof draft, "%s.XXXXXX", path);
    int fd = mkstemp(draft);
    if (fd < 0)
        return -errno;

    char secret[SECRET_SIZE];
    secret_generate(secret);
    int status = write_and_rename(fd, secret, draft, path);
    close(fd);
    if (status < 0)
        unlink(draft);
    return status;
}

bool token_file_load(const char *path, uint8_t hash[SECRET_HASH_SIZE], struct problem *problem)
{
    char token[TOKEN_SIZE];
    struct stat file;
    int status = 0;
    bool is_missing = stat(path, &file) < 0 && errno == ENOENT;
    if (is_missing)
        status = create_token_file(path);
    if (status == 0)
        status = token_file_read(path, token);
    if (status == -EINVAL)
        return problem_set(problem, "token_file",
                           "the first line of %s is no token (1 to 511 printable ASCII characters); "
                           "write one there, or remove the file to have one made",
                           path);
    if (status < 0)
        return problem_set(problem, "token_file",
                           "cannot use the token file %s: %s; name another with --token-file", path,
                           strerror(-status));
    if (stat(path, &file) == 0 && (file.st_mode & S_IRWXO))
        log_warning("every user of this machine can reach the token file %s; run chmod o= on it", path);
    secret_hash(token, hash);
    sodium_memzero(token, sizeof token);
    return true;
}
