#include "cli/locate.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>

#include "cli/command.h"

#define DEFAULT_URL "http://127.0.0.1:8470"
#define SYSTEM_FOLDER "/var/lib/perfusiond"

enum { FOLDER_COUNT = 3 };

static const char *from_environment(const char *name)
{
    const char *value = getenv(name);
    return value && *value ? value : NULL;
}

/* Takes "HOST:PORT" and "ws://HOST:PORT/api" as well. */
static bool normalize_url(const char *given, char url[URL_SIZE])
{
    const char *separator = strstr(given, "://"), *host = separator ? separator + 3 : given;
    bool secure = strncmp(given, "https://", 8) == 0 || strncmp(given, "wss://", 6) == 0;
    bool plain = !separator || strncmp(given, "http://", 7) == 0 || strncmp(given, "ws://", 5) == 0;
    int length = (int)strcspn(host, "/?#");
    snprintf(url, URL_SIZE, "%s://%.*s", secure ? "https" : "http", length, host);
    return (secure || plain) && length > 0 && !strpbrk(url, "@ \r\n");
}

static bool same_address(const char *given, const char *local)
{
    char url[URL_SIZE];
    const char *name = strstr(given, "://localhost:");
    if (name)
        snprintf(url, sizeof url, "%.*s://127.0.0.1:%s", (int)(name - given), given, strrchr(name, ':') + 1);
    return strcmp(given, local) == 0 || (name && strcmp(url, local) == 0);
}

/* A daemon locks its `url` file while it runs. Without the lock the port may be another program's by now,
 * which must not be sent the token. */
static int read_live_url(const char *folder, char url[URL_SIZE])
{
    char path[PATH_MAX], line[URL_SIZE];
    snprintf(path, sizeof path, "%s/url", folder);
    FILE *file = fopen(path, "re");
    if (!file)
        return -errno;
    bool live = flock(fileno(file), LOCK_SH | LOCK_NB) < 0 && fgets(line, sizeof line, file);
    fclose(file);
    if (live)
        line[strcspn(line, "\r\n")] = '\0';
    return live && normalize_url(line, url) ? 0 : -ESRCH;
}

static void local_folder(int index, char folder[PATH_MAX])
{
    const char *state = from_environment("XDG_STATE_HOME"), *home = from_environment("HOME");
    if (index == FOLDER_COUNT - 1 || (!state && !home))
        snprintf(folder, PATH_MAX, SYSTEM_FOLDER);
    else
        snprintf(folder, PATH_MAX, "%s%s/perfusiond%s", state ? state : home, state ? "" : "/.local/state",
                 index == 0 ? "/demo" : "");
}

/* The first running local daemon, or with `url` set, the one at that address. */
static int find_local(char url[URL_SIZE], char folder[PATH_MAX])
{
    int status = -ESRCH;
    for (int i = 0; i < FOLDER_COUNT; i++) {
        char found[URL_SIZE];
        local_folder(i, folder);
        status = read_live_url(folder, found);
        if (status == 0 && (!*url || same_address(url, found))) {
            memcpy(url, found, URL_SIZE);
            return 0;
        }
    }
    return status == -EACCES ? status : -ESRCH;
}

static int read_token(const char *path, struct location *location, struct problem *problem)
{
    int status = token_file_read(path, location->token);
    if (status == 0)
        return EXIT_OK;
    problem_set(problem, "unauthorized",
                "cannot read a token from %s: %s; name the daemon's token file with --token-file", path,
                status == -EINVAL ? "its first line is no token" : strerror(-status));
    return EXIT_DENIED;
}

static int explain_absence(int status, const char *url, struct problem *problem)
{
    if (*url)
        problem_set(problem, "unreachable",
                    "no daemon of yours runs at %s; for another's, give its token with --token-file", url);
    else if (status == -EACCES)
        problem_set(problem, "unauthorized",
                    "you may not read " SYSTEM_FOLDER "; join that folder's group and log in again");
    else
        problem_set(problem, "unreachable",
                    "no local perfusiond is running; start it, or give --url and --token-file");
    return status == -EACCES && !*url ? EXIT_DENIED : EXIT_UNREACHABLE;
}

static void url_beside(const char *token_file, char url[URL_SIZE])
{
    char folder[PATH_MAX];
    const char *slash = strrchr(token_file, '/');
    snprintf(folder, sizeof folder, "%.*s", slash ? (int)(slash - token_file) : 1, slash ? token_file : ".");
    if (read_live_url(folder, url) < 0)
        snprintf(url, URL_SIZE, DEFAULT_URL);
}

int locate_daemon(const char *url, const char *token_file, struct location *location, struct problem *problem)
{
    const char *usual_url = from_environment("PERFUSION_URL");
    char folder[PATH_MAX], path[PATH_MAX + 8], usual[URL_SIZE];
    *location = (struct location){0};
    url = url ? url : usual_url;
    if (url && !normalize_url(url, location->url)) {
        problem_set(problem, "unreachable", "\"%s\" is no address of a daemon; write it like " DEFAULT_URL,
                    url);
        return EXIT_USAGE;
    }
    /* The environment's token belongs to the environment's address. */
    if (!token_file &&
        (!usual_url || (normalize_url(usual_url, usual) && same_address(location->url, usual))))
        token_file = from_environment("PERFUSION_TOKEN_FILE");
    if (token_file) {
        if (!url)
            url_beside(token_file, location->url);
        return read_token(token_file, location, problem);
    }
    int status = find_local(location->url, folder);
    if (status < 0)
        return explain_absence(status, location->url, problem);
    snprintf(path, sizeof path, "%s/token", folder);
    return read_token(path, location, problem);
}
