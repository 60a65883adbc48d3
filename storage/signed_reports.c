#include "storage/signed_reports.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "storage/checksum.h"

int signed_report_add(struct db *db, struct signed_report *report, const void *page, size_t size)
{
    const struct report_topic *topic = &report->topic;
    int64_t subject_id = 0;
    int status = 0;
    if (topic->subject)
        status =
            db_get_int(db, &subject_id, "SELECT id FROM subject WHERE code = ?", db_text(topic->subject));
    if (status < 0)
        return status;

    uint8_t *blob = malloc(size + CHECKSUM_SIZE);
    if (!blob)
        return db_out_of_memory(db);
    memcpy(blob, page, size);
    size_t blob_size = checksum_append(blob, size);

    status = db_get_int(
        db, &report->id,
        "INSERT INTO signed_report (exam_id, session_id, subject_id, day, title, version, t_us,"
        " actor, signer, fingerprint, data_hash) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)"
        " RETURNING id",
        db_id(topic->exam_id), db_id(topic->session_id), db_id(subject_id), db_text(topic->day),
        db_text(report->title), db_int(report->version), db_int(report->t_us), db_text(report->actor),
        db_text(report->signer), db_text(report->fingerprint), db_text(report->data_hash));
    if (status == 0)
        status =
            db_run(db, "INSERT INTO signed_page VALUES (?, ?)", db_int(report->id), db_blob(blob, blob_size));
    free(blob);
    return status;
}

int signed_report_hold(struct db *db, int64_t id, int64_t session_id, int64_t exam_id)
{
    return db_change(
        db,
        "INSERT INTO signed_part SELECT ?1, id, ?3 FROM session WHERE id = ?2 AND state != 'erasing'"
        " AND (?3 IS NULL OR EXISTS (SELECT 1 FROM exam WHERE id = ?3))",
        db_int(id), db_int(session_id), db_id(exam_id));
}

int signed_report_delete(struct db *db, int64_t id)
{
    return db_change(db, "DELETE FROM signed_report WHERE id = ?", db_int(id));
}

/* One that shows a session which is being erased is about to go with it, and is hidden already. */
#define REPORTS_WHERE(condition)                                                                             \
    "SELECT r.id, r.exam_id, r.session_id, code, day, title, version, t_us, actor, signer, fingerprint,"     \
    " data_hash FROM signed_report AS r LEFT JOIN subject ON subject.id = r.subject_id WHERE " condition     \
    " AND NOT EXISTS (SELECT 1 FROM signed_part AS p JOIN session ON session.id = p.session_id"              \
    " WHERE report_id = r.id AND +state = 'erasing') ORDER BY r.id DESC"

static struct signed_report report_of_row(struct db_rows *rows)
{
    return (struct signed_report){
        .id = db_column_int(rows, 0),
        .topic.exam_id = db_column_int(rows, 1),
        .topic.session_id = db_column_int(rows, 2),
        .topic.subject = db_column_text(rows, 3),
        .topic.day = db_column_text(rows, 4),
        .title = db_column_text(rows, 5),
        .version = db_column_int(rows, 6),
        .t_us = db_column_int(rows, 7),
        .actor = db_column_text(rows, 8),
        .signer = db_column_text(rows, 9),
        .fingerprint = db_column_text(rows, 10),
        .data_hash = db_column_text(rows, 11),
    };
}

int signed_report_list(struct db *db, const struct report_topic *topic, size_t limit,
                       signed_report_visitor *visit, void *context)
{
    struct db_rows rows;
    if (topic->exam_id)
        db_query(&rows, db, REPORTS_WHERE("r.exam_id = ?") " LIMIT ?", db_int(topic->exam_id),
                 db_limit(limit));
    else if (topic->session_id)
        db_query(&rows, db, REPORTS_WHERE("r.session_id = ?") " LIMIT ?", db_int(topic->session_id),
                 db_limit(limit));
    else
        db_query(&rows, db, REPORTS_WHERE("code = ?1 AND (?2 IS NULL OR day = ?2)") " LIMIT ?3",
                 db_text(topic->subject), db_text(topic->day), db_limit(limit));

    while (db_next(&rows)) {
        struct signed_report report = report_of_row(&rows);
        rows.status = visit(context, &report);
    }
    return db_finish(&rows);
}

static int visit_page(struct db *db, const struct signed_report *report, signed_page_visitor *visit,
                      void *context)
{
    struct db_rows rows;
    db_query(&rows, db, "SELECT page FROM signed_page WHERE report_id = ?", db_int(report->id));
    if (db_first(&rows)) {
        size_t size;
        const uint8_t *blob = db_column_blob(&rows, 0, &size);
        if (size > CHECKSUM_SIZE && checksum_matches(blob, size))
            rows.status = visit(context, report, blob, size - CHECKSUM_SIZE);
        else
            rows.status = db_fail(db, -EBADMSG, "signed report %" PRId64 " is damaged", report->id);
    }
    return db_finish(&rows);
}

int signed_report_read(struct db *db, int64_t id, signed_page_visitor *visit, void *context)
{
    struct db_rows rows;
    db_query(&rows, db, REPORTS_WHERE("r.id = ?"), db_int(id));
    if (db_first(&rows)) {
        struct signed_report report = report_of_row(&rows);
        rows.status = visit_page(db, &report, visit, context);
    }
    return db_finish(&rows);
}

int signed_reports_allow_deleting(struct db *db, int64_t session_id, int64_t exam_id)
{
    int64_t id = 0;
    int status = db_get_int(db, &id, "SELECT report_id FROM signed_part WHERE session_id = ? OR exam_id = ?",
                            db_id(session_id), db_id(exam_id));
    if (status == -ENOENT)
        return 0;
    if (status < 0)
        return status;

    return db_fail(db, -EPERM,
                   "signed report %" PRId64
                   " shows this %s; exclude a mistaken examination instead, or delete "
                   "that report first",
                   id, exam_id ? "examination" : "session");
}
