#include <fcntl.h>
#include <ftw.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>

#include "daemon/service/parts.h"
#include "daemon/support/database.h"
#include "daemon/support/log.h"

static bool make_folders_for(const char *file, struct problem *problem)
{
    int status = file_make_folders(file);
    if (status == 0)
        return true;

    char folder[PATH_MAX];
    file_folder_of(file, folder);
    return problem_set(problem, "cannot_start", "the folder %s cannot be made: %s", folder,
                       strerror(-status));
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
    if (!daemon->database)
        return false;

    const char *older_copy = database_file(daemon->database)->older_copy;
    if (*older_copy)
        log_info("the database was brought to a newer format; a copy in the older one is %s", older_copy);
    return true;
}

static void stop(void *self)
{
    database_close(self);
}

const struct part database_part = {.start = start, .stop = stop};
