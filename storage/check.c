#include "storage/check.h"

#include <errno.h>
#include <inttypes.h>
#include <sqlite3.h>
#include <stdio.h>
#include <string.h>

#include "storage/reader.h"
#include "storage/schema.h"
#include "storage/sessions.h"

struct checker {
    struct db *db;
    struct check_report *report;
    int64_t session_id;
};

static void report_problem(struct check_report *report, const char *text)
{
    if (report->problem_count < CHECK_MAX_PROBLEMS)
        snprintf(report->problems[report->problem_count++], CHECK_PROBLEM_SIZE, "%s", text);
}

/* Damage is a finding, and a session that is deleted meanwhile is none. */
static int tolerate(const struct checker *checker, int status)
{
    if (status == -EBADMSG)
        report_problem(checker->report, db_error(checker->db));
    return status == -EBADMSG || status == -ENOENT ? 0 : status;
}

static int report_rows(const struct checker *checker, const char *sql)
{
    struct db_rows rows;
    db_query(&rows, checker->db, sql);
    while (db_next(&rows)) {
        if (strcmp(db_column_text(&rows, 0), "ok") != 0)
            report_problem(checker->report, db_column_text(&rows, 0));
    }
    return tolerate(checker, db_finish(&rows));
}

static int check_stream(struct checker *checker, const struct stored_stream *stream)
{
    struct reader reader;
    struct sample_batch batch;
    int64_t count = 0;
    int status;
    reader_init(&reader, checker->db, stream, INT64_MIN, stream->last_us + 1);
    while ((status = reader_next(&reader, &batch)) == 0 && batch.count > 0)
        count += (int64_t)batch.count;
    reader_close(&reader);
    checker->report->samples += count;
    if (status == -EBADMSG || (status == 0 && count != stream->samples))
        status = db_fail(checker->db, -EBADMSG,
                         "session %" PRId64 ", %s, %s: damaged; %" PRId64 " of %" PRId64 " samples were read",
                         checker->session_id, stream->device, stream->desc.name, count, stream->samples);
    return tolerate(checker, status);
}

/* Looks each stream up afresh, so that no transaction lasts while its samples are read. */
static int find_next_stream(struct checker *checker, struct stored_stream *stream)
{
    struct db_rows rows;
    db_query(&rows, checker->db, "SELECT session_id, device, name FROM stream WHERE id > ? ORDER BY id",
             db_int(stream->id));
    if (db_first(&rows)) {
        checker->session_id = db_column_int(&rows, 0);
        rows.status = stream_get(checker->db, checker->session_id, db_column_text(&rows, 1),
                                 db_column_text(&rows, 2), stream);
    }
    return db_finish(&rows);
}

static int check_streams(struct checker *checker)
{
    struct stored_stream stream = {0};
    int status = 0;
    while (status == 0 && (status = find_next_stream(checker, &stream)) == 0)
        status = check_stream(checker, &stream);
    return tolerate(checker, status);
}

int check_database(struct db *db, struct check_report *report)
{
    *report = (struct check_report){0};
    struct checker checker = {.db = db, .report = report};
    int status = report_rows(&checker, "PRAGMA integrity_check(10)");
    if (status == 0)
        status = report_rows(&checker, "SELECT 'a row of ' || \"table\" || ' lacks its ' || parent"
                                       " FROM pragma_foreign_key_check LIMIT 10");
    if (status == 0)
        status = tolerate(&checker, db_get_int(db, &report->sessions, "SELECT count(*) FROM session"));
    return status ? status : check_streams(&checker);
}

int check_file(struct db *db, const char *path, struct check_report *report)
{
    return check_file_unless(db, path, report, NULL);
}

int check_file_unless(struct db *db, const char *path, struct check_report *report,
                      const atomic_bool *cancelled)
{
    *report = (struct check_report){0};
    int version = 0;
    int status = db_connect(db, path, SQLITE_OPEN_READONLY);
    if (status == 0) {
        db_cancel_by(db, cancelled);
        status = schema_identify(db, &version);
    }
    if (status == 0 && version == 0)
        status = db_fail(db, -EBADMSG, "it is empty");
    status =
        status ? tolerate(&(struct checker){.db = db, .report = report}, status) : check_database(db, report);
    db_close(db);
    return status;
}
