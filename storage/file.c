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

#include "base/clock.h"
#include "storage/checked_copy.h"
#include "storage/held_space.h"
#include "storage/schema.h"

/* Up to this size every page's structure is checked at start-up. Beyond it the blocks of samples are left
 * out, since reading them would delay a restart. The figure is a choice. */
enum { WHOLE_CHECK_BYTES = 256 << 20 };
/* How long the copy of an older format may take. With the check before it and the migration after it, that
 * stays within the 10 minutes that systemd gives a start, and the 5 after which open sessions are given up.
 */
enum { OLDER_COPY_LIMIT_S = 120 };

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

/* Returns the descriptor, or a negative errno. */
static int take_lock(const char *lock_path)
{
    int fd = open(lock_path, O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);
    if (fd < 0)
        return -errno;
    if (flock(fd, LOCK_EX | LOCK_NB) < 0) {
        close(fd);
        return -EBUSY;
    }
    return fd;
}

/* The lock is a file of its own: closing any descriptor of the database would drop SQLite's locks. */
int db_file_lock(struct db_file *file, const char *path)
{
    /* Every link to a database must lead to the same lock. One that does not exist yet has no real path. */
    char real_path[PATH_MAX];
    const char *target = realpath(path, real_path);
    if (!target)
        target = path;
    *file = (struct db_file){.lock_fd = -1};
    snprintf(file->lock_path, sizeof file->lock_path, "%s.lock", target);

    int fd = take_lock(file->lock_path);
    if (fd == -EBUSY)
        return refuse(file, path, fd, "another perfusiond is using it");
    if (fd < 0)
        return refuse(file, path, fd, strerror(-fd));
    file->lock_fd = fd;
    return 0;
}

bool db_file_has_lock(const struct db_file *file)
{
    struct stat lock;
    return fstat(file->lock_fd, &lock) < 0 || file_place_of(file->lock_path, &lock) == PLACE_KEPT;
}

int db_file_renew_lock(struct db_file *file)
{
    if (db_file_has_lock(file))
        return 0;

    int fd = take_lock(file->lock_path);
    if (fd < 0)
        return fd;
    held_space_release(file->lock_fd);
    close(file->lock_fd);
    file->lock_fd = fd;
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

/* An earlier version cannot open the file once it is migrated, so the copy is the way back to that version.
 */
static void keep_older_format(struct db_file *file, struct db *db, int version)
{
    const char *path = sqlite3_db_filename(db->sqlite, "main");
    char partial_path[SUFFIXED_PATH_SIZE];
    snprintf(partial_path, sizeof partial_path, "%s.format-%d.partial", path, version);
    snprintf(file->older_copy, sizeof file->older_copy, "%s.format-%d", path, version);

    db->deadline_ms = monotonic_ms() + OLDER_COPY_LIMIT_S * MS_PER_S;
    int status = copy_unchecked(db, partial_path, COPY_SPARE_BYTES);
    db->deadline_ms = 0;
    if (status == 0)
        status = copy_publish(db, partial_path, file->older_copy);
    if (status == 0)
        return;

    file->older_copy[0] = '\0';
    if (status == -ECANCELED)
        db_fail(db, status, "it would take over %d s", OLDER_COPY_LIMIT_S);
    file->older_copy_problem = db->problem;
}

static int set_up(struct db_file *file, struct db *db, const char *path, const struct schema_state *schema)
{
    int status = db_connect(db, path, SQLITE_OPEN_READWRITE);

    /* These two can be chosen only while the file is empty. */
    if (status == 0 && schema->version == 0)
        status = db_script(db, "PRAGMA page_size = 4096; PRAGMA auto_vacuum = INCREMENTAL");
    if (status == 0)
        status = db_script(db, "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL");
    if (status == 0 && schema->version > 0 && schema->version < SCHEMA_VERSION)
        keep_older_format(file, db, schema->version);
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
    /* SQLite would delete the WAL of a database that is gone, and with it the last commits of one that was
     * only moved. */
    struct db db;
    char moved[PATH_MAX];
    if (access(path, F_OK) < 0 && errno == ENOENT)
        file_move_aside(&db, path, "found", false, moved);

    struct stat info;
    int status = ensure_file(path, &info);
    if (status == -EBADMSG)
        return refuse(file, path, status, "it is not a database");
    if (status < 0)
        return refuse(file, path, status, strerror(-status));

    struct schema_state schema = {0};
    if (info.st_size > 0)
        status = inspect(&db, path, info.st_size, &schema);
    if (status < 0)
        return refuse(file, path, status, db_error(&db));

    /* A group's access may be meant, but recordings are never for every user of the machine. */
    if (info.st_mode & S_IRWXO)
        chmod(path, info.st_mode & (S_IRWXU | S_IRWXG));

    status = set_up(file, &db, path, &schema);
    if (status < 0)
        return refuse(file, path, status, db_error(&db));
    return 0;
}

int db_file_open(struct db_file *file, const char *path)
{
    int status = db_file_lock(file, path);
    if (status < 0)
        return status;

    /* Opening needs a little room too, and without a daemon nothing can be deleted. */
    if (held_space_is_needed(file->lock_fd))
        held_space_release(file->lock_fd);

    status = prepare_file(file, path);
    if (status < 0)
        db_file_close(file);
    return status;
}
