/* Connections, errors and transactions. Statements are in storage/statement.c. */
#include "storage/db.h"

#include <assert.h>
#include <errno.h>
#include <pthread.h>
#include <sqlite3.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/text.h"
#include "storage/schema.h"
#include "storage/wal_lock.h"

enum {
    /* A choice: far longer than any of our own transactions holds a lock. */
    DEFAULT_LOCK_TIMEOUT_MS = 5000,
    /* How many steps of SQLite's virtual machine lie between two looks at the flag of db_cancel_by(). */
    CANCEL_CHECK_INSTRUCTIONS = 100,
    /* The higher bits of an extended result code only refine the primary code in these. */
    PRIMARY_CODE_MASK = 0xff,
};

/* A negative cache_size counts KiB. */
static const char reader_settings[] = "PRAGMA query_only = ON;"
                                      "PRAGMA cache_size = -512;"
                                      "PRAGMA temp_store = MEMORY";

/* Merging frees pages all the time, so deleting for good needs secure_delete at all times. A WAL that has
 * grown is cut back to 8 MiB when it is next reset. */
static const char writer_settings[] = "PRAGMA synchronous = FULL;"
                                      "PRAGMA foreign_keys = ON;"
                                      "PRAGMA secure_delete = ON;"
                                      "PRAGMA temp_store = MEMORY;"
                                      "PRAGMA cache_size = -1024;"
                                      "PRAGMA journal_size_limit = 8388608";

const char *db_error(const struct db *db)
{
    return db->problem.message;
}

int db_fail(struct db *db, int error, const char *format, ...)
{
    const char *reason = error == -ENOSPC ? "disk_full" : "storage_error";

    va_list arguments;
    va_start(arguments, format);
    problem_vset(&db->problem, reason, format, arguments);
    va_end(arguments);
    return error;
}

int db_out_of_memory(struct db *db)
{
    return db_fail(db, -ENOMEM, "out of memory");
}

/* SQLite keeps no errno for a commit that fails, so a full disk is recognised by the thread's own. That is
 * then cleared, so that it is not taken for the cause of a later failure. */
static int fail_from_system(struct db *db)
{
    int error = -ENOSPC;
    int cause = errno;
    bool is_full = cause == ENOSPC || cause == EDQUOT || cause == EFBIG;
    if (!is_full) {
        error = -EIO;
        cause = sqlite3_system_errno(db->sqlite);
    }
    errno = 0;

    char buffer[128];
    const char *cause_text = "no cause given";
    if (cause != 0)
        cause_text = strerror_r(cause, buffer, sizeof buffer);
    return db_fail(db, error, "%s (%s)", sqlite3_errmsg(db->sqlite), cause_text);
}

static int errno_for(int primary_code)
{
    switch (primary_code) {
    case SQLITE_BUSY:
    case SQLITE_LOCKED:
        return EBUSY;
    case SQLITE_NOMEM:
        return ENOMEM;
    case SQLITE_FULL:
        return ENOSPC;
    case SQLITE_CORRUPT:
    case SQLITE_NOTADB:
        return EBADMSG;
    case SQLITE_READONLY:
        return EROFS;
    case SQLITE_CONSTRAINT:
        return EEXIST;
    case SQLITE_INTERRUPT:
        return ECANCELED;
    default:
        return EIO;
    }
}

int db_status(struct db *db, int sqlite_code)
{
    int code = sqlite_code & PRIMARY_CODE_MASK;
    if (code == SQLITE_OK || code == SQLITE_ROW || code == SQLITE_DONE)
        return 0;
    if (code == SQLITE_IOERR || code == SQLITE_CANTOPEN)
        return fail_from_system(db);
    return db_fail(db, -errno_for(code), "%s", sqlite3_errmsg(db->sqlite));
}

/* Tries again every millisecond. SQLite's own handler backs off to 100 ms, and would miss the pauses between
 * an import's commits. */
static int wait_for_lock(void *context, int attempts)
{
    const struct db *db = context;
    if (attempts >= db->lock_timeout_ms)
        return false;

    usleep(US_PER_MS);
    return true;
}

bool db_is_cancelled(const struct db *db)
{
    if (db->deadline_ms != 0 && monotonic_ms() >= db->deadline_ms)
        return true;
    return db->cancelled && *db->cancelled;
}

static int on_progress(void *db)
{
    return db_is_cancelled(db);
}

void db_cancel_by(struct db *db, const atomic_bool *cancelled)
{
    db->cancelled = cancelled;
    sqlite3_progress_handler(db->sqlite, CANCEL_CHECK_INSTRUCTIONS, cancelled ? on_progress : NULL, db);
}

/* SQL's fold(), since SQLite's own lower() knows only ASCII. No table or index depends on it, so that any
 * program can read the file. */
static void fold_case(sqlite3_context *context, int count, sqlite3_value **values)
{
    (void)count;
    const char *text = (const char *)sqlite3_value_text(values[0]);
    if (text)
        sqlite3_result_text(context, text_fold_case(text), -1, free);
}

/* By default each connection takes memory for 20 pages at once, and every allocation takes a lock, for
 * statistics that nothing reads. */
static void configure_library(void)
{
    sqlite3_config(SQLITE_CONFIG_PAGECACHE, NULL, 0, 0);
    sqlite3_config(SQLITE_CONFIG_MEMSTATUS, 0);
}

int db_connect(struct db *db, const char *name, int sqlite_flags)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, configure_library);

    *db = (struct db){.lock_timeout_ms = DEFAULT_LOCK_TIMEOUT_MS};

    int code = sqlite3_open_v2(name, &db->sqlite, sqlite_flags | SQLITE_OPEN_NOMUTEX, wal_lock_vfs());
    if (code == SQLITE_OK)
        code = sqlite3_create_function(db->sqlite, "fold", 1, SQLITE_UTF8 | SQLITE_DETERMINISTIC, NULL,
                                       fold_case, NULL, NULL);
    int status = db_status(db, code);
    if (status < 0) {
        db_close(db);
        return status;
    }

    sqlite3_busy_handler(db->sqlite, wait_for_lock, db);
    /* The file may be a backup from anywhere, so its schema may not call functions with side effects. */
    sqlite3_db_config(db->sqlite, SQLITE_DBCONFIG_TRUSTED_SCHEMA, 0, NULL);
    return 0;
}

int db_make_reader(struct db *db)
{
    db->claims_room = false;
    return db_script(db, reader_settings);
}

static int configure(struct db *db, enum db_mode mode)
{
    struct schema_state schema;
    int status = schema_identify(db, &schema);
    if (status < 0)
        return status;
    if (!schema.is_current)
        return db_fail(db, -EPROTO, "it has an older format; start perfusiond on it once");

    if (mode == DB_READ)
        return db_make_reader(db);

    /* SQLite follows a hint of the file's size only once it has a size of chunks. */
    int chunk_bytes = DB_PAGE_BYTES;
    sqlite3_file_control(db->sqlite, "main", SQLITE_FCNTL_CHUNK_SIZE, &chunk_bytes);
    db->claims_room = true;
    return db_script(db, writer_settings);
}

int db_open(struct db *db, const char *path, enum db_mode mode)
{
    /* A reader too opens the file for writing, since only then can the last connection to close fold the
     * WAL into it. */
    int status = db_connect(db, path, SQLITE_OPEN_READWRITE);
    if (status < 0)
        return status;

    status = configure(db, mode);
    if (status < 0)
        db_close(db);
    return status;
}

void db_close(struct db *db)
{
    while (db->statement_count > 0) {
        db->statement_count--;
        sqlite3_finalize(db->statements[db->statement_count].handle);
    }
    sqlite3_close_v2(db->sqlite);
    db->sqlite = NULL;
}

int db_script(struct db *db, const char *sql)
{
    int code = sqlite3_exec(db->sqlite, sql, NULL, NULL, NULL);
    return db_status(db, code);
}

static bool is_in_transaction(const struct db *db)
{
    return !sqlite3_get_autocommit(db->sqlite);
}

/* After some errors, a full disk among them, SQLite rolls back the whole transaction by itself. */
static bool transaction_is_lost(const struct db *db)
{
    return db->depth > 0 && !is_in_transaction(db);
}

int db_begin(struct db *db, enum db_mode mode)
{
    if (transaction_is_lost(db))
        return -EIO;

    const char *sql = "BEGIN";
    if (db->depth > 0)
        sql = "SAVEPOINT nested";
    else if (mode == DB_WRITE)
        sql = "BEGIN IMMEDIATE";

    int status = db_run(db, sql);
    if (status == 0)
        db->depth++;
    return status;
}

/* Grows the file to the size that this transaction gives the database. A checkpoint then needs no free space,
 * so that the WAL can be emptied on a full disk too, and a deletion can use its room. */
static int claim_room(struct db *db)
{
    if (sqlite3_txn_state(db->sqlite, "main") != SQLITE_TXN_WRITE)
        return 0;

    int64_t pages = 0;
    int status = db_get_int(db, &pages, "PRAGMA page_count");
    if (status < 0)
        return status;

    sqlite3_int64 bytes = pages * DB_PAGE_BYTES;
    if (sqlite3_file_control(db->sqlite, "main", SQLITE_FCNTL_SIZE_HINT, &bytes) != SQLITE_OK)
        return db_fail(db, -ENOSPC, "database or disk is full");
    return 0;
}

int db_end(struct db *db, int status)
{
    assert(db->depth > 0);
    bool is_lost = transaction_is_lost(db);
    db->depth--;
    if (is_lost)
        return status != 0 ? status : -EIO;

    const char *commit = "COMMIT";
    const char *roll_back = "ROLLBACK";
    if (db->depth > 0) {
        commit = "RELEASE nested";
        roll_back = "ROLLBACK TO nested; RELEASE nested";
    }

    if (status == 0 && db->depth == 0 && db->claims_room)
        status = claim_room(db);
    if (status == 0)
        status = db_run(db, commit);
    /* This avoids db_run(), which could replace the message of the error that led here. */
    if (status != 0 && is_in_transaction(db))
        sqlite3_exec(db->sqlite, roll_back, NULL, NULL, NULL);
    return status;
}
