#include "cli/locate.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>

#include "base/text.h"
#include "cli/command.h"
#include "storage/paths.h"

#define DEFAULT_URL "http://127.0.0.1:8470"
#define SYSTEM_FOLDER "/var/lib/perfusiond"

/* Where a local daemon keeps its `url` and `token` files, in the order in which they are tried. */
enum state_folder { FOLDER_DEMO, FOLDER_USER, FOLDER_SYSTEM, FOLDER_COUNT };

/* An empty variable counts as one that is not set. */
static const char *from_environment(const char *name)
{
    const char *value = getenv(name);
    if (!value || *value == '\0')
        return NULL;
    return value;
}

/* Takes "HOST:PORT" and "ws://HOST:PORT/api" as well. */
static bool normalize_url(const char *given, char url[URL_SIZE])
{
    const char *separator = strstr(given, "://");
    const char *host = given;
    if (separator)
        host = separator + strlen("://");
    int host_length = (int)strcspn(host, "/?#");

    bool is_secure = text_starts_with(given, "https://") || text_starts_with(given, "wss://");
    bool is_plain = !separator || text_starts_with(given, "http://") || text_starts_with(given, "ws://");
    snprintf(url, URL_SIZE, "%s://%.*s", is_secure ? "https" : "http", host_length, host);

    /* The host goes into a request's header, and must not bring a user's name or another line with it. */
    bool is_host_valid = host_length > 0 && !strpbrk(url, "@ \r\n");
    return (is_secure || is_plain) && is_host_valid;
}

/* `given` may say localhost for 127.0.0.1. */
static bool same_address(const char *given, const char *local)
{
    if (strcmp(given, local) == 0)
        return true;

    const char *localhost = strstr(given, "://localhost:");
    if (!localhost)
        return false;

    char numeric[URL_SIZE];
    int scheme_length = (int)(localhost - given);
    const char *port = strrchr(localhost, ':') + 1;
    snprintf(numeric, sizeof numeric, "%.*s://127.0.0.1:%s", scheme_length, given, port);
    return strcmp(numeric, local) == 0;
}

/* A daemon locks its `url` file while it runs. Without the lock the port may be another program's by now,
 * which must not be sent the token. */
static int read_live_url(const char *folder, char url[URL_SIZE])
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/url", folder);
    FILE *file = fopen(path, "re");
    if (!file)
        return -errno;

    char buffer[URL_SIZE];
    char *line = NULL;
    bool is_locked = flock(fileno(file), LOCK_SH | LOCK_NB) < 0;
    if (is_locked)
        line = fgets(buffer, sizeof buffer, file);
    fclose(file);
    if (!line)
        return -ESRCH;

    line[strcspn(line, "\r\n")] = '\0';
    if (!normalize_url(line, url))
        return -ESRCH;
    return 0;
}

static void state_folder_path(enum state_folder which, char path[PATH_MAX])
{
    const char *state = from_environment("XDG_STATE_HOME");
    const char *home = from_environment("HOME");
    const char *demo = which == FOLDER_DEMO ? "/demo" : "";

    if (which == FOLDER_SYSTEM || (!state && !home))
        snprintf(path, PATH_MAX, SYSTEM_FOLDER);
    else if (state)
        snprintf(path, PATH_MAX, "%s/perfusiond%s", state, demo);
    else
        snprintf(path, PATH_MAX, "%s/.local/state/perfusiond%s", home, demo);
}

/* Finds the first running local daemon, or with `url` set, the one at that address. Returns 0, -ESRCH, or
 * -EACCES where the system's folder cannot be read. */
static int find_local(char url[URL_SIZE], char folder[PATH_MAX])
{
    bool takes_any = *url == '\0';
    int status = -ESRCH;

    for (enum state_folder which = 0; which < FOLDER_COUNT; which++) {
        char found[URL_SIZE];
        state_folder_path(which, folder);
        status = read_live_url(folder, found);
        if (status == 0 && (takes_any || same_address(url, found))) {
            memcpy(url, found, URL_SIZE);
            return 0;
        }
    }
    return status == -EACCES ? -EACCES : -ESRCH;
}

static int read_token(const char *path, struct location *location, struct problem *problem)
{
    int status = token_file_read(path, location->token);
    if (status == 0)
        return EXIT_OK;

    const char *cause = strerror(-status);
    if (status == -EINVAL)
        cause = "its first line is no token";
    problem_set(problem, "unauthorized",
                "cannot read a token from %s: %s; name the daemon's token file with --token-file", path,
                cause);
    return EXIT_DENIED;
}

static int explain_absence(int status, const char *url, struct problem *problem)
{
    if (*url) {
        problem_set(problem, "unreachable",
                    "no daemon of yours runs at %s; for another's, give its token with --token-file", url);
        return EXIT_UNREACHABLE;
    }
    if (status == -EACCES) {
        problem_set(problem, "unauthorized",
                    "you may not read " SYSTEM_FOLDER "; join that folder's group and log in again");
        return EXIT_DENIED;
    }
    problem_set(problem, "unreachable",
                "no local perfusiond is running; start it, or give --url and --token-file");
    return EXIT_UNREACHABLE;
}

/* The daemon leaves the pin beside its address. Whoever can change it there can also read the token. */
static void read_key_pin(const char *folder, struct location *location)
{
    char path[PATH_MAX + sizeof "/tls-pin"];
    snprintf(path, sizeof path, "%s/tls-pin", folder);
    FILE *file = fopen(path, "re");
    if (!file)
        return;

    char line[KEY_PIN_SIZE];
    if (fgets(line, sizeof line, file) && text_starts_with(line, "sha256//"))
        snprintf(location->key_pin, KEY_PIN_SIZE, "%.*s", (int)strcspn(line, "\r\n"), line);
    fclose(file);
}

/* Without an address, takes that of the daemon that runs in the token file's folder, else the default one. */
static void look_beside(const char *token_file, struct location *location)
{
    char folder[PATH_MAX];
    char found[URL_SIZE];
    file_folder_of(token_file, folder);
    bool is_running = read_live_url(folder, found) == 0;

    if (*location->url == '\0')
        snprintf(location->url, URL_SIZE, "%s", is_running ? found : DEFAULT_URL);
    if (is_running && same_address(location->url, found))
        read_key_pin(folder, location);
}

/* Where the environment names an address too, its token goes to that address only. */
static const char *environment_token_file(const char *url)
{
    const char *environment_url = from_environment("PERFUSION_URL");
    if (environment_url) {
        char normalized[URL_SIZE];
        if (!normalize_url(environment_url, normalized))
            return NULL;
        if (!same_address(url, normalized))
            return NULL;
    }
    return from_environment("PERFUSION_TOKEN_FILE");
}

int locate_daemon(const char *url, const char *token_file, struct location *location, struct problem *problem)
{
    *location = (struct location){0};

    if (!url)
        url = from_environment("PERFUSION_URL");
    if (url && !normalize_url(url, location->url)) {
        problem_set(problem, "unreachable", "\"%s\" is no address of a daemon; write it like " DEFAULT_URL,
                    url);
        return EXIT_USAGE;
    }

    if (!token_file)
        token_file = environment_token_file(location->url);
    if (token_file) {
        look_beside(token_file, location);
        return read_token(token_file, location, problem);
    }

    char folder[PATH_MAX];
    int status = find_local(location->url, folder);
    if (status < 0)
        return explain_absence(status, location->url, problem);

    read_key_pin(folder, location);
    char path[PATH_MAX + sizeof "/token"];
    snprintf(path, sizeof path, "%s/token", folder);
    return read_token(path, location, problem);
}
