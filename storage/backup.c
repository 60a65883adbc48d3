#include "storage/backup.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <libgen.h>
#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <time.h>
#include <unistd.h>

#include "storage/check.h"
#include "storage/file.h"

/* What a backup must leave free, since a recording may share its disk. */
enum { SPARE_BYTES = 32 << 20, STAMP_SIZE = 32, SUFFIX_SIZE = 64, PAGES_PER_STEP = 1024 };

static int fail_on(struct db *db, const char *action, const char *path)
{
    int error = errno;
    return db_fail(db, -error, "cannot %s %s: %s", action, path, strerror(error));
}

/* UTC, so that names sort by age. */
static void stamp_now(char stamp[STAMP_SIZE])
{
    struct timespec now;
    struct tm parts;
    clock_gettime(CLOCK_REALTIME, &now);
    size_t length = strftime(stamp, STAMP_SIZE, "%Y%m%dT%H%M%S", gmtime_r(&now.tv_sec, &parts));
    snprintf(stamp + length, STAMP_SIZE - length, ".%03ldZ", now.tv_nsec / 1000000);
}

static int sync_path(struct db *db, const char *path)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    int status = fd < 0 || fsync(fd) < 0 ? fail_on(db, "write", path) : 0;
    if (fd >= 0)
        close(fd);
    return status;
}

static int sync_folder_of(struct db *db, const char *path)
{
    char copy[PATH_MAX];
    snprintf(copy, sizeof copy, "%s", path);
    return sync_path(db, dirname(copy));
}

static int create_with_room(struct db *db, const char *path)
{
    unlink(path);
    int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (fd < 0)
        return fail_on(db, "create", path);
    struct statvfs disk;
    bool known = fstatvfs(fd, &disk) == 0 && disk.f_blocks > 0;
    close(fd);
    int64_t size = 0;
    int status =
        db_get_int(db, &size, "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size");
    if (status == 0 && known && (int64_t)(disk.f_bavail * disk.f_frsize) < size + SPARE_BYTES)
        return db_fail(db, -ENOSPC, "%s needs %.0f MB, which its disk lacks; free some space", path,
                       (double)(size + SPARE_BYTES) / 1e6);
    return status;
}

static int copy_in_steps(struct db *source, struct db *copy)
{
    sqlite3_backup *copier = sqlite3_backup_init(copy->sqlite, "main", source->sqlite, "main");
    if (!copier)
        return db_status(copy, sqlite3_errcode(copy->sqlite));
    int code = SQLITE_OK;
    while (code == SQLITE_OK && !(source->cancelled && *source->cancelled))
        code = sqlite3_backup_step(copier, PAGES_PER_STEP);
    sqlite3_backup_finish(copier);
    return code == SQLITE_OK ? db_fail(copy, -ECANCELED, "it was cancelled") : db_status(copy, code);
}

/* Within one read, so from one moment of the source: else every commit would start the copy over. */
static int copy_pages(struct db *source, struct db *copy)
{
    int status = db_script(copy, "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF");
    if (status < 0)
        return status;
    struct db_rows moment;
    db_query(&moment, source, "SELECT count(*) FROM sqlite_schema");
    status = db_first(&moment) ? copy_in_steps(source, copy)
                               : db_fail(copy, moment.status, "%s", db_error(source));
    db_finish(&moment);
    return status;
}

static int write_copy(struct db *source, const char *path)
{
    struct db copy;
    int status = db_connect(&copy, path, SQLITE_OPEN_READWRITE);
    if (status == 0)
        status = copy_pages(source, &copy);
    db_close(&copy);
    /* The copy has the source's mark for a WAL; without it, reading a backup makes no files beside it. */
    if (status == 0)
        status = db_connect(&copy, path, SQLITE_OPEN_READWRITE);
    if (status == 0)
        status = db_script(&copy, "PRAGMA journal_mode = DELETE");
    db_close(&copy);
    struct check_report report = {0};
    if (status == 0)
        status = check_file_unless(&copy, path, &report, source->cancelled);
    if (status < 0)
        return db_fail(source, status, "cannot copy the database: %s", db_error(&copy));
    if (report.problem_count > 0)
        return db_fail(source, -EBADMSG, "the database to copy is not sound: %s", report.problems[0]);
    return sync_path(source, path);
}

/* Leaves a checked copy at `partial`, or nothing. */
static int prepare_copy(struct db *source, const char *partial)
{
    int status = create_with_room(source, partial);
    if (status == 0)
        status = write_copy(source, partial);
    if (status < 0)
        unlink(partial);
    return status;
}

static int publish(struct db *db, const char *partial, const char *path, struct backup *backup)
{
    struct stat info;
    if (stat(partial, &info) < 0 || rename(partial, path) < 0)
        return fail_on(db, "create", path);
    snprintf(backup->path, sizeof backup->path, "%s", path);
    backup->bytes = info.st_size;
    return sync_folder_of(db, path);
}

int backup_to_file(struct db *db, const char *path, struct backup *backup)
{
    char partial[PATH_MAX + SUFFIX_SIZE];
    snprintf(partial, sizeof partial, "%s.partial", path);
    if (access(path, F_OK) == 0)
        return db_fail(db, -EEXIST, "%s exists already; choose another name", path);
    int status = prepare_copy(db, partial);
    return status ? status : publish(db, partial, path, backup);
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
        if ((size_t)count - backup->removed > keep && strcmp(path, backup->path) != 0)
            backup->removed += unlink(path) == 0;
        free(entries[i]);
    }
    free(entries);
}

int backup_into_folder(struct db *db, const char *folder, size_t keep, struct backup *backup)
{
    if (mkdir(folder, 0700) < 0 && errno != EEXIST)
        return fail_on(db, "create the folder", folder);
    /* Always the same name, so that what a crash leaves is replaced by the next backup. */
    char stamp[STAMP_SIZE], partial[PATH_MAX], path[PATH_MAX];
    snprintf(partial, sizeof partial, "%s/perfusion.partial", folder);
    stamp_now(stamp);
    snprintf(path, sizeof path, "%s/perfusion-%s.db", folder, stamp);
    *backup = (struct backup){0};
    int status = prepare_copy(db, partial);
    if (status == 0)
        status = publish(db, partial, path, backup);
    if (status == 0 && keep > 0)
        remove_oldest(folder, keep, backup);
    return status;
}

/* The WAL goes along: it holds the old file's latest commits, and would ruin the new one. */
static int move_aside(struct db *db, const char *path, char previous[PATH_MAX])
{
    static const char *const suffixes[] = {"-wal", "-shm", "-journal", ""};
    char stamp[STAMP_SIZE], from[PATH_MAX + SUFFIX_SIZE], to[PATH_MAX];
    stamp_now(stamp);
    for (size_t i = 0; i < sizeof suffixes / sizeof *suffixes; i++) {
        snprintf(from, sizeof from, "%s%s", path, suffixes[i]);
        snprintf(to, sizeof to, "%s.replaced-%s%s", path, stamp, suffixes[i]);
        if (rename(from, to) == 0)
            memcpy(previous, to, PATH_MAX);
        else if (errno != ENOENT)
            return fail_on(db, "move", from);
    }
    return 0;
}

/* When root restores, the daemon's user must still be able to open the database and its lock. */
static int hand_to_owner(struct db *db, const char *path, const char *partial, int lock_fd)
{
    char folder[PATH_MAX];
    snprintf(folder, sizeof folder, "%s", path);
    struct stat owner;
    if (geteuid() != 0 || (stat(path, &owner) < 0 && stat(dirname(folder), &owner) < 0))
        return 0;
    if (lchown(partial, owner.st_uid, owner.st_gid) < 0 || fchown(lock_fd, owner.st_uid, owner.st_gid) < 0)
        return fail_on(db, "set the owner of", partial);
    return 0;
}

static int keep_access(struct db *source, const char *path, const char *partial, struct carried_over *carried)
{
    struct db copy;
    int status = db_connect(&copy, partial, SQLITE_OPEN_READWRITE | SQLITE_OPEN_URI);
    if (status == 0)
        status = carry_over(&copy, path, carried);
    if (status < 0)
        db_fail(source, status, "cannot carry the tokens over: %s", db_error(&copy));
    db_close(&copy);
    return status;
}

static int replace(struct db *source, const char *path, int lock_fd, struct restoration *restoration)
{
    char partial[PATH_MAX + SUFFIX_SIZE];
    snprintf(partial, sizeof partial, "%s.partial", path);
    int status = prepare_copy(source, partial);
    if (status == 0)
        status = keep_access(source, path, partial, &restoration->carried);
    if (status == 0)
        status = hand_to_owner(source, path, partial, lock_fd);
    if (status == 0)
        status = move_aside(source, path, restoration->previous);
    return status ? status : publish(source, partial, path, &(struct backup){0});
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
    char real[PATH_MAX];
    struct db source;
    status = db_connect(&source, backup_path, SQLITE_OPEN_READONLY);
    if (status == 0)
        status =
            replace(&source, realpath(database_path, real) ? real : database_path, file.lock_fd, restoration);
    if (status < 0)
        problem_set(&restoration->problem, "cannot_restore", "cannot restore %s: %s", backup_path,
                    db_error(&source));
    db_close(&source);
    db_file_close(&file);
    return status;
}
