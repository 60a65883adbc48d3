/* Restoring a backup, as storage/backup.h declares it. The present database is moved aside only once a
 * checked copy of the backup lies ready beside it. */
#include <errno.h>
#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "storage/backup.h"
#include "storage/checked_copy.h"
#include "storage/file.h"

/* Describes the database, or where that is missing its folder. */
static bool find_owner(const char *path, struct stat *owner)
{
    if (stat(path, owner) == 0)
        return true;

    char folder[PATH_MAX];
    file_folder_of(path, folder);
    return stat(folder, owner) == 0;
}

/* When root restores, the daemon's user must still be able to open the database and its lock. */
static int keep_owner(struct db *db, const char *path, const char *partial_path, int lock_fd)
{
    if (geteuid() != 0)
        return 0;
    struct stat owner;
    if (!find_owner(path, &owner))
        return 0;

    int result = lchown(partial_path, owner.st_uid, owner.st_gid);
    if (result == 0)
        result = fchown(lock_fd, owner.st_uid, owner.st_gid);
    if (result < 0)
        return file_failure(db, "set the owner of", partial_path);
    return 0;
}

static int keep_tokens_and_audit(struct db *source, const char *path, const char *partial_path,
                                 struct carried_over *carried)
{
    struct db copy;
    int status = db_connect(&copy, partial_path, SQLITE_OPEN_READWRITE | SQLITE_OPEN_URI);
    if (status == 0)
        status = carry_over(&copy, path, carried);
    if (status < 0)
        db_fail(source, status, "cannot carry the tokens over: %s", db_error(&copy));
    db_close(&copy);
    return status;
}

static int replace_database(struct db *source, const char *database_path, int lock_fd,
                            struct restoration *restoration)
{
    /* Where the path is a link, the file behind it is replaced and the link stays. */
    char real_path[PATH_MAX];
    const char *path = realpath(database_path, real_path);
    if (!path)
        path = database_path;
    char partial_path[SUFFIXED_PATH_SIZE];
    snprintf(partial_path, sizeof partial_path, "%s.partial", path);

    int status = copy_prepare(source, partial_path, COPY_SPARE_BYTES);
    if (status == 0)
        status = keep_tokens_and_audit(source, path, partial_path, &restoration->carried);
    if (status == 0)
        status = keep_owner(source, path, partial_path, lock_fd);
    if (status == 0)
        status = file_move_aside(source, path, "replaced", true, restoration->previous);
    if (status == 0)
        status = copy_publish(source, partial_path, path);
    if (status < 0)
        unlink(partial_path);
    return status;
}

int backup_restore(const char *backup_path, const char *database_path, struct restoration *restoration)
{
    *restoration = (struct restoration){0};

    struct db_file file;
    int status = db_file_lock(&file, database_path);
    if (status < 0) {
        restoration->problem = file.problem;
        return status;
    }

    struct db source;
    status = db_connect(&source, backup_path, SQLITE_OPEN_READONLY);
    if (status == 0)
        status = replace_database(&source, database_path, file.lock_fd, restoration);
    if (status < 0) {
        problem_set(&restoration->problem, "cannot_restore", "cannot restore %s: %s", backup_path,
                    db_error(&source));
    }

    db_close(&source);
    db_file_close(&file);
    return status;
}
