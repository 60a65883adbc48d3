#include "storage/sessions.h"

#include <assert.h>
#include <string.h>

#include "base/memory.h"
#include "storage/timeline.h"

/* These words are stored, and stand in the queries too. */
static const char *const state_names[] = {
    [SESSION_RECORDING] = "recording", [SESSION_COMPLETE] = "complete", [SESSION_INTERRUPTED] = "interrupted",
    [SESSION_IMPORTING] = "importing", [SESSION_ERASING] = "erasing",
};

const char *session_state_name(enum session_state state)
{
    assert((size_t)state < COUNT_OF(state_names));
    return state_names[state];
}

static struct db_value db_state(enum session_state state)
{
    return db_text(session_state_name(state));
}

/* A word that is not known must not pass for a session that is recording or complete. */
static enum session_state parse_state(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(state_names); i++) {
        if (strcmp(state_names[i], name) == 0)
            return (enum session_state)i;
    }
    return SESSION_INTERRUPTED;
}

int session_create(struct db *db, struct session *session)
{
    static const char insert[] =
        "INSERT INTO session (state, subject_id, note, source, start_us, alive_us, duration_us,"
        " start_is_guess) VALUES (?1, ?2, nullif(?3, ''), ?4, ?5, ?5, ?6, ?7) RETURNING id";

    int status = db_begin(db, DB_WRITE);
    if (status < 0)
        return status;

    int64_t subject_id;
    status = subject_ensure(db, session->subject, &subject_id);
    if (status == 0) {
        status = db_get_int(db, &session->id, insert, db_state(session->state), db_id(subject_id),
                            db_text(session->note), db_text(session->source), db_int(session->start_us),
                            db_int(session->duration_us), db_int(session->start_is_guess));
    }
    return db_end(db, status);
}

int session_put_device(struct db *db, int64_t id, const struct session_device *device)
{
    return db_run(
        db,
        "INSERT INTO session_device (session_id, name, driver, settings, calibration, calibration_made,"
        " measurement) VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7) ON CONFLICT (session_id, name)"
        " DO UPDATE SET driver = coalesce(?3, driver), settings = coalesce(?4, settings),"
        " calibration = coalesce(?5, calibration), calibration_made = coalesce(?6, calibration_made),"
        " measurement = coalesce(?7, measurement)",
        db_int(id), db_text(device->name), db_text(device->driver), db_text(device->settings),
        db_text(device->calibration), db_text(device->calibration_made), db_text(device->measurement));
}

int session_keep_alive(struct db *db, int64_t id, int64_t start_us, int64_t now_us)
{
    return db_change(db, "UPDATE session SET start_us = ?, alive_us = ? WHERE id = ?", db_int(start_us),
                     db_int(now_us), db_int(id));
}

int session_end(struct db *db, int64_t id, enum session_state state, int64_t end_us)
{
    static const char update[] =
        "UPDATE session SET state = ?2,"
        " start_us = min(start_us, coalesce(span.first_us, start_us)),"
        " end_us = max(?3, start_us, coalesce(span.last_us + 1, ?3))"
        " FROM (SELECT min(first_us) AS first_us, max(last_us) AS last_us FROM stream WHERE session_id = ?1)"
        " AS span WHERE id = ?1 AND state != 'erasing' RETURNING end_us";

    int status = db_begin(db, DB_WRITE);
    if (status < 0)
        return status;

    int64_t stored_end_us = 0;
    status = db_get_int(db, &stored_end_us, update, db_int(id), db_state(state), db_int(end_us));
    if (status == 0)
        status = gap_close(db, id, NULL, stored_end_us);
    return db_end(db, status);
}

/* The unary plus keeps SQLite from choosing the index of states, in which nearly every session matches. */
#define VISIBLE "+state NOT IN ('importing', 'erasing')"

int session_set_subject(struct db *db, int64_t id, const char *subject, subject_visitor *visit_lost,
                        void *context)
{
    int status = db_begin(db, DB_WRITE);
    if (status < 0)
        return status;

    int64_t old_id = 0;
    int64_t new_id = 0;
    status = db_get_int(db, &old_id, "SELECT subject_id FROM session WHERE id = ? AND " VISIBLE, db_int(id));
    if (status == 0)
        status = subject_ensure(db, subject, &new_id);
    if (status == 0)
        status = db_run(db, "UPDATE session SET subject_id = ? WHERE id = ?", db_id(new_id), db_int(id));
    if (status == 0)
        status = subject_hand_over(db, old_id, new_id, visit_lost, context);
    return db_end(db, status);
}

int session_set_note(struct db *db, int64_t id, const char *note)
{
    return db_change(db, "UPDATE session SET note = nullif(?, '') WHERE id = ? AND " VISIBLE, db_text(note),
                     db_int(id));
}

#define SESSIONS_WHERE                                                                                       \
    "SELECT s.id, state, code, s.note, source, start_us, end_us, duration_us, alive_us, start_is_guess,"     \
    " name FROM session AS s LEFT JOIN subject ON subject.id = subject_id WHERE "

static int visit_row(struct db_rows *rows, session_visitor *visit, void *context)
{
    struct session session = {
        .id = db_column_int(rows, 0),
        .state = parse_state(db_column_text(rows, 1)),
        .subject = db_column_text(rows, 2),
        .note = db_column_text(rows, 3),
        .source = db_column_text(rows, 4),
        .start_us = db_column_int(rows, 5),
        .end_us = db_column_time(rows, 6),
        .duration_us = db_column_int(rows, 7),
        .alive_us = db_column_int(rows, 8),
        .start_is_guess = db_column_int(rows, 9) != 0,
        .subject_name = db_column_text(rows, 10),
    };
    return visit(context, &session);
}

static int visit_rows(struct db_rows *rows, session_visitor *visit, void *context)
{
    while (db_next(rows))
        rows->status = visit_row(rows, visit, context);
    return db_finish(rows);
}

int session_get(struct db *db, int64_t id, session_visitor *visit, void *context)
{
    struct db_rows rows;
    db_query(&rows, db, SESSIONS_WHERE "s.id = ? AND " VISIBLE, db_int(id));
    if (db_first(&rows) && visit)
        rows.status = visit_row(&rows, visit, context);
    return db_finish(&rows);
}

/* One pass through the table is much quicker than fetching each row in the order of starts. */
#define FOUND_SESSIONS                                                                                       \
    "(SELECT id FROM session WHERE +subject_id IN " SUBJECTS_FOUND_BY("?6") " OR instr(fold(note), "         \
                                                                            "fold(?6)))"

/* All of the filter except the subject, ?1, which has a query of its own so that it can use an index. */
#define FILTERED                                                                                             \
    " AND (start_us, s.id) < (?2, ?3)"                                                                       \
    " AND (end_us IS NULL OR end_us > ?4 OR start_us >= ?4)"                                                 \
    " AND (?8 IS NULL OR state = ?8)"                                                                        \
    " AND (?5 IS NULL OR EXISTS (SELECT 1 FROM session_device AS d"                                          \
    " WHERE d.session_id = s.id AND d.name = ?5))"                                                           \
    " AND (?6 IS NULL OR +s.id IN " FOUND_SESSIONS ")"                                                       \
    " ORDER BY start_us DESC, s.id DESC LIMIT ?7"

int session_list(struct db *db, const struct session_filter *filter, session_visitor *visit, void *context)
{
    const char *sql = SESSIONS_WHERE VISIBLE FILTERED;
    if (filter->subject)
        sql = SESSIONS_WHERE "code = ?1 AND " VISIBLE FILTERED;

    int64_t from_us = filter->from_us != 0 ? filter->from_us : INT64_MIN;

    /* The cursor and `to_us` are one bound, so that the index of starts serves both. */
    int64_t before_us = filter->to_us != 0 ? filter->to_us : INT64_MAX;
    int64_t before_id = 0;
    if (filter->after_id != 0 && filter->after_start_us < before_us) {
        before_us = filter->after_start_us;
        before_id = filter->after_id;
    }

    struct db_rows rows;
    db_query(&rows, db, sql, db_text(filter->subject), db_int(before_us), db_int(before_id), db_int(from_us),
             db_text(filter->device), db_text(filter->search), db_limit(filter->limit),
             db_text(filter->state));
    return visit_rows(&rows, visit, context);
}

int session_list_in_state(struct db *db, enum session_state state, session_visitor *visit, void *context)
{
    struct db_rows rows;
    db_query(&rows, db, SESSIONS_WHERE "state = ? ORDER BY s.id", db_state(state));
    return visit_rows(&rows, visit, context);
}

int session_first_start(struct db *db, int64_t *start_us)
{
    return db_get_int(db, start_us, "SELECT coalesce(min(start_us), ?) FROM session WHERE " VISIBLE,
                      db_int(TIME_NONE));
}

int session_list_devices(struct db *db, int64_t id, session_device_visitor *visit, void *context)
{
    struct db_rows rows;
    db_query(&rows, db,
             "SELECT name, driver, settings, calibration, calibration_made, measurement FROM session_device"
             " WHERE session_id = ? ORDER BY rowid",
             db_int(id));
    while (db_next(&rows)) {
        struct session_device device = {
            .name = db_column_text(&rows, 0),
            .driver = db_column_text(&rows, 1),
            .settings = db_column_text(&rows, 2),
            .calibration = db_column_text(&rows, 3),
            .calibration_made = db_column_text(&rows, 4),
            .measurement = db_column_text(&rows, 5),
        };
        rows.status = visit(context, &device);
    }
    return db_finish(&rows);
}

int session_find_device(struct db *db, int64_t id, const char *name)
{
    int64_t found;
    return db_get_int(db, &found, "SELECT 1 FROM session_device WHERE session_id = ? AND name = ?",
                      db_int(id), db_text(name));
}
