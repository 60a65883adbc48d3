/* A connection to the database, and the statement helper that every table's file is built on.
 *
 * All of storage/ is synchronous, and a connection belongs to one thread at a time. Functions return 0
 * or a negative errno, and db_error() then has the cause in words:
 *   -ENOENT no such row     -EEXIST a constraint failed    -ENOSPC the disk is full
 *   -EBUSY  locked          -EBADMSG damaged data          -EIO    anything else
 *
 * To add a table, put it in storage/schema.c and its functions in a file like storage/saved.c. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/problem.h"
#include "protocol/stream.h"

/* Once this many are kept, a further statement is prepared anew for each use. */
enum { DB_CACHED_STATEMENTS = 96 };
/* As storage/file.c sets it for every database. */
enum { DB_PAGE_BYTES = 4096 };

struct db {
    struct sqlite3 *sqlite;
    struct problem problem;
    int lock_timeout_ms; /* how long to wait for another connection's lock */
    int depth;           /* of nested transactions */
    bool claims_room;    /* see claim_room() */
    const atomic_bool *cancelled;
    int64_t deadline_ms; /* as monotonic_ms(); unless 0, a copy is cancelled at this time */
    size_t statement_count;
    struct db_statement {
        struct sqlite3_stmt *handle;
        uintptr_t text_address; /* where its last caller had the SQL */
        bool in_use;
    } statements[DB_CACHED_STATEMENTS];
};

enum db_mode { DB_READ, DB_WRITE };

/* Connects to a database that db_file_open() (storage/file.h) has set up, in this process or another.
 * Any other format is refused. The struct must not move while open. A failed open needs no close. */
int db_open(struct db *db, const char *path, enum db_mode mode);
void db_close(struct db *db);
/* Turns a connection of DB_WRITE into one of DB_READ. */
int db_make_reader(struct db *db);

/* Once another thread sets the flag, long work on this connection ends with -ECANCELED. NULL: never. */
void db_cancel_by(struct db *db, const atomic_bool *cancelled);
bool db_is_cancelled(const struct db *db);

const char *db_error(const struct db *db);
/* Sets `problem`, whose message db_error() gives, and returns `error`. */
int db_fail(struct db *db, int error, const char *format, ...) __attribute__((format(printf, 3, 4)));
int db_out_of_memory(struct db *db);

/* Transactions. Keep them short: a write holds up the recording, and a read keeps the WAL from being
 * reused. They nest. db_end() commits if `status` is 0, else rolls back, and returns the outcome. */
int db_begin(struct db *db, enum db_mode mode);
int db_end(struct db *db, int status);

/* Statements take their parameters as values after the SQL, and are prepared only once:
 *
 *     db_run(db, "DELETE FROM saved WHERE kind = ? AND name = ?", db_text(kind), db_text(name));
 *
 *     struct db_rows rows;
 *     db_query(&rows, db, "SELECT name FROM saved WHERE kind = ?", db_text(kind));
 *     while (db_next(&rows))
 *         puts(db_column_text(&rows, 0));
 *     return db_finish(&rows);
 */
struct db_value {
    enum { DB_END, DB_NULL, DB_INTEGER, DB_REAL, DB_TEXT, DB_BLOB } type;
    int64_t integer;
    double real;
    const void *bytes; /* borrowed until the statement is finished */
    size_t size;
};

struct db_value db_int(int64_t value);
struct db_value db_id(int64_t id);         /* 0 is NULL */
struct db_value db_time(int64_t t_us);     /* TIME_NONE is NULL */
struct db_value db_real(double value);     /* NaN is NULL */
struct db_value db_text(const char *text); /* may be NULL */
struct db_value db_blob(const void *bytes, size_t size);
/* For a LIMIT clause; 0 sets no limit. */
struct db_value db_limit(size_t count);

struct db_rows {
    struct db *db;
    struct sqlite3_stmt *handle;
    struct db_statement *cached;
    int status; /* the first error; set it to end a loop with an error of your own */
};

/* The macros below end the values with DB_END, which also lets a statement have none. */
#define DB_SQL(sql, ...) sql, ((const struct db_value[]){__VA_ARGS__})

#define db_run(db, ...) db_run_values(db, DB_SQL(__VA_ARGS__, {.type = DB_END}))
/* Like db_run(), but -ENOENT if no row changed. */
#define db_change(db, ...) db_change_values(db, DB_SQL(__VA_ARGS__, {.type = DB_END}))
/* The first column of the first row (also of INSERT ... RETURNING id), or -ENOENT. */
#define db_get_int(db, result, ...) db_get_int_values(db, result, DB_SQL(__VA_ARGS__, {.type = DB_END}))
/* Errors wait for db_finish(), which must always follow. */
#define db_query(rows, db, ...) db_query_values(rows, db, DB_SQL(__VA_ARGS__, {.type = DB_END}))

int db_run_values(struct db *db, const char *sql, const struct db_value *values);
int db_change_values(struct db *db, const char *sql, const struct db_value *values);
int db_get_int_values(struct db *db, int64_t *result, const char *sql, const struct db_value *values);
void db_query_values(struct db_rows *rows, struct db *db, const char *sql, const struct db_value *values);

bool db_next(struct db_rows *rows);
/* Like db_next(), but the lack of a row makes db_finish() return -ENOENT. */
bool db_first(struct db_rows *rows);
int db_finish(struct db_rows *rows);

/* Text and blobs are valid until the next row. NULL reads as 0, TIME_NONE, NaN or a null pointer. */
int64_t db_column_int(struct db_rows *rows, int column);
int64_t db_column_time(struct db_rows *rows, int column);
double db_column_real(struct db_rows *rows, int column);
const char *db_column_text(struct db_rows *rows, int column);
const void *db_column_blob(struct db_rows *rows, int column, size_t *size);
/* Copies text, cut to fit; NULL reads as "". */
void db_column_copy(struct db_rows *rows, int column, char *text, size_t size);

/* Runs several statements that take no parameters. */
int db_script(struct db *db, const char *sql);

/* For the files of storage/ that call SQLite themselves. */

/* Opens any file, without a look at its format. */
int db_connect(struct db *db, const char *name, int sqlite_flags);
/* Turns a result code into 0, or into a negative errno with its message. */
int db_status(struct db *db, int sqlite_code);
