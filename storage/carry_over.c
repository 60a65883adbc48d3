#include "storage/carry_over.h"

#include <sqlite3.h>

/* Only a URI can attach a file read-only. */
static int attach_present(struct db *db, const char *path)
{
    sqlite3_str *text = sqlite3_str_new(NULL);
    for (; *path; path++)
        sqlite3_str_appendf(text, "%%%02x", (unsigned char)*path);
    char *escaped = sqlite3_str_finish(text);
    int status = db_run(db, "ATTACH 'file:' || ? || '?mode=ro' AS present", db_text(escaped));
    sqlite3_free(escaped);
    return status;
}

static bool run_whole(struct db *db, const char *sql)
{
    return db_begin(db, DB_READ) == 0 && db_end(db, db_script(db, sql)) == 0;
}

static const char copy_tokens[] = "INSERT INTO main.token SELECT * FROM present.token;"
                                  "INSERT INTO main.browser SELECT * FROM present.browser";

/* The trail names sessions by their numbers, so those of lost sessions are not given out again. */
static const char merge_audit[] =
    "INSERT INTO main.audit SELECT NULL, t_us, who, role, action, params, outcome FROM present.audit"
    " WHERE t_us || action NOT IN (SELECT t_us || action FROM main.audit) ORDER BY id;"
    "INSERT INTO main.sqlite_sequence SELECT name, 0 FROM present.sqlite_sequence"
    " WHERE name NOT IN (SELECT name FROM main.sqlite_sequence);"
    "UPDATE main.sqlite_sequence AS own SET seq = other.seq FROM present.sqlite_sequence AS other"
    " WHERE other.name = own.name AND other.seq > own.seq";

static const char note_restoring[] =
    "INSERT INTO main.audit VALUES (NULL, CAST((julianday() - 2440587.5) * 86400e6 AS INTEGER), 'local',"
    " 'operator', 'storage.restore', json_object('tokens_kept', json(?), 'audit_kept', json(?)), 'ok')";

int carry_over(struct db *restored, const char *present_path, struct carried_over *carried)
{
    int status = db_script(restored, "DELETE FROM browser; DELETE FROM token");
    if (status < 0)
        return status;
    bool attached = attach_present(restored, present_path) == 0;
    carried->tokens = attached && run_whole(restored, copy_tokens);
    carried->audit = attached && run_whole(restored, merge_audit);
    return db_run(restored, note_restoring, db_text(carried->tokens ? "true" : "false"),
                  db_text(carried->audit ? "true" : "false"));
}
