#include "storage/file.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "storage/schema.h"

/* Up to this size every page's structure is checked at start-up; beyond it that would delay a restart. */
enum { WHOLE_CHECK_BYTES = 256 << 20 };

static int refuse(struct db_file *file, const char *path, int error, const char *cause)
{
    const char *remedy = "check that its folder exists, is writable and has free space";
    if (error == -EBUSY)
        remedy = "stop that one, or name another file with --db";
    else if (error == -EPROTO)
        remedy = "it was left untouched; upgrade perfusiond, or name another file with --db";
    else if (error == -EBADMSG)
        remedy = "it was left untouched; use `perfusionctl restore`, or name another file with --db";
    problem_set(&file->problem, "cannot_open", "cannot use the database %s: %s; %s", path, cause, remedy);
    return error;
}

/* The lock is a file of its own: closing any descriptor of the database would drop SQLite's locks. */
int db_file_lock(struct db_file *file, const char *path)
{
    char real[PATH_MAX], lock_path[PATH_MAX + 8];
    snprintf(lock_path, sizeof lock_path, "%s.lock", realpath(path, real) ? real : path);
    file->lock_fd = open(lock_path, O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);
    if (file->lock_fd < 0)
        return refuse(file, path, -errno, strerror(errno));
    if (flock(file->lock_fd, LOCK_EX | LOCK_NB) == 0)
        return 0;
    db_file_close(file);
    return refuse(file, path, -EBUSY, "another perfusiond is using it");
}

void db_file_close(struct db_file *file)
{
    if (file->lock_fd >= 0)
        close(file->lock_fd);
    file->lock_fd = -1;
}

static int run_check(struct db *db, const char *sql)
{
    struct db_rows rows;
    db_query(&rows, db, sql);
    if (db_first(&rows) && strcmp(db_column_text(&rows, 0), "ok") != 0)
        rows.status = db_fail(db, -EBADMSG, "it is damaged");
    return db_finish(&rows);
}

static int check_structure(struct db *db, off_t size)
{
    if (size <= WHOLE_CHECK_BYTES)
        return run_check(db, "PRAGMA quick_check(1)");
    return run_check(db, "SELECT coalesce(min(quick_check), 'ok') FROM sqlite_schema AS s,"
                         " pragma_quick_check(s.name) WHERE s.type = 'table' AND s.name != 'block'"
                         " AND quick_check != 'ok'");
}

/* Read-only, so that not even a WAL is folded into a file that is then refused. */
static int inspect(struct db *db, const char *path, off_t size, int *version)
{
    int status = db_connect(db, path, SQLITE_OPEN_READONLY);
    if (status == 0)
        status = schema_identify(db, version);
    if (status == 0)
        status = check_structure(db, size);
    db_close(db);
    /* A crash while the file was being created leaves a journal that only a writer can roll back. */
    return status == -EROFS ? 0 : status;
}

static int set_up(struct db *db, const char *path, int version)
{
    int status = db_connect(db, path, SQLITE_OPEN_READWRITE);
    if (status == 0 && version == 0)
        status = db_script(db, "PRAGMA page_size = 4096; PRAGMA auto_vacuum = INCREMENTAL");
    if (status == 0)
        status = db_script(db, "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL");
    if (status == 0 && version < schema_version())
        status = schema_migrate(db);
    db_close(db);
    return status;
}

/* SQLite gives the WAL the mode of the database, so that has to be right from the start. */
static int create_private(const char *path, struct stat *info)
{
    if (stat(path, info) < 0) {
        int fd = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
        if (fd < 0)
            return -errno;
        close(fd);
    }
    if (stat(path, info) < 0 || access(path, R_OK | W_OK) < 0)
        return -errno;
    /* SQLite would take a file of one byte for an empty one. */
    return !S_ISREG(info->st_mode) || info->st_size == 1 ? -EBADMSG : 0;
}

static int prepare_file(struct db_file *file, const char *path)
{
    struct stat info;
    int status = create_private(path, &info);
    if (status < 0)
        return refuse(file, path, status, status == -EBADMSG ? "it is not a database" : strerror(-status));
    struct db db;
    int version = 0;
    if (info.st_size > 0)
        status = inspect(&db, path, info.st_size, &version);
    if (status == 0 && (info.st_mode & S_IRWXO))
        chmod(path, info.st_mode & 0770);
    if (status == 0)
        status = set_up(&db, path, version);
    return status < 0 ? refuse(file, path, status, db_error(&db)) : 0;
}

int db_file_open(struct db_file *file, const char *path)
{
    int status = db_file_lock(file, path);
    if (status == 0)
        status = prepare_file(file, path);
    if (status < 0)
        db_file_close(file);
    return status;
}
