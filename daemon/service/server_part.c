#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "api/server/server.h"
#include "daemon/service/parts.h"
#include "daemon/support/log.h"

static bool start_server(struct daemon *daemon, void **self, struct problem *problem)
{
    const struct settings *settings = &daemon->settings;
    struct server_config config = {
        .host = settings->listen_host,
        .port = settings->listen_port,
        .tls_cert = settings->tls_certificate,
        .tls_key = settings->tls_key,
        .allowed_hosts = settings->allowed_hosts,
        .allowed_origins = settings->allowed_origins,
        .allow_insecure = settings->allow_insecure,
        .web_root = settings->web_root,
    };
    (void)problem;
    *self = daemon;
    daemon->server = server_new(daemon->loop, &config);
    return true;
}

static void stop_server(void *self)
{
    server_close(((struct daemon *)self)->server);
}

const struct part server_part = {.start = start_server, .stop = stop_server};

/* perfusionctl sends the token in this folder to the address in this folder, so the address is left only
 * beside the token that it takes. */
static bool find_state_file(const struct settings *settings, const char *name, char path[PATH_MAX])
{
    snprintf(path, PATH_MAX, "%s/token", settings->state_dir);
    bool is_default = strcmp(path, settings->token_file) == 0;
    snprintf(path, PATH_MAX, "%s/%s", settings->state_dir, name);
    return is_default;
}

static void remove_state_file(const struct settings *settings, const char *name)
{
    char path[PATH_MAX];
    if (find_state_file(settings, name, path))
        unlink(path);
}

/* Returns the open file, or NULL where there is none. */
static FILE *write_state_file(const struct settings *settings, const char *name, const char *line)
{
    char path[PATH_MAX];
    FILE *file = find_state_file(settings, name, path) ? fopen(path, "we") : NULL;
    if (!file)
        return NULL;

    fchmod(fileno(file), 0644);
    fprintf(file, "%s\n", line);
    fflush(file);
    return file;
}

/* The certificate is for the name by which other machines know this one, and may be signed by nobody that
 * this one trusts. So a program here knows the daemon by its key. */
static void leave_key_pin(struct daemon *daemon)
{
    remove_state_file(&daemon->settings, "tls-pin");
    char pin[SERVER_KEY_PIN_SIZE];
    if (!server_key_pin(daemon->server, pin))
        return;

    FILE *file = write_state_file(&daemon->settings, "tls-pin", pin);
    if (file)
        fclose(file);
}

static void leave_url(struct daemon *daemon)
{
    FILE *file = write_state_file(&daemon->settings, "url", server_url(daemon->server));
    if (!file)
        return;

    /* Held until the process ends, however it ends: that is how perfusionctl tells a stale address. */
    flock(fcntl(fileno(file), F_DUPFD_CLOEXEC, 0), LOCK_EX);
    fclose(file);
}

static bool start_listening(struct daemon *daemon, void **self, struct problem *problem)
{
    if (!server_listen(daemon->server, problem))
        return false;
    *self = daemon;
    leave_key_pin(daemon);
    leave_url(daemon);
    log_info("listening on %s", server_url(daemon->server));
    return true;
}

static void reload_certificate(void *self)
{
    struct daemon *daemon = self;
    struct problem problem;
    if (server_reload_tls(daemon->server, &problem))
        leave_key_pin(daemon);
    else
        log_error("%s", problem.message);
}

static void stop_listening(void *self)
{
    const struct daemon *daemon = self;
    remove_state_file(&daemon->settings, "url");
    remove_state_file(&daemon->settings, "tls-pin");
}

const struct part listen_part = {
    .start = start_listening, .reload = reload_certificate, .stop = stop_listening};
