#include "storage/schema.h"

#include <assert.h>
#include <errno.h>
#include <stdio.h>

#include "base/memory.h"

enum { APPLICATION_ID = 0x50524655 }; /* "PRFU" */

#define SESSION_ID "session_id INTEGER NOT NULL REFERENCES session ON DELETE CASCADE"
/* The summary comes before the data, so that an overview need not read past it. */
#define BLOCK_COLUMNS                                                                                        \
    "stream_id INTEGER NOT NULL REFERENCES stream ON DELETE CASCADE, segment_id INTEGER NOT NULL,"           \
    "first_us INTEGER NOT NULL, last_us INTEGER NOT NULL, summary BLOB, data BLOB NOT NULL"

static const char *const format_1[] = {
    "CREATE TABLE saved (kind TEXT NOT NULL, name TEXT NOT NULL, json TEXT NOT NULL,"
    " PRIMARY KEY (kind, name)) WITHOUT ROWID",

    "CREATE TABLE token (name TEXT PRIMARY KEY, is_operator INTEGER NOT NULL, hash BLOB NOT NULL,"
    " created_us INTEGER NOT NULL) WITHOUT ROWID;"
    "CREATE TABLE browser (hash BLOB PRIMARY KEY, token_hash BLOB NOT NULL, is_operator INTEGER NOT NULL,"
    " created_us INTEGER NOT NULL) WITHOUT ROWID;"
    "CREATE TABLE audit (id INTEGER PRIMARY KEY, t_us INTEGER NOT NULL, who TEXT NOT NULL,"
    " role TEXT NOT NULL, action TEXT NOT NULL, params TEXT NOT NULL, outcome TEXT NOT NULL)",

    "CREATE TABLE subject (id INTEGER PRIMARY KEY, code TEXT NOT NULL UNIQUE, name TEXT, birth_date TEXT,"
    " sex TEXT, note TEXT)",

    /* AUTOINCREMENT: the id of a deleted session never names another. */
    "CREATE TABLE session (id INTEGER PRIMARY KEY AUTOINCREMENT, state TEXT NOT NULL,"
    " subject_id INTEGER REFERENCES subject, note TEXT, source TEXT, start_us INTEGER NOT NULL,"
    " end_us INTEGER, duration_us INTEGER NOT NULL, alive_us INTEGER NOT NULL);"
    "CREATE INDEX session_by_start ON session (start_us);"
    "CREATE INDEX session_by_subject ON session (subject_id, start_us);"
    "CREATE INDEX session_by_state ON session (state)",

    "CREATE TABLE session_device (" SESSION_ID ", name TEXT NOT NULL, driver TEXT, settings TEXT,"
    " calibration TEXT, UNIQUE (session_id, name))",

    "CREATE TABLE stream (id INTEGER PRIMARY KEY AUTOINCREMENT, " SESSION_ID ", device TEXT NOT NULL,"
    " name TEXT NOT NULL, samples INTEGER NOT NULL DEFAULT 0, first_us INTEGER, last_us INTEGER,"
    " segment_id INTEGER, fresh_blocks INTEGER NOT NULL DEFAULT 0,"
    " fresh_samples INTEGER NOT NULL DEFAULT 0, UNIQUE (session_id, device, name))",

    "CREATE TABLE segment (id INTEGER PRIMARY KEY,"
    " stream_id INTEGER NOT NULL REFERENCES stream ON DELETE CASCADE, rate_hz REAL NOT NULL,"
    " first_us INTEGER);"
    "CREATE INDEX segment_by_stream ON segment (stream_id)",

    "CREATE TABLE channel (segment_id INTEGER NOT NULL REFERENCES segment ON DELETE CASCADE,"
    " position INTEGER NOT NULL, name TEXT NOT NULL, unit TEXT NOT NULL, type TEXT NOT NULL,"
    " PRIMARY KEY (segment_id, position)) WITHOUT ROWID",

    "CREATE TABLE block (id INTEGER PRIMARY KEY, " BLOCK_COLUMNS ");"
    "CREATE INDEX block_by_time ON block (stream_id, last_us)",

    /* The small blocks of each commit live apart until they are merged, so that they leave no holes. */
    "CREATE TABLE fresh_block (id INTEGER PRIMARY KEY, " BLOCK_COLUMNS ");"
    "CREATE INDEX fresh_block_by_time ON fresh_block (stream_id, last_us)",

    "CREATE TABLE gap (id INTEGER PRIMARY KEY, " SESSION_ID ", device TEXT NOT NULL,"
    " from_us INTEGER NOT NULL, to_us INTEGER, cause TEXT NOT NULL);"
    "CREATE INDEX gap_by_session ON gap (session_id, from_us)",

    "CREATE TABLE marker (id INTEGER PRIMARY KEY AUTOINCREMENT, " SESSION_ID ", t_us INTEGER NOT NULL,"
    " text TEXT NOT NULL);"
    "CREATE INDEX marker_by_session ON marker (session_id, t_us)",

    "CREATE TABLE event (id INTEGER PRIMARY KEY, " SESSION_ID ", t_us INTEGER NOT NULL, kind TEXT NOT NULL,"
    " device TEXT, actor TEXT, text TEXT);"
    "CREATE INDEX event_by_session ON event (session_id, t_us)",

    "CREATE TABLE exam (id INTEGER PRIMARY KEY AUTOINCREMENT, " SESSION_ID ", kind TEXT NOT NULL,"
    " device TEXT NOT NULL, state TEXT NOT NULL, site TEXT, side TEXT, actor TEXT,"
    " start_us INTEGER NOT NULL, end_us INTEGER, course TEXT NOT NULL);"
    "CREATE INDEX exam_by_session ON exam (session_id)",

    "CREATE TABLE exam_version (exam_id INTEGER NOT NULL REFERENCES exam ON DELETE CASCADE,"
    " number INTEGER NOT NULL, t_us INTEGER NOT NULL, actor TEXT, outcome TEXT NOT NULL,"
    " UNIQUE (exam_id, number))",

    "CREATE TABLE alarm (id INTEGER PRIMARY KEY AUTOINCREMENT,"
    " session_id INTEGER REFERENCES session ON DELETE CASCADE, device TEXT, kind TEXT NOT NULL,"
    " priority TEXT NOT NULL, message TEXT NOT NULL, threshold REAL, value REAL, extreme REAL,"
    " value_missing INTEGER NOT NULL DEFAULT 0, onset_us INTEGER NOT NULL, raised_us INTEGER NOT NULL,"
    " cleared_us INTEGER, acknowledged_us INTEGER, acknowledged_by TEXT, ended_us INTEGER, ending TEXT);"
    "CREATE INDEX alarm_by_session ON alarm (session_id)",

    NULL,
};

/* Entry n leads from version n to n + 1. A released entry never changes: add the next, and a file in the
 * new format to tests/storage/formats/. */
static const char *const *const migrations[] = {format_1};

int schema_version(void)
{
    return COUNT_OF(migrations);
}

int schema_identify(struct db *db, int *version)
{
    int64_t application_id = 0;
    int64_t table_count = 0;
    *version = 0;

    struct db_rows rows;
    db_query(&rows, db,
             "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema)"
             " FROM pragma_application_id, pragma_user_version");
    if (db_first(&rows)) {
        application_id = db_column_int(&rows, 0);
        *version = (int)db_column_int(&rows, 1);
        table_count = db_column_int(&rows, 2);
    }
    int status = db_finish(&rows);
    if (status < 0)
        return status;

    bool is_empty = application_id == 0 && *version == 0 && table_count == 0;
    if (is_empty)
        return 0;
    if (application_id != APPLICATION_ID || *version < 1)
        return db_fail(db, -EBADMSG, "it is the database of another program");
    if (*version > schema_version()) {
        return db_fail(db, -EPROTO, "it has format %d, newer than the format %d that this version knows",
                       *version, schema_version());
    }
    return 0;
}

/* Leads to the next version, and marks the file with it. */
static int migrate_from(struct db *db, int version)
{
    assert(version >= 0 && version < schema_version());

    for (const char *const *sql = migrations[version]; *sql; sql++) {
        int status = db_script(db, *sql);
        if (status < 0)
            return status;
    }

    /* A pragma takes no parameters. */
    char mark[80];
    snprintf(mark, sizeof mark, "PRAGMA application_id = %d; PRAGMA user_version = %d", APPLICATION_ID,
             version + 1);
    return db_script(db, mark);
}

int schema_migrate(struct db *db)
{
    int status = db_begin(db, DB_WRITE);
    if (status < 0)
        return status;

    int version;
    status = schema_identify(db, &version);
    while (status == 0 && version < schema_version()) {
        status = migrate_from(db, version);
        version++;
    }
    return db_end(db, status);
}
