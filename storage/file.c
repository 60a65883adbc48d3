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

/* Up to this size every page's structure is checked at start-up. Beyond it the blocks of samples are left
 * out, since reading them would delay a restart. The figure is a choice. */
enum { WHOLE_CHECK_BYTES = 256 << 20 };

static const char *remedy_for(int error)
{
    switch (error) {
    case -EBUSY:
        return "stop that one, or name another file with --db";
    case -EPROTO:
        return "it was left untouched; upgrade perfusiond, or name another file with --db";
    case -EBADMSG:
        return "it was left untouched; use `perfusionctl restore`, or name another file with --db";
    default:
        return "check that its folder exists, is writable and has free space";
    }
}

static int refuse(struct db_file *file, const char *path, int error, const char *cause)
{
    problem_set(&file->problem, "cannot_open", "cannot use the database %s: %s; %s", path, cause,
                remedy_for(error));
    return error;
}

/* The lock is a file of its own: closing any descriptor of the database would drop SQLite's locks. */
int db_file_lock(struct db_file *file, const char *path)
{
    /* Every link to a database must lead to the same lock. One that does not exist yet has no real path. */
    char real_path[PATH_MAX];
    const char *target = realpath(path, real_path);
    if (!target)
        target = path;
    char lock_path[PATH_MAX + sizeof ".lock"];
    snprintf(lock_path, sizeof lock_path, "%s.lock", target);

    file->lock_fd = open(lock_path, O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);
    if (file->lock_fd < 0) {
        int error = errno;
        return refuse(file, path, -error, strerror(error));
    }

    if (flock(file->lock_fd, LOCK_EX | LOCK_NB) < 0) {
        db_file_close(file);
        return refuse(file, path, -EBUSY, "another perfusiond is using it");
    }
    return 0;
}

void db_file_close(struct db_file *file)
{
    if (file->lock_fd >= 0)
        close(file->lock_fd);
    file->lock_fd = -1;
}

static int check_structure(struct db *db, off_t size)
{
    static const char check_all[] = "PRAGMA quick_check(1)";
    static const char check_all_but_blocks[] =
        "SELECT coalesce(min(quick_check), 'ok') FROM sqlite_schema AS s, pragma_quick_check(s.name)"
        " WHERE s.type = 'table' AND s.name != 'block' AND quick_check != 'ok'";

    struct db_rows rows;
    db_query(&rows, db, size <= WHOLE_CHECK_BYTES ? check_all : check_all_but_blocks);
    if (db_first(&rows)) {
        const char *verdict = db_column_text(&rows, 0);
        if (strcmp(verdict, "ok") != 0)
            rows.status = db_fail(db, -EBADMSG, "it is damaged");
    }
    return db_finish(&rows);
}

/* Read-only, so that not even a WAL is folded into a file that is then refused. */
static int inspect(struct db *db, const char *path, off_t size, struct schema_state *schema)
{
    int status = db_connect(db, path, SQLITE_OPEN_READONLY);
    if (status == 0)
        status = schema_identify(db, schema);
    if (status == 0)
        status = check_structure(db, size);
    db_close(db);

    /* A crash while the file was being created leaves a journal that only a writer can roll back. */
    if (status == -EROFS)
        return 0;
    return status;
}

static int set_up(struct db *db, const char *path, const struct schema_state *schema)
{
    int status = db_connect(db, path, SQLITE_OPEN_READWRITE);

    /* These two can be chosen only while the file is empty. */
    if (status == 0 && schema->version == 0)
        status = db_script(db, "PRAGMA page_size = 4096; PRAGMA auto_vacuum = INCREMENTAL");
    if (status == 0)
        status = db_script(db, "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL");
    if (status == 0 && !schema->is_current)
        status = schema_migrate(db);

    db_close(db);
    return status;
}

/* Creates the file if it is missing, and describes it. SQLite gives the WAL the mode of the database, so
 * that has to be private from the start. */
static int ensure_file(const char *path, struct stat *info)
{
    if (stat(path, info) < 0) {
        int fd = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
        if (fd < 0)
            return -errno;
        close(fd);
    }

    if (stat(path, info) < 0)
        return -errno;
    if (access(path, R_OK | W_OK) < 0)
        return -errno;

    /* SQLite would take a file of one byte for an empty one. */
    if (!S_ISREG(info->st_mode) || info->st_size == 1)
        return -EBADMSG;
    return 0;
}

static int prepare_file(struct db_file *file, const char *path)
{
    struct stat info;
    int status = ensure_file(path, &info);
    if (status == -EBADMSG)
        return refuse(file, path, status, "it is not a database");
    if (status < 0)
        return refuse(file, path, status, strerror(-status));

    struct db db;
    struct schema_state schema = {0};
    if (info.st_size > 0)
        status = inspect(&db, path, info.st_size, &schema);
    if (status < 0)
        return refuse(file, path, status, db_error(&db));

    /* A group's access may be meant, but recordings are never for every user of the machine. */
    if (info.st_mode & S_IRWXO)
        chmod(path, info.st_mode & (S_IRWXU | S_IRWXG));

    status = set_up(&db, path, &schema);
    if (status < 0)
        return refuse(file, path, status, db_error(&db));
    return 0;
}

int db_file_open(struct db_file *file, const char *path)
{
    int status = db_file_lock(file, path);
    if (status < 0)
        return status;

    status = prepare_file(file, path);
    if (status < 0)
        db_file_close(file);
    return status;
}
