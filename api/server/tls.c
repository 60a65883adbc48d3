/* The certificate and its key: checked before use, and replaced while running. */
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <stdio.h>
#include <string.h>

#include "api/server/internal.h"
#include "base/memory.h"

/* Of OpenSSL's first error, which is the one nearest to the cause. */
static const char *take_cause(void)
{
    unsigned long code = ERR_get_error();
    if (ERR_SYSTEM_ERROR(code))
        return strerror(ERR_GET_REASON(code));

    const char *cause = ERR_reason_error_string(code);
    return cause ? cause : "not valid";
}

static bool refuse_file(const char *what, const char *path, struct problem *problem)
{
    const char *cause = take_cause();
    problem_set(problem, "cannot_listen",
                "cannot use the TLS %s %s: %s; give a PEM certificate and its key, without a passphrase",
                what, path, cause);
    ERR_clear_error();
    return false;
}

static bool load_files(SSL_CTX *tls, const struct server_config *config, struct problem *problem)
{
    ERR_clear_error();
    if (SSL_CTX_use_certificate_chain_file(tls, config->tls_cert) != 1)
        return refuse_file("certificate", config->tls_cert, problem);
    if (SSL_CTX_use_PrivateKey_file(tls, config->tls_key, SSL_FILETYPE_PEM) != 1)
        return refuse_file("key", config->tls_key, problem);
    if (SSL_CTX_check_private_key(tls) != 1)
        return refuse_file("key", config->tls_key, problem);
    return true;
}

bool tls_check_files(const struct server_config *config, struct problem *problem)
{
    if (is_set(config->tls_cert) != is_set(config->tls_key)) {
        return problem_set(problem, "cannot_listen",
                           "TLS needs both tls_certificate and tls_key; set the other too");
    }
    if (!is_set(config->tls_cert))
        return true;

    SSL_CTX *trial = allocated(SSL_CTX_new(TLS_server_method()));
    SSL_CTX_set_default_passwd_cb_userdata(trial, ""); /* or OpenSSL would ask on the terminal */
    bool is_usable = load_files(trial, config, problem);
    SSL_CTX_free(trial);
    return is_usable;
}

bool server_reload_tls(struct server *server, struct problem *problem)
{
    if (!server->tls || !uses_tls(server))
        return true;

    /* The trial comes first, since a failed load could leave a new certificate with the old key. */
    if (!tls_check_files(&server->config, problem))
        return false;
    return load_files(server->tls, &server->config, problem);
}

bool server_key_pin(const struct server *server, char pin[SERVER_KEY_PIN_SIZE])
{
    if (!server->tls || !uses_tls(server))
        return false;

    unsigned char *key = NULL;
    int length = i2d_X509_PUBKEY(X509_get_X509_PUBKEY(SSL_CTX_get0_certificate(server->tls)), &key);
    if (length <= 0)
        return false;
    unsigned char hash[SHA256_DIGEST_LENGTH];
    SHA256(key, (size_t)length, hash);
    OPENSSL_free(key);

    int prefix_length = snprintf(pin, SERVER_KEY_PIN_SIZE, "sha256//");
    EVP_EncodeBlock((unsigned char *)pin + prefix_length, hash, sizeof hash);
    return true;
}
