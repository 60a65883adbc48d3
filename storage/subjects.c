#include "storage/subjects.h"

int subject_ensure(struct db *db, const char *code, int64_t *id)
{
    *id = 0;
    if (!code || !*code)
        return 0;

    int status = db_run(db, "INSERT OR IGNORE INTO subject (code) VALUES (?)", db_text(code));
    if (status < 0)
        return status;
    return db_get_int(db, id, "SELECT id FROM subject WHERE code = ?", db_text(code));
}

int subject_drop_if_unused(struct db *db, int64_t id)
{
    return db_run(db,
                  "DELETE FROM subject WHERE id = ?1"
                  " AND NOT EXISTS (SELECT 1 FROM session WHERE subject_id = ?1)",
                  db_int(id));
}

int subject_update(struct db *db, const struct subject *subject)
{
    return db_change(db,
                     "UPDATE subject SET name = nullif(coalesce(?, name), ''),"
                     " birth_date = nullif(coalesce(?, birth_date), ''),"
                     " sex = nullif(coalesce(?, sex), ''),"
                     " note = nullif(coalesce(?, note), '')"
                     " WHERE code = ?",
                     db_text(subject->name), db_text(subject->birth_date), db_text(subject->sex),
                     db_text(subject->note), db_text(subject->code));
}

/* A subject whose sessions are all hidden is hidden too. The plus keeps SQLite off the index of states. */
#define SUBJECTS_WHERE(condition)                                                                            \
    "SELECT code, name, birth_date, sex, subject.note, count(*), max(start_us) FROM subject"                 \
    " JOIN session ON subject_id = subject.id AND +state NOT IN ('importing', 'erasing')"                    \
    " WHERE " condition " GROUP BY code ORDER BY code"

static int visit_row(struct db_rows *rows, subject_visitor *visit, void *context)
{
    struct subject subject = {
        .code = db_column_text(rows, 0),
        .name = db_column_text(rows, 1),
        .birth_date = db_column_text(rows, 2),
        .sex = db_column_text(rows, 3),
        .note = db_column_text(rows, 4),
        .session_count = db_column_int(rows, 5),
        .last_session_us = db_column_time(rows, 6),
    };
    return visit(context, &subject);
}

int subject_get(struct db *db, const char *code, subject_visitor *visit, void *context)
{
    struct db_rows rows;
    db_query(&rows, db, SUBJECTS_WHERE("code = ?"), db_text(code));
    if (db_first(&rows))
        rows.status = visit_row(&rows, visit, context);
    return db_finish(&rows);
}

int subject_list(struct db *db, const char *search, const char *after, size_t limit, subject_visitor *visit,
                 void *context)
{
    /* Every code comes after the empty one. */
    if (!after)
        after = "";

    struct db_rows rows;
    db_query(&rows, db,
             SUBJECTS_WHERE("code > ?2 AND (?1 IS NULL OR instr(lower(code), lower(?1))"
                            " OR instr(lower(name), lower(?1)))") " LIMIT ?3",
             db_text(search), db_text(after), db_int((int64_t)limit));
    while (db_next(&rows))
        rows.status = visit_row(&rows, visit, context);
    return db_finish(&rows);
}

#define HAS_NO_SESSION "NOT EXISTS (SELECT 1 FROM session WHERE subject_id = old.id)"

/* Two sets of particulars are never mixed, since they may be those of two people. */
int subject_hand_over(struct db *db, int64_t id, int64_t heir_id, subject_visitor *visit_lost, void *context)
{
    int status = db_run(db,
                        "UPDATE subject AS heir SET name = old.name, birth_date = old.birth_date,"
                        " sex = old.sex, note = old.note FROM subject AS old"
                        " WHERE old.id = ?1 AND heir.id = ?2 AND " HAS_NO_SESSION
                        " AND coalesce(heir.name, heir.birth_date, heir.sex, heir.note) IS NULL",
                        db_int(id), db_int(heir_id));
    if (status < 0)
        return status;

    struct db_rows rows;
    db_query(&rows, db,
             "SELECT old.code, old.name, old.birth_date, old.sex, old.note, 0, NULL FROM subject AS old"
             " LEFT JOIN subject AS heir ON heir.id = ?2 WHERE old.id = ?1 AND " HAS_NO_SESSION
             " AND (old.name IS NOT heir.name AND old.name NOTNULL"
             " OR old.birth_date IS NOT heir.birth_date AND old.birth_date NOTNULL"
             " OR old.sex IS NOT heir.sex AND old.sex NOTNULL"
             " OR old.note IS NOT heir.note AND old.note NOTNULL)",
             db_int(id), db_int(heir_id));
    if (db_next(&rows))
        rows.status = visit_row(&rows, visit_lost, context);
    status = db_finish(&rows);
    if (status < 0)
        return status;
    return subject_drop_if_unused(db, id);
}
