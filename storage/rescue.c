#include "storage/rescue.h"

#include <errno.h>
#include <sqlite3.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "storage/checked_copy.h"
#include "storage/wal.h"

/* The three figures are a choice. */
enum {
    SETTLE_MS = 2000, /* lets an `rm -r` or a pair of `mv` end before new files appear in their way */
    RETRY_MS = 2000,
    LOOK_MS = 2000, /* between two looks, where inotify cannot be used */
};

/* Keeps a message with two paths within its room. */
#define PATH_FORMAT "%.300s"

void rescue_init(struct rescue *rescue, struct db *db, const char *path)
{
    file_watch_init(&rescue->watch, path);
    file_watch_start(&rescue->watch, db);
}

void rescue_free(struct rescue *rescue)
{
    file_watch_free(&rescue->watch);
}

/* As the given path sees it, which may lead through links. */
static enum file_place main_place(const struct file_watch *watch)
{
    enum file_place place = file_watch_place(watch, DB_PART_MAIN);
    if (place != PLACE_KEPT)
        return place;
    return file_place_of(watch->path, &watch->parts[DB_PART_MAIN]);
}

/* NULL while every file is in its place. */
static const char *find_cause(const struct file_watch *watch)
{
    enum file_place place = main_place(watch);
    if (place == PLACE_EMPTY)
        return "the database was deleted or moved while in use";
    if (place == PLACE_TAKEN)
        return "the database was replaced by another file while in use";
    if (file_watch_place(watch, DB_PART_WAL) != PLACE_KEPT)
        return "the database's -wal file was deleted, moved or replaced while in use";
    if (file_watch_place(watch, DB_PART_SHM) != PLACE_KEPT)
        return "the database's -shm file was deleted, moved or replaced while in use";
    return NULL;
}

/* Whoever opened another file under the database's name would apply our WAL to it, and so ruin it. */
static void unlink_own_companions(const struct file_watch *watch)
{
    for (enum db_part part = DB_PART_WAL; part < DB_PART_COUNT; part++) {
        char name[SUFFIXED_PATH_SIZE];
        file_watch_name(watch, part, name);
        if (file_watch_place(watch, part) == PLACE_KEPT)
            unlink(name);
    }
}

/* The last connection to close would otherwise write into the file, and delete whatever has the WAL's name.
 */
static void leave_files_at_close(struct db *db)
{
    if (db->sqlite)
        sqlite3_db_config(db->sqlite, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
}

/* The database and its WAL no longer belong together, and a checkpoint would ruin what is left. The WAL is
 * kept under another name, since it may hold the only copy of its pages. */
static void stop_writing(struct rescue *rescue, struct db *db, const char *loss)
{
    char stamp[FILE_STAMP_SIZE];
    char wal[SUFFIXED_PATH_SIZE];
    char kept[SUFFIXED_PATH_SIZE];
    file_stamp_now(stamp);
    file_watch_name(&rescue->watch, DB_PART_WAL, wal);
    snprintf(kept, sizeof kept, "%s.overwritten-%s-wal", rescue->watch.real_path, stamp);
    if (file_watch_place(&rescue->watch, DB_PART_WAL) == PLACE_KEPT)
        rename(wal, kept);
    unlink_own_companions(&rescue->watch);
    leave_files_at_close(db);

    rescue->status.loss = DB_LOSS_CONTENTS;
    snprintf(rescue->status.message, sizeof rescue->status.message,
             "%s and nothing can be stored; restart the service to go on with the file that is there now",
             loss);
}

static void look(struct rescue *rescue, struct db *db)
{
    struct rescue_status *status = &rescue->status;
    if (file_watch_is_overwritten(&rescue->watch)) {
        stop_writing(rescue, db, "the database was overwritten while in use, so what it held is gone");
        return;
    }
    if (file_watch_is_wal_cut(&rescue->watch)) {
        stop_writing(rescue, db,
                     "the database's -wal file was cut short while in use, so the latest changes are gone");
        return;
    }

    const char *cause = find_cause(&rescue->watch);
    if (cause && status->loss == DB_LOSS_NONE) {
        rescue->cause = cause;
        rescue->due_ms = monotonic_ms() + SETTLE_MS;
        snprintf(status->message, sizeof status->message, "%s; all that it held is being saved anew", cause);
        /* What only a lost WAL holds need not wait. */
        if (file_watch_place(&rescue->watch, DB_PART_MAIN) == PLACE_KEPT)
            wal_empty(db);
    }
    if (!cause && status->loss == DB_LOSS_NAME)
        snprintf(status->message, sizeof status->message, "%s, and was put back", rescue->cause);
    status->loss = cause ? DB_LOSS_NAME : DB_LOSS_NONE;

    if (file_watch_place(&rescue->watch, DB_PART_MAIN) == PLACE_TAKEN)
        unlink_own_companions(&rescue->watch);
    if (rescue->due_ms == 0 && !db_file_has_lock(rescue->file))
        rescue->due_ms = monotonic_ms() + SETTLE_MS;
}

static int own_place(struct rescue *rescue, struct db *db)
{
    const char *path = rescue->watch.real_path;
    int status = file_make_folders(path);
    if (status < 0)
        return db_fail(db, status, "cannot make the folder of %s: %s", path, strerror(-status));

    status = db_file_renew_lock(rescue->file);
    if (status == -EBUSY)
        return db_fail(db, status, "another perfusiond has started on %s", path);
    if (status < 0)
        return db_fail(db, status, "cannot write beside %s: %s", path, strerror(-status));
    return 0;
}

static int write_copy(const struct file_watch *watch, struct db *db, const char *path)
{
    int status = copy_unchecked(db, path, 0);
    if (status == 0)
        chmod(path, watch->parts[DB_PART_MAIN].st_mode & (S_IRWXU | S_IRWXG));
    return status;
}

/* Puts a copy of the whole database under its name. `found` is set if another file had to make way. */
static int save_as_new_file(const struct file_watch *watch, struct db *db, char found[PATH_MAX])
{
    char partial_path[SUFFIXED_PATH_SIZE];
    snprintf(partial_path, sizeof partial_path, "%s.rescuing", watch->real_path);
    int status = write_copy(watch, db, partial_path);
    if (status < 0)
        return status;

    bool is_own_file_there = file_watch_place(watch, DB_PART_MAIN) == PLACE_KEPT;
    unlink_own_companions(watch);
    status = file_move_aside(db, watch->real_path, "found", !is_own_file_there, found);
    if (status == 0)
        return copy_publish(db, partial_path, watch->real_path);
    unlink(partial_path);
    return status;
}

/* Where only the WAL or its index is lost, a checkpoint makes the file whole, and no copy is needed. That
 * will not do while another process has the file open, since that would go on with the old WAL. */
static int save(const struct file_watch *watch, struct db *db, char found[PATH_MAX])
{
    bool is_own_file_there = file_watch_place(watch, DB_PART_MAIN) == PLACE_KEPT;
    bool is_whole = is_own_file_there && wal_empty(db);
    if (!is_whole || file_watch_is_shared(watch))
        return save_as_new_file(watch, db, found);

    unlink_own_companions(watch);
    return file_move_aside(db, watch->real_path, "found", false, found);
}

/* The given path may be a link that is gone, or that leads elsewhere by now. */
static int mend_link(const struct file_watch *watch, struct db *db, char found[PATH_MAX])
{
    struct stat saved;
    if (stat(watch->real_path, &saved) < 0)
        return file_failure(db, "find", watch->real_path);
    if (file_place_of(watch->path, &saved) == PLACE_KEPT)
        return 0;

    int status = file_move_aside(db, watch->path, "found", true, found);
    if (status < 0)
        return status;
    if (file_make_folders(watch->path) < 0 || symlink(watch->real_path, watch->path) < 0)
        return file_failure(db, "create", watch->path);
    return 0;
}

/* After a failure `db` is closed, and this alone remains to be done. */
static int open_saved_file(struct rescue *rescue, struct db *db, char found[PATH_MAX])
{
    rescue->close_others(rescue);
    leave_files_at_close(db);
    db_close(db);
    file_watch_stop(&rescue->watch);

    int status = mend_link(&rescue->watch, db, found);
    if (status == 0)
        status = db_open(db, rescue->watch.path, DB_WRITE);
    if (status == 0)
        file_watch_start(&rescue->watch, db);
    rescue->open_others(rescue);
    return status;
}

static void report_success(struct rescue *rescue, const char *found)
{
    struct rescue_status *status = &rescue->status;
    status->loss = DB_LOSS_NONE;
    status->count++;
    if (*found) {
        snprintf(status->message, sizeof status->message,
                 "%s; all that it held was saved anew, and the file in its place was renamed to " PATH_FORMAT,
                 rescue->cause, found);
    } else {
        snprintf(status->message, sizeof status->message, "%s; all that it held was saved anew",
                 rescue->cause);
    }
}

static void attempt(struct rescue *rescue, struct db *db)
{
    bool is_lost = rescue->status.loss == DB_LOSS_NAME;
    char found[PATH_MAX] = "";

    int status = own_place(rescue, db);
    if (status == 0 && is_lost && db->sqlite)
        status = save(&rescue->watch, db, found);
    if (status == 0 && is_lost)
        status = open_saved_file(rescue, db, found);

    rescue->due_ms = status < 0 ? monotonic_ms() + RETRY_MS : 0;
    if (is_lost && status == 0) {
        report_success(rescue, found);
    } else if (is_lost) {
        snprintf(rescue->status.message, sizeof rescue->status.message,
                 "%s, and cannot be saved anew: %.600s; mend that, and leave the service running until then",
                 rescue->cause, db_error(db));
    }
}

static void step(struct rescue *rescue, struct db *db, int64_t now_ms)
{
    if (rescue->status.loss != DB_LOSS_CONTENTS && db->sqlite)
        look(rescue, db);
    if (rescue->status.loss == DB_LOSS_CONTENTS)
        rescue->due_ms = 0;
    if (rescue->due_ms != 0 && now_ms >= rescue->due_ms)
        attempt(rescue, db);
}

int64_t rescue_step(struct rescue *rescue, struct db *db)
{
    step(rescue, db, monotonic_ms());
    if (rescue->due_ms != 0)
        return rescue->due_ms;
    return rescue->watch.is_notified ? INT64_MAX : monotonic_ms() + LOOK_MS;
}

void rescue_finish(struct rescue *rescue, struct db *db)
{
    step(rescue, db, INT64_MAX);
    struct rescue_status *status = &rescue->status;
    if (status->loss != DB_LOSS_NAME || !db->sqlite)
        return;
    leave_files_at_close(db);

    char stamp[FILE_STAMP_SIZE];
    char path[SUFFIXED_PATH_SIZE];
    file_stamp_now(stamp);
    snprintf(path, sizeof path, "%s.rescued-%s", rescue->watch.real_path, stamp);
    if (write_copy(&rescue->watch, db, path) == 0)
        snprintf(status->message, sizeof status->message, "%s; it was saved as " PATH_FORMAT, rescue->cause,
                 path);
    else
        snprintf(status->message, sizeof status->message, "%s, and could not be saved: %.600s", rescue->cause,
                 db_error(db));
}

int rescue_check_writable(const struct rescue *rescue, struct db *db)
{
    if (rescue->status.loss == DB_LOSS_CONTENTS || !db->sqlite)
        return db_fail(db, -EIO, "%s", rescue->status.message);
    return 0;
}
