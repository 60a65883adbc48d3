#include "storage/db.h"

#include <errno.h>
#include <sqlite3.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "storage/schema.h"

enum { PATIENCE_MS = 5000, CANCEL_CHECK_INSTRUCTIONS = 100 };

const char *db_error(const struct db *db)
{
    return db->problem.message;
}

int db_fail(struct db *db, int error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    problem_vset(&db->problem, error == -ENOSPC ? "disk_full" : "storage_error", format, arguments);
    va_end(arguments);
    return error;
}

static bool means_full(int error)
{
    return error == ENOSPC || error == EDQUOT || error == EFBIG;
}

/* SQLite keeps no errno for a commit that fails, so there the thread's own has to tell. */
static int system_failure(struct db *db)
{
    bool full = means_full(errno);
    int cause = full ? errno : sqlite3_system_errno(db->sqlite);
    errno = 0;
    char buffer[128];
    return db_fail(db, full ? -ENOSPC : -EIO, "%s (%s)", sqlite3_errmsg(db->sqlite),
                   cause ? strerror_r(cause, buffer, sizeof buffer) : "no cause given");
}

int db_status(struct db *db, int sqlite_code)
{
    static const int errors[] = {
        [SQLITE_BUSY] = EBUSY,     [SQLITE_LOCKED] = EBUSY,      [SQLITE_NOMEM] = ENOMEM,
        [SQLITE_FULL] = ENOSPC,    [SQLITE_CORRUPT] = EBADMSG,   [SQLITE_NOTADB] = EBADMSG,
        [SQLITE_READONLY] = EROFS, [SQLITE_CONSTRAINT] = EEXIST, [SQLITE_INTERRUPT] = ECANCELED,
    };
    size_t code = sqlite_code & 0xff;
    if (code == SQLITE_OK || code == SQLITE_ROW || code == SQLITE_DONE)
        return 0;
    if (code == SQLITE_IOERR || code == SQLITE_CANTOPEN)
        return system_failure(db);
    bool known = code < sizeof errors / sizeof *errors && errors[code];
    return db_fail(db, known ? -errors[code] : -EIO, "%s", sqlite3_errmsg(db->sqlite));
}

/* SQLite's own handler backs off to 100 ms, and would miss the pauses between an import's commits. */
static int wait_for_lock(void *context, int attempts)
{
    const struct db *db = context;
    if (attempts >= db->patience_ms)
        return 0;
    usleep(1000);
    return 1;
}

static int is_cancelled(void *context)
{
    return *((const struct db *)context)->cancelled;
}

void db_cancel_by(struct db *db, const atomic_bool *cancelled)
{
    db->cancelled = cancelled;
    sqlite3_progress_handler(db->sqlite, CANCEL_CHECK_INSTRUCTIONS, cancelled ? is_cancelled : NULL, db);
}

int db_connect(struct db *db, const char *name, int sqlite_flags)
{
    *db = (struct db){.patience_ms = PATIENCE_MS};
    int status = db_status(db, sqlite3_open_v2(name, &db->sqlite, sqlite_flags | SQLITE_OPEN_NOMUTEX, NULL));
    if (status < 0) {
        db_close(db);
        return status;
    }
    sqlite3_busy_handler(db->sqlite, wait_for_lock, db);
    sqlite3_db_config(db->sqlite, SQLITE_DBCONFIG_TRUSTED_SCHEMA, 0, NULL);
    return 0;
}

static int configure(struct db *db, enum db_mode mode)
{
    int version;
    int status = schema_identify(db, &version);
    if (status < 0)
        return status;
    if (version != schema_version())
        return db_fail(db, -EPROTO, "it has the older format %d; start perfusiond on it once", version);
    if (mode == DB_READ)
        return db_script(db, "PRAGMA query_only = ON; PRAGMA cache_size = -512; PRAGMA temp_store = MEMORY");
    /* Merging frees pages all the time, so deleting for good needs secure_delete at all times. */
    return db_script(db, "PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON; PRAGMA secure_delete = ON;"
                         "PRAGMA temp_store = MEMORY; PRAGMA cache_size = -1024;"
                         "PRAGMA journal_size_limit = 8388608");
}

int db_open(struct db *db, const char *path, enum db_mode mode)
{
    /* A reader too, since only then can the last connection to close fold the WAL into the file. */
    int status = db_connect(db, path, SQLITE_OPEN_READWRITE);
    if (status == 0)
        status = configure(db, mode);
    if (status < 0)
        db_close(db);
    return status;
}

void db_close(struct db *db)
{
    while (db->statement_count > 0)
        sqlite3_finalize(db->statements[--db->statement_count].handle);
    sqlite3_close_v2(db->sqlite);
    db->sqlite = NULL;
}

int db_script(struct db *db, const char *sql)
{
    return db_status(db, sqlite3_exec(db->sqlite, sql, NULL, NULL, NULL));
}

/* After some errors, a full disk among them, SQLite rolls back the whole transaction by itself. */
static bool transaction_is_lost(const struct db *db)
{
    return db->depth > 0 && sqlite3_get_autocommit(db->sqlite);
}

int db_begin(struct db *db, enum db_mode mode)
{
    if (transaction_is_lost(db))
        return -EIO;
    const char *outermost = mode == DB_WRITE ? "BEGIN IMMEDIATE" : "BEGIN";
    int status = db_run(db, db->depth > 0 ? "SAVEPOINT nested" : outermost);
    if (status == 0)
        db->depth++;
    return status;
}

int db_end(struct db *db, int status)
{
    bool lost = transaction_is_lost(db);
    bool nested = --db->depth > 0;
    if (lost)
        return status ? status : -EIO;
    if (status == 0)
        status = db_run(db, nested ? "RELEASE nested" : "COMMIT");
    /* Not through db_run(), which could replace the words of the error that led here. */
    if (status != 0 && !sqlite3_get_autocommit(db->sqlite))
        sqlite3_exec(db->sqlite, nested ? "ROLLBACK TO nested; RELEASE nested" : "ROLLBACK", NULL, NULL,
                     NULL);
    return status;
}
