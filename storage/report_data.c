/* Signed reports keep a hash of this text, so what these queries give for existing data must never change.
 * To cover a new column, append a query that gives a row only where that column has a value. Select no REAL,
 * whose digits depend on SQLite's version. */
#include "storage/report_data.h"

#include <sqlite3.h>
#include <string.h>

#include "base/memory.h"

/* In each query, ?1 is the session, and ?2 the examination or NULL. An examination's session may go on
 * recording, so only what lies within the examination counts, and is cut at its end. */
#define WITH_SPAN                                                                                            \
    "WITH span AS (SELECT coalesce(min(start_us), -9223372036854775807) AS first,"                           \
    " coalesce(max(end_us), 9223372036854775807) AS last FROM exam WHERE id = ?2) "
#define IS_SHOWN_EXAM "exam.session_id = ?1 AND (?2 IS NULL OR exam.id = ?2)"

static const char *const part_queries[] = {
    "SELECT 'session', s.id, ?2, s.start_us, start_is_guess, s.note, source, code, name, birth_date, sex"
    " FROM session AS s LEFT JOIN subject ON subject.id = subject_id"
    " WHERE s.id = ?1",

    "SELECT 'end', state, end_us FROM session WHERE id = ?1 AND ?2 IS NULL",

    "SELECT 'stream', device, name, samples FROM stream WHERE session_id = ?1 AND ?2 IS NULL"
    " ORDER BY device, name",

    "SELECT 'exam', id, kind, device, state, site, side, actor, examiner, comment, exclusion IS NULL,"
    " start_us, end_us FROM exam WHERE " IS_SHOWN_EXAM " ORDER BY id",

    /* A version is never changed, so its number stands for its results. */
    "SELECT 'version', exam_id, number, t_us FROM exam JOIN exam_version ON exam_id = exam.id"
    " WHERE " IS_SHOWN_EXAM " ORDER BY exam_id, number",

    "SELECT 'region', from_us, to_us, name, is_reference FROM region"
    " WHERE session_id = ?1 AND NOT is_artefact AND ?2 IS NULL ORDER BY from_us, id",

    WITH_SPAN "SELECT 'artefact', from_us, to_us, name, device FROM region, span"
              " WHERE session_id = ?1 AND is_artefact AND from_us < last AND to_us > first"
              " ORDER BY from_us, id",

    WITH_SPAN "SELECT 'marker', t_us, text FROM marker, span"
              " WHERE session_id = ?1 AND t_us BETWEEN first AND last ORDER BY t_us, id",

    WITH_SPAN "SELECT 'gap', device, from_us, min(coalesce(to_us, last), last), cause FROM gap, span"
              " WHERE session_id = ?1 AND from_us < last AND coalesce(to_us, last) > first"
              " ORDER BY from_us, id",

    WITH_SPAN "SELECT 'alarm', device, kind, priority, raised_us, CAST(round(extreme) AS INTEGER),"
              " min(coalesce(cleared_us, last), coalesce(ended_us, last), last), acknowledged_by"
              " FROM alarm, span WHERE session_id = ?1 AND raised_us <= last"
              " AND coalesce(cleared_us, ended_us, last) >= first ORDER BY id",
};

/* Each value follows its length, so that no two sets of rows give the same text. Finishes `rows`. */
static int write_rows(struct db_rows *rows, FILE *out)
{
    while (db_next(rows)) {
        for (int column = 0; column < sqlite3_column_count(rows->handle); column++) {
            const char *text = db_column_text(rows, column);
            if (!text)
                text = "";
            fprintf(out, "%zu:%s", strlen(text), text);
        }
        fputc('\n', out);
    }
    return db_finish(rows);
}

int report_data_write(struct db *db, int64_t session_id, int64_t exam_id, FILE *out)
{
    int status = 0;
    for (size_t i = 0; i < COUNT_OF(part_queries) && status == 0; i++) {
        struct db_rows rows;
        db_query(&rows, db, part_queries[i], db_int(session_id), db_id(exam_id));
        status = write_rows(&rows, out);
    }
    return status;
}

int report_data_write_heading(struct db *db, const char *subject, const char *day, FILE *out)
{
    struct db_rows rows;
    db_query(&rows, db,
             "SELECT kind, name, json FROM saved WHERE kind = 'clinic' UNION ALL"
             " SELECT 'comment', day, text FROM visit_comment JOIN subject ON subject.id = subject_id"
             " WHERE code = ? AND day = ? ORDER BY 1, 2",
             db_text(subject), db_text(day));
    return write_rows(&rows, out);
}
