#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "daemon/service/parts.h"
#include "daemon/support/database.h"

static bool make_folders_for(const char *file, struct problem *problem)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s", file);
    for (char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        bool is_missing = access(path, F_OK) < 0;
        if (is_missing && mkdir(path, 0700) < 0 && errno != EEXIST)
            return problem_set(problem, "cannot_start", "the folder %s cannot be made: %s", path,
                               strerror(errno));
        *slash = '/';
    }
    return true;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    (void)status, (void)kind;
    return place->level > 0 ? remove(path) : 0;
}

/* The folder stays locked until the daemon exits, so that a second demo cannot empty it under the first. */
static bool empty_scratch_folder(const struct settings *settings, struct problem *problem)
{
    char folder[PATH_MAX];
    settings_beside_database(settings, "", folder);
    int lock = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (lock < 0 || flock(lock, LOCK_EX | LOCK_NB) < 0)
        return problem_set(problem, "cannot_start", "a demo is already running in %s: stop it first",
                           settings->state_dir);
    nftw(folder, remove_entry, 8, FTW_DEPTH | FTW_PHYS | FTW_MOUNT);
    return true;
}

static bool start(struct daemon *daemon, void **self, struct problem *problem)
{
    const struct settings *settings = &daemon->settings;
    if (!make_folders_for(settings->database, problem))
        return false;
    if (!make_folders_for(settings->token_file, problem))
        return false;
    if (settings->scratch_database && !empty_scratch_folder(settings, problem))
        return false;

    daemon->database = database_open(daemon->loop, settings->database, problem);
    *self = daemon->database;
    return daemon->database != NULL;
}

static void stop(void *self)
{
    database_close(self);
}

const struct part database_part = {.start = start, .stop = stop};
