#include "storage/erase.h"

#include <errno.h>

#include "storage/subjects.h"

int session_erase_begin(struct db *db, int64_t id)
{
    return db_change(db, "UPDATE session SET state = 'erasing' WHERE id = ?", db_int(id));
}

int session_erase_abandoned(struct db *db)
{
    return db_run(db, "UPDATE session SET state = 'erasing' WHERE state = 'importing'");
}

/* Deletes some of the session's blocks, or once those are gone, the session with all else that it has. */
static int erase_some(struct db *db, int64_t id)
{
    /* Eight blocks are a few megabytes at most. */
    int status = db_change(db,
                           "DELETE FROM block WHERE id IN (SELECT block.id FROM stream"
                           " JOIN block ON stream_id = stream.id WHERE session_id = ? LIMIT 8)",
                           db_int(id));
    if (status != -ENOENT)
        return status;

    int64_t subject_id = 0;
    status = db_get_int(db, &subject_id, "DELETE FROM session WHERE id = ? RETURNING subject_id", db_int(id));
    if (status < 0)
        return status;
    return subject_drop_if_unused(db, subject_id);
}

int session_erase_step(struct db *db, bool *done)
{
    int status = db_begin(db, DB_WRITE);
    if (status < 0)
        return status;

    int64_t id = 0;
    status = db_get_int(db, &id, "SELECT id FROM session WHERE state = 'erasing'");
    *done = status == -ENOENT;
    if (*done)
        return db_end(db, 0);

    if (status == 0)
        status = erase_some(db, id);
    /* This gives up to 1024 pages, or 4 MiB, back to the file system: more than a step's blocks held. */
    if (status == 0)
        status = db_script(db, "PRAGMA incremental_vacuum(1024)");
    return db_end(db, status);
}

int session_erase(struct db *db, int64_t id)
{
    int status = session_erase_begin(db, id);

    bool done = false;
    while (status == 0 && !done)
        status = session_erase_step(db, &done);
    return status;
}
