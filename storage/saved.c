#include "storage/saved.h"

int saved_put(struct db *db, const char *kind, const char *name, const char *json)
{
    if (!json)
        return db_run(db, "DELETE FROM saved WHERE kind = ? AND name = ?", db_text(kind), db_text(name));
    return db_run(db, "REPLACE INTO saved VALUES (?, ?, ?)", db_text(kind), db_text(name), db_text(json));
}

int saved_list(struct db *db, const char *kind, saved_visitor *visit, void *context)
{
    struct db_rows rows;
    db_query(&rows, db, "SELECT name, json FROM saved WHERE kind = ? ORDER BY name", db_text(kind));
    while (db_next(&rows))
        rows.status = visit(context, db_column_text(&rows, 0), db_column_text(&rows, 1));
    return db_finish(&rows);
}
