/* Making backups. Restoring one is in storage/restore.c. */
#include "storage/backup.h"

#include <dirent.h>
#include <errno.h>
#include <fnmatch.h>
#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>

#include "storage/checked_copy.h"
#include "storage/disk_reserve.h"
#include "storage/schema.h"

/* A backup on the database's own disk also leaves the reserve for recording. */
static int64_t room_to_leave(struct db *db, const char *path)
{
    char folder[PATH_MAX];
    file_folder_of(path, folder);

    struct stat database;
    struct stat place;
    struct statvfs disk;
    if (stat(sqlite3_db_filename(db->sqlite, "main"), &database) < 0 || stat(folder, &place) < 0)
        return COPY_SPARE_BYTES;
    if (database.st_dev != place.st_dev || statvfs(folder, &disk) < 0)
        return COPY_SPARE_BYTES;
    return MAX(COPY_SPARE_BYTES, (int64_t)disk_reserve_bytes(&disk));
}

static int make_backup(struct db *db, const char *partial_path, const char *path, struct backup *backup)
{
    int status = copy_prepare(db, partial_path, room_to_leave(db, path));
    if (status < 0)
        return status;

    struct stat info;
    if (stat(partial_path, &info) < 0)
        return file_failure(db, "create", path);
    status = copy_publish(db, partial_path, path);
    if (status < 0)
        return status;

    snprintf(backup->path, sizeof backup->path, "%s", path);
    backup->bytes = info.st_size;
    return 0;
}

int backup_to_file(struct db *db, const char *path, struct backup *backup)
{
    if (access(path, F_OK) == 0)
        return db_fail(db, -EEXIST, "%s exists already; choose another name", path);

    char partial_path[SUFFIXED_PATH_SIZE];
    snprintf(partial_path, sizeof partial_path, "%s.partial", path);
    return make_backup(db, partial_path, path, backup);
}

int backup_file(struct db *db, const char *database_path, const char *path, struct backup *backup)
{
    struct schema_state schema;
    int status = db_connect(db, database_path, SQLITE_OPEN_READWRITE); /* as db_open() explains */
    if (status == 0)
        status = schema_identify(db, &schema);
    if (status == 0)
        status = backup_to_file(db, path, backup);
    db_close(db);
    return status;
}

static int is_backup(const struct dirent *entry)
{
    return fnmatch("perfusion-[0-9]*T[0-9]*Z.db", entry->d_name, 0) == 0;
}

/* The new one always stays, even if a clock that was set back has made it seem the oldest. */
static void remove_oldest(const char *folder, size_t keep, struct backup *backup)
{
    struct dirent **entries = NULL;
    int count = scandir(folder, &entries, is_backup, versionsort);

    for (int i = 0; i < count; i++) {
        char path[PATH_MAX];
        snprintf(path, sizeof path, "%s/%s", folder, entries[i]->d_name);
        free(entries[i]);

        size_t remaining = (size_t)count - backup->removed;
        bool is_new_one = strcmp(path, backup->path) == 0;
        if (remaining <= keep || is_new_one)
            continue;
        if (unlink(path) == 0)
            backup->removed++;
    }
    free(entries);
}

int backup_into_folder(struct db *db, const char *folder, size_t keep, struct backup *backup)
{
    if (mkdir(folder, 0700) < 0 && errno != EEXIST)
        return file_failure(db, "create the folder", folder);

    /* Always the same name, so that what a crash leaves is replaced by the next backup. */
    char partial_path[PATH_MAX];
    snprintf(partial_path, sizeof partial_path, "%s/perfusion.partial", folder);

    char stamp[FILE_STAMP_SIZE];
    char path[PATH_MAX];
    file_stamp_now(stamp);
    snprintf(path, sizeof path, "%s/perfusion-%s.db", folder, stamp);

    *backup = (struct backup){0};
    int status = make_backup(db, partial_path, path, backup);
    if (status == 0 && keep > 0)
        remove_oldest(folder, keep, backup);
    return status;
}

int64_t backup_newest_us(const char *folder)
{
    struct dirent **entries = NULL;
    int count = scandir(folder, &entries, is_backup, NULL);

    int64_t newest_us = TIME_NONE;
    for (int i = 0; i < count; i++) {
        char path[PATH_MAX];
        snprintf(path, sizeof path, "%s/%s", folder, entries[i]->d_name);
        free(entries[i]);

        struct stat file;
        if (stat(path, &file) == 0)
            newest_us = MAX(newest_us, file_modified_us(&file));
    }
    free(entries);
    return newest_us;
}
