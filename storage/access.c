#include "storage/access.h"

#include <string.h>

static struct db_value db_hash(const uint8_t *hash)
{
    return db_blob(hash, SECRET_HASH_SIZE);
}

/* False for a blob of the wrong size. Its row is then skipped, so that it lets nobody in. */
static bool read_hash(struct db_rows *rows, int column, uint8_t *hash)
{
    size_t size;
    const void *bytes = db_column_blob(rows, column, &size);
    if (size != SECRET_HASH_SIZE)
        return false;

    memcpy(hash, bytes, size);
    return true;
}

int token_insert(struct db *db, const struct token_row *token)
{
    return db_run(db, "INSERT INTO token VALUES (?, ?, ?, ?)", db_text(token->name),
                  db_int(token->is_operator), db_hash(token->hash), db_int(token->created_us));
}

int token_delete(struct db *db, const struct token_row *token)
{
    int status = db_run(db, "DELETE FROM browser WHERE token_hash = ?", db_hash(token->hash));
    if (status < 0)
        return status;
    return db_run(db, "DELETE FROM token WHERE hash = ?", db_hash(token->hash));
}

int token_list(struct db *db, void (*visit)(void *context, const struct token_row *token), void *context)
{
    struct db_rows rows;
    db_query(&rows, db, "SELECT name, is_operator, hash, created_us FROM token ORDER BY created_us");
    while (db_next(&rows)) {
        struct token_row token = {
            .is_operator = db_column_int(&rows, 1),
            .created_us = db_column_int(&rows, 3),
        };
        db_column_copy(&rows, 0, token.name, sizeof token.name);
        if (read_hash(&rows, 2, token.hash))
            visit(context, &token);
    }
    return db_finish(&rows);
}

int browser_insert(struct db *db, const struct browser_row *browser)
{
    return db_run(db, "INSERT INTO browser VALUES (?, ?, ?, ?)", db_hash(browser->hash),
                  db_hash(browser->token_hash), db_int(browser->is_operator), db_int(browser->created_us));
}

int browser_delete(struct db *db, const struct browser_row *browser)
{
    return db_run(db, "DELETE FROM browser WHERE hash = ?", db_hash(browser->hash));
}

int browser_list(struct db *db, void (*visit)(void *context, const struct browser_row *browser),
                 void *context)
{
    struct db_rows rows;
    db_query(&rows, db, "SELECT hash, token_hash, is_operator, created_us FROM browser ORDER BY created_us");
    while (db_next(&rows)) {
        struct browser_row browser = {
            .is_operator = db_column_int(&rows, 2),
            .created_us = db_column_int(&rows, 3),
        };
        if (!read_hash(&rows, 0, browser.hash))
            continue;
        if (!read_hash(&rows, 1, browser.token_hash))
            continue;
        visit(context, &browser);
    }
    return db_finish(&rows);
}

int audit_insert(struct db *db, const struct audit_row *entry)
{
    return db_run(db, "INSERT INTO audit VALUES (NULL, ?, ?, ?, ?, ?, ?)", db_int(entry->t_us),
                  db_text(entry->who), db_text(entry->role), db_text(entry->action),
                  db_text(entry->params_json), db_text(entry->outcome));
}

int audit_list(struct db *db, const struct audit_filter *filter,
               void (*visit)(void *context, const struct audit_row *entry), void *context)
{
    int64_t before_id = filter->before_id > 0 ? filter->before_id : INT64_MAX;

    struct db_rows rows;
    db_query(&rows, db,
             "SELECT id, t_us, who, role, action, params, outcome FROM audit"
             " WHERE id < ?1"
             " AND (?2 IS NULL OR who = ?2)"
             " AND (?3 IS NULL OR action = ?3)"
             " AND (?4 IS NULL OR t_us >= ?4)"
             " AND (?5 IS NULL OR t_us < ?5)"
             " ORDER BY id DESC LIMIT ?6",
             db_int(before_id), db_text(filter->who), db_text(filter->action), db_time(filter->from_us),
             db_time(filter->to_us), db_int(filter->limit));
    while (db_next(&rows)) {
        struct audit_row entry = {
            .id = db_column_int(&rows, 0),
            .t_us = db_column_int(&rows, 1),
            .who = db_column_text(&rows, 2),
            .role = db_column_text(&rows, 3),
            .action = db_column_text(&rows, 4),
            .params_json = db_column_text(&rows, 5),
            .outcome = db_column_text(&rows, 6),
        };
        visit(context, &entry);
    }
    return db_finish(&rows);
}
