#include "storage/timeline.h"

int gap_add(struct db *db, int64_t session_id, const struct stored_gap *gap)
{
    return db_run(db, "INSERT INTO gap (session_id, device, from_us, to_us, cause) VALUES (?, ?, ?, ?, ?)",
                  db_int(session_id), db_text(gap->device), db_int(gap->from_us), db_time(gap->to_us),
                  db_text(gap->cause));
}

#define OPEN_GAPS " WHERE session_id = ?1 AND to_us IS NULL AND (?2 IS NULL OR device = ?2)"

int gap_close(struct db *db, int64_t session_id, const char *device, int64_t to_us)
{
    int status = db_run(db, "DELETE FROM gap" OPEN_GAPS " AND from_us >= ?3", db_int(session_id),
                        db_text(device), db_int(to_us));
    if (status < 0)
        return status;

    return db_run(db, "UPDATE gap SET to_us = ?3" OPEN_GAPS, db_int(session_id), db_text(device),
                  db_int(to_us));
}

int gap_list(struct db *db, int64_t session_id, gap_visitor *visit, void *context)
{
    struct db_rows rows;
    db_query(&rows, db,
             "SELECT device, from_us, to_us, cause FROM gap WHERE session_id = ? ORDER BY from_us, id",
             db_int(session_id));
    while (db_next(&rows)) {
        struct stored_gap gap = {
            .device = db_column_text(&rows, 0),
            .from_us = db_column_int(&rows, 1),
            .to_us = db_column_time(&rows, 2),
            .cause = db_column_text(&rows, 3),
        };
        rows.status = visit(context, &gap);
    }
    return db_finish(&rows);
}

int marker_last_id(struct db *db, int64_t *id)
{
    return db_get_int(db, id, "SELECT coalesce(max(seq), 0) FROM sqlite_sequence WHERE name = 'marker'");
}

int marker_add(struct db *db, int64_t session_id, struct marker *marker)
{
    /* The inner query gives NULL for an id that is 0 or taken, and SQLite then chooses the next. */
    static const char insert[] =
        "INSERT INTO marker (id, session_id, t_us, text)"
        " VALUES ((SELECT nullif(?1, 0) EXCEPT SELECT id FROM marker WHERE id = ?1), ?2, ?3, ?4)"
        " RETURNING id";

    return db_get_int(db, &marker->id, insert, db_int(marker->id), db_int(session_id), db_int(marker->t_us),
                      db_text(marker->text));
}

int marker_update(struct db *db, int64_t session_id, const struct marker *marker)
{
    return db_change(db,
                     "UPDATE marker SET t_us = coalesce(?, t_us), text = coalesce(?, text)"
                     " WHERE session_id = ? AND id = ?",
                     db_time(marker->t_us), db_text(marker->text), db_int(session_id), db_int(marker->id));
}

int marker_delete(struct db *db, int64_t session_id, int64_t marker_id)
{
    return db_change(db, "DELETE FROM marker WHERE session_id = ? AND id = ?", db_int(session_id),
                     db_int(marker_id));
}

#define MARKERS "SELECT id, t_us, text FROM marker WHERE session_id = ?"

static int visit_marker(struct db_rows *rows, marker_visitor *visit, void *context)
{
    struct marker marker = {
        .id = db_column_int(rows, 0),
        .t_us = db_column_int(rows, 1),
        .text = db_column_text(rows, 2),
    };
    return visit(context, &marker);
}

int marker_get(struct db *db, int64_t session_id, int64_t marker_id, marker_visitor *visit, void *context)
{
    struct db_rows rows;
    db_query(&rows, db, MARKERS " AND id = ?", db_int(session_id), db_int(marker_id));
    if (db_first(&rows))
        rows.status = visit_marker(&rows, visit, context);
    return db_finish(&rows);
}

int marker_list(struct db *db, int64_t session_id, marker_visitor *visit, void *context)
{
    struct db_rows rows;
    db_query(&rows, db, MARKERS " ORDER BY t_us, id", db_int(session_id));
    while (db_next(&rows))
        rows.status = visit_marker(&rows, visit, context);
    return db_finish(&rows);
}

int event_add(struct db *db, int64_t session_id, const struct event *event)
{
    return db_run(db,
                  "INSERT INTO event (session_id, t_us, kind, device, actor, text) VALUES (?, ?, ?, ?, ?, ?)",
                  db_int(session_id), db_int(event->t_us), db_text(event->kind), db_text(event->device),
                  db_text(event->actor), db_text(event->text));
}

int event_list(struct db *db, int64_t session_id, event_visitor *visit, void *context)
{
    struct db_rows rows;
    db_query(&rows, db,
             "SELECT t_us, kind, device, actor, text FROM event WHERE session_id = ? ORDER BY t_us, id",
             db_int(session_id));
    while (db_next(&rows)) {
        struct event event = {
            .t_us = db_column_int(&rows, 0),
            .kind = db_column_text(&rows, 1),
            .device = db_column_text(&rows, 2),
            .actor = db_column_text(&rows, 3),
            .text = db_column_text(&rows, 4),
        };
        rows.status = visit(context, &event);
    }
    return db_finish(&rows);
}
