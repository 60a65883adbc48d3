#include "storage/schema.h"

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
};

/* Format 2 grows by steps, and a file counts those that it has had. Append a step; never change or reorder
 * one, since files that have had it do not get it again. */
static const char *const format_2[] = {
    "CREATE TABLE format (steps INTEGER NOT NULL);"
    "INSERT INTO format VALUES (0)",

    "ALTER TABLE session_device ADD COLUMN calibration_made TEXT",

    "ALTER TABLE session_device ADD COLUMN measurement TEXT",

    /* A session that an examination started ends with it. Format 1 shows that only by the order of their
       starts. */
    "ALTER TABLE session ADD COLUMN for_exam INTEGER NOT NULL DEFAULT 0;"
    "UPDATE session SET for_exam = 1 WHERE id IN (SELECT session_id FROM exam JOIN event USING (session_id)"
    " WHERE exam.state = 'running' AND event.kind = 'start' AND event.t_us >= exam.start_us)",

    /* Format 1 tells of a guessed start only in the import's notes. */
    "ALTER TABLE session ADD COLUMN start_is_guess INTEGER NOT NULL DEFAULT 0;"
    "ALTER TABLE session ADD COLUMN shift_us INTEGER NOT NULL DEFAULT 0;"
    "UPDATE session SET start_is_guess = 1 WHERE source IS NOT NULL AND EXISTS (SELECT 1 FROM event"
    " WHERE session_id = session.id AND kind = 'import_note'"
    " AND (text LIKE 'the file tells no date,%' OR text LIKE 'the file tells the time but no date,%'))",

    "CREATE TABLE region (id INTEGER PRIMARY KEY AUTOINCREMENT, " SESSION_ID ","
    " is_artefact INTEGER NOT NULL, from_us INTEGER NOT NULL, to_us INTEGER NOT NULL, name TEXT, device TEXT,"
    " exam_id INTEGER REFERENCES exam ON DELETE CASCADE, is_reference INTEGER NOT NULL DEFAULT 0);"
    "CREATE INDEX region_by_session ON region (session_id, is_artefact, from_us);"
    "CREATE INDEX region_by_exam ON region (exam_id)",

    "ALTER TABLE subject ADD COLUMN is_registered INTEGER NOT NULL DEFAULT 0;"
    "ALTER TABLE exam ADD COLUMN examiner TEXT;"
    "ALTER TABLE exam ADD COLUMN comment TEXT;"
    "ALTER TABLE exam ADD COLUMN exclusion TEXT;"
    "CREATE INDEX exam_by_start ON exam (start_us)",

    /* The codes and names of deleted subjects, until the audit trail has been cleared of them. */
    "CREATE TABLE erased_name (id INTEGER PRIMARY KEY, text TEXT NOT NULL)",

    "ALTER TABLE alarm ADD COLUMN channel TEXT;"
    "ALTER TABLE alarm ADD COLUMN unit TEXT",

    /* A page has a table of its own, so that giving its report to another subject does not write it anew. */
    "CREATE TABLE signed_report (id INTEGER PRIMARY KEY AUTOINCREMENT, exam_id INTEGER, session_id INTEGER,"
    " subject_id INTEGER REFERENCES subject ON DELETE CASCADE, day TEXT, title TEXT NOT NULL,"
    " version INTEGER NOT NULL, t_us INTEGER NOT NULL, actor TEXT NOT NULL, signer TEXT,"
    " fingerprint TEXT NOT NULL);"
    "CREATE INDEX signed_report_by_exam ON signed_report (exam_id);"
    "CREATE INDEX signed_report_by_session ON signed_report (session_id);"
    "CREATE INDEX signed_report_by_subject ON signed_report (subject_id, day);"
    "CREATE TABLE signed_page (report_id INTEGER PRIMARY KEY REFERENCES signed_report ON DELETE CASCADE,"
    " page BLOB NOT NULL);"
    "CREATE TABLE signed_part (report_id INTEGER NOT NULL REFERENCES signed_report ON DELETE CASCADE,"
    " session_id INTEGER NOT NULL REFERENCES session, exam_id INTEGER REFERENCES exam);"
    "CREATE INDEX signed_part_by_report ON signed_part (report_id);"
    "CREATE INDEX signed_part_by_session ON signed_part (session_id);"
    "CREATE INDEX signed_part_by_exam ON signed_part (exam_id)",

    /* Every dashboard asks for these when it connects. */
    "CREATE INDEX exam_running ON exam (start_us) WHERE state = 'running'",

    "CREATE TABLE visit_comment (subject_id INTEGER NOT NULL REFERENCES subject ON DELETE CASCADE,"
    " day TEXT NOT NULL, text TEXT NOT NULL, PRIMARY KEY (subject_id, day))",

    "ALTER TABLE signed_report ADD COLUMN data_hash TEXT",
};

static int read_header(struct db *db, struct schema_state *state)
{
    int64_t application_id = 0;
    int64_t table_count = 0;

    struct db_rows rows;
    db_query(&rows, db,
             "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema)"
             " FROM pragma_application_id, pragma_user_version");
    if (db_first(&rows)) {
        application_id = db_column_int(&rows, 0);
        state->version = (int)db_column_int(&rows, 1);
        table_count = db_column_int(&rows, 2);
    }
    int status = db_finish(&rows);
    if (status < 0)
        return status;

    bool is_empty = application_id == 0 && state->version == 0 && table_count == 0;
    if (is_empty)
        return 0;
    if (application_id != APPLICATION_ID || state->version < 1)
        return db_fail(db, -EBADMSG, "it is the database of another program");
    if (state->version > SCHEMA_VERSION) {
        return db_fail(db, -EPROTO, "it has format %d, newer than the format %d that this version knows",
                       state->version, SCHEMA_VERSION);
    }
    return 0;
}

int schema_identify(struct db *db, struct schema_state *state)
{
    *state = (struct schema_state){0};
    int status = read_header(db, state);
    if (status < 0 || state->version < SCHEMA_VERSION)
        return status;

    int64_t steps = 0;
    status = db_get_int(db, &steps, "SELECT steps FROM format");
    if (status == -ENOENT || (status == 0 && steps < 1))
        return db_fail(db, -EBADMSG, "it is damaged");
    if (status < 0)
        return status;
    if (steps > (int64_t)COUNT_OF(format_2))
        return db_fail(db, -EPROTO, "it has a newer form of format %d than this version knows",
                       SCHEMA_VERSION);

    state->steps = (size_t)steps;
    state->is_current = state->steps == COUNT_OF(format_2);
    return 0;
}

static int run_scripts(struct db *db, const char *const *scripts, size_t first, size_t count)
{
    int status = 0;
    for (size_t i = first; i < count && status == 0; i++)
        status = db_script(db, scripts[i]);
    return status;
}

static int mark_as_current(struct db *db)
{
    int status = db_run(db, "UPDATE format SET steps = ?", db_int(COUNT_OF(format_2)));
    if (status < 0)
        return status;

    /* A pragma takes no parameters. */
    char mark[80];
    snprintf(mark, sizeof mark, "PRAGMA application_id = %d; PRAGMA user_version = %d", APPLICATION_ID,
             SCHEMA_VERSION);
    return db_script(db, mark);
}

int schema_migrate(struct db *db)
{
    int status = db_begin(db, DB_WRITE);
    if (status < 0)
        return status;

    struct schema_state state;
    status = schema_identify(db, &state);
    if (status == 0 && state.version == 0)
        status = run_scripts(db, format_1, 0, COUNT_OF(format_1));
    if (status == 0)
        status = run_scripts(db, format_2, state.steps, COUNT_OF(format_2));
    if (status == 0)
        status = mark_as_current(db);
    return db_end(db, status);
}
