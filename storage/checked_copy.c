#include "storage/checked_copy.h"

#include <errno.h>
#include <fcntl.h>
#include <sqlite3.h>
#include <stdio.h>
#include <string.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "storage/check.h"

/* A copy can be cancelled between two steps, which is after every 4 MiB. */
enum { PAGES_PER_STEP = 1024 };

static const double BYTES_PER_MB = 1e6;

static int sync_path(struct db *db, const char *path)
{
    int status = file_sync(path);
    if (status < 0)
        return db_fail(db, status, "cannot write %s: %s", path, strerror(-status));
    return 0;
}

/* Creates an empty private file, and fails if its disk has no room for a copy of the database. */
static int create_with_room(struct db *db, const char *path, int64_t spare_bytes)
{
    unlink(path);
    int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (fd < 0)
        return file_failure(db, "create", path);

    /* Some file systems report no size at all. There the copy is simply tried. */
    struct statvfs disk;
    bool is_space_known = fstatvfs(fd, &disk) == 0 && disk.f_blocks > 0;
    close(fd);

    int64_t size = 0;
    int status =
        db_get_int(db, &size, "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size");
    if (status < 0 || !is_space_known)
        return status;

    int64_t free_bytes = (int64_t)(disk.f_bavail * disk.f_frsize);
    int64_t needed_bytes = size + spare_bytes;
    if (free_bytes < needed_bytes) {
        return db_fail(db, -ENOSPC, "%s needs %.0f MB, which its disk lacks; free some space", path,
                       (double)needed_bytes / BYTES_PER_MB);
    }
    return 0;
}

static int copy_in_steps(struct db *source, struct db *copy)
{
    sqlite3_backup *copier = sqlite3_backup_init(copy->sqlite, "main", source->sqlite, "main");
    if (!copier)
        return db_status(copy, sqlite3_errcode(copy->sqlite));

    /* SQLITE_OK means that pages are left, and SQLITE_DONE that all were copied. */
    int code = SQLITE_OK;
    while (code == SQLITE_OK && !db_is_cancelled(source))
        code = sqlite3_backup_step(copier, PAGES_PER_STEP);
    sqlite3_backup_finish(copier);

    if (code == SQLITE_OK)
        return db_fail(copy, -ECANCELED, "it was cancelled");
    return db_status(copy, code);
}

/* A query stays open meanwhile, so that the source is read at one moment. Otherwise every commit would
 * start the copy over. */
static int copy_snapshot(struct db *source, struct db *copy)
{
    struct db_rows snapshot;
    db_query(&snapshot, source, "SELECT count(*) FROM sqlite_schema");

    int status;
    if (db_first(&snapshot))
        status = copy_in_steps(source, copy);
    else
        status = db_fail(copy, snapshot.status, "%s", db_error(source));

    db_finish(&snapshot);
    return status;
}

/* The copy needs no journal, since one that fails is thrown away. */
static int copy_pages(struct db *source, struct db *copy, const char *path)
{
    int status = db_connect(copy, path, SQLITE_OPEN_READWRITE);
    if (status == 0)
        status = db_script(copy, "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF");
    if (status == 0)
        status = copy_snapshot(source, copy);
    db_close(copy);
    return status;
}

/* The copy has the source's mark for a WAL. Without it, reading a backup makes no files beside it. */
static int leave_wal_mode(struct db *copy, const char *path)
{
    int status = db_connect(copy, path, SQLITE_OPEN_READWRITE);
    if (status == 0)
        status = db_script(copy, "PRAGMA journal_mode = DELETE");
    db_close(copy);
    return status;
}

static int write_and_check(struct db *source, const char *path)
{
    struct db copy;
    struct check_report report = {0};

    int status = copy_pages(source, &copy, path);
    if (status == 0)
        status = leave_wal_mode(&copy, path);
    if (status == 0)
        status = check_file_cancellable(&copy, path, &report, source->cancelled);

    if (status < 0)
        return db_fail(source, status, "cannot copy the database: %s", db_error(&copy));
    if (report.problem_count > 0)
        return db_fail(source, -EBADMSG, "the database to copy is not sound: %s", report.problems[0]);
    return sync_path(source, path);
}

int copy_prepare(struct db *source, const char *partial_path, int64_t spare_bytes)
{
    int status = create_with_room(source, partial_path, spare_bytes);
    if (status == 0)
        status = write_and_check(source, partial_path);
    if (status < 0)
        unlink(partial_path);
    return status;
}

int copy_unchecked(struct db *source, const char *partial_path, int64_t spare_bytes)
{
    struct db copy;
    int status = create_with_room(source, partial_path, spare_bytes);
    if (status == 0) {
        status = copy_pages(source, &copy, partial_path);
        if (status < 0)
            db_fail(source, status, "cannot copy the database: %s", db_error(&copy));
    }
    if (status == 0)
        status = sync_path(source, partial_path);
    if (status < 0)
        unlink(partial_path);
    return status;
}

int copy_publish(struct db *source, const char *partial_path, const char *path)
{
    if (rename(partial_path, path) < 0) {
        int status = file_failure(source, "create", path);
        unlink(partial_path);
        return status;
    }

    char folder[PATH_MAX];
    file_folder_of(path, folder);
    return sync_path(source, folder);
}
