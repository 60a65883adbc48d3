/* The certificate and its key: checked before use, and replaced while running. */
#include <errno.h>
#include <openssl/err.h>
#include <openssl/ssl.h>

#include "api/server/internal.h"
#include "base/memory.h"

static int explain(const char *what, const char *path, struct problem *problem)
{
    unsigned long code = ERR_get_error();
    const char *cause =
        ERR_SYSTEM_ERROR(code) ? strerror(ERR_GET_REASON(code)) : ERR_reason_error_string(code);
    problem_set(problem, "cannot_listen",
                "cannot use the TLS %s %s: %s; give a PEM certificate and its key, without a passphrase",
                what, path, cause ? cause : "not valid");
    ERR_clear_error();
    return -EINVAL;
}

static int load(SSL_CTX *tls, const struct server_config *config, struct problem *problem)
{
    ERR_clear_error();
    if (SSL_CTX_use_certificate_chain_file(tls, config->tls_cert) != 1)
        return explain("certificate", config->tls_cert, problem);
    if (SSL_CTX_use_PrivateKey_file(tls, config->tls_key, SSL_FILETYPE_PEM) != 1 ||
        SSL_CTX_check_private_key(tls) != 1)
        return explain("key", config->tls_key, problem);
    return 0;
}

int tls_check_files(const struct server_config *config, struct problem *problem)
{
    if (is_set(config->tls_cert) != is_set(config->tls_key)) {
        problem_set(problem, "cannot_listen",
                    "TLS needs both tls_certificate and tls_key; set the other too");
        return -EINVAL;
    }
    if (!is_set(config->tls_cert))
        return 0;
    SSL_CTX *trial = allocated(SSL_CTX_new(TLS_server_method()));
    SSL_CTX_set_default_passwd_cb_userdata(trial, ""); /* or OpenSSL would ask on the terminal */
    int status = load(trial, config, problem);
    SSL_CTX_free(trial);
    return status;
}

int server_reload_tls(struct server *server, struct problem *problem)
{
    if (!server->tls || !is_set(server->config.tls_cert))
        return 0;
    int status = tls_check_files(&server->config, problem);
    return status < 0 ? status : load(server->tls, &server->config, problem);
}
