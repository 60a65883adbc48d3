#include "storage/carry_over.h"

#include <sqlite3.h>

static const char copy_tokens[] = "INSERT INTO main.token SELECT * FROM present.token;"
                                  "INSERT INTO main.browser SELECT * FROM present.browser";

/* Adds the entries that the backup lacks. The trail names sessions by their numbers, so the counters of ids
 * are carried over too, and the number of a lost session is not given out again. */
static const char merge_audit[] =
    "INSERT INTO main.audit SELECT NULL, t_us, who, role, action, params, outcome FROM present.audit"
    " WHERE t_us || action NOT IN (SELECT t_us || action FROM main.audit) ORDER BY id;"

    "INSERT INTO main.sqlite_sequence SELECT name, 0 FROM present.sqlite_sequence"
    " WHERE name NOT IN (SELECT name FROM main.sqlite_sequence);"

    "UPDATE main.sqlite_sequence AS own SET seq = other.seq FROM present.sqlite_sequence AS other"
    " WHERE other.name = own.name AND other.seq > own.seq";

/* The Unix epoch is the Julian day 2440587.5, and a day has 86400e6 microseconds. */
static const char audit_restoring[] =
    "INSERT INTO main.audit VALUES (NULL, CAST((julianday() - 2440587.5) * 86400e6 AS INTEGER), 'local',"
    " 'operator', 'storage.restore', json_object('tokens_kept', json(?), 'audit_kept', json(?)), 'ok')";

/* Only a URI can attach a file read-only. Every byte of the path is escaped, so that none has a meaning. */
static int attach_present(struct db *db, const char *path)
{
    sqlite3_str *text = sqlite3_str_new(NULL);
    for (const char *c = path; *c; c++)
        sqlite3_str_appendf(text, "%%%02x", (unsigned char)*c);
    char *escaped = sqlite3_str_finish(text);

    int status = db_run(db, "ATTACH 'file:' || ? || '?mode=ro' AS present", db_text(escaped));
    sqlite3_free(escaped);
    return status;
}

/* With DB_READ the transaction may still write. It only takes each lock when a statement needs it. */
static int run_atomically(struct db *db, const char *sql)
{
    int status = db_begin(db, DB_READ);
    if (status < 0)
        return status;

    status = db_script(db, sql);
    return db_end(db, status);
}

static struct db_value json_boolean(bool value)
{
    return db_text(value ? "true" : "false");
}

int carry_over(struct db *restored, const char *present_path, struct carried_over *carried)
{
    int status = db_script(restored, "DELETE FROM browser; DELETE FROM token");
    if (status < 0)
        return status;

    *carried = (struct carried_over){0};
    if (attach_present(restored, present_path) == 0) {
        carried->tokens = run_atomically(restored, copy_tokens) == 0;
        carried->audit = run_atomically(restored, merge_audit) == 0;
    }

    return db_run(restored, audit_restoring, json_boolean(carried->tokens), json_boolean(carried->audit));
}
