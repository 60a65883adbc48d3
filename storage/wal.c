#include "storage/wal.h"

#include <sqlite3.h>
#include <unistd.h>

#include "base/clock.h"

enum {
    /* From this length on, the log is copied into the database as far as readers allow. It is SQLite's own
     * default, and 4 MB in our pages of 4 KiB. */
    CHECKPOINT_PAGES = 1000,
    /* From twice that length on, the writer also waits for the readers, so that the log can start over. */
    RESTART_PAGES = 2 * CHECKPOINT_PAGES,
    /* It waits no longer than this, which is half of the time between two commits. */
    READER_TIMEOUT_MS = 100,
};

static int on_commit(void *context, sqlite3 *sqlite, const char *name, int pages)
{
    (void)sqlite;
    (void)name;
    struct wal *wal = context;

    bool has_started_over = pages < wal->pages;
    if (has_started_over)
        wal->restart_pages = RESTART_PAGES;
    wal->pages = pages;
    return SQLITE_OK;
}

void wal_init(struct wal *wal, struct db *db)
{
    *wal = (struct wal){.db = db, .restart_pages = RESTART_PAGES};
    /* The hook takes the place of SQLite's automatic checkpoints. */
    sqlite3_wal_hook(db->sqlite, on_commit, wal);
}

/* SQLite does not wait for the checkpointer's lock, which an import holds during each of its commits
 * (storage/wal_lock.h). It reports no length of the log when it could not get that lock. */
static int run_checkpoint(struct db *db, int mode)
{
    int64_t deadline_ms = monotonic_ms() + READER_TIMEOUT_MS;
    for (;;) {
        int pages = -1;
        int code = sqlite3_wal_checkpoint_v2(db->sqlite, NULL, mode, &pages, NULL);
        bool lacked_lock = code == SQLITE_BUSY && pages < 0;
        if (!lacked_lock || monotonic_ms() >= deadline_ms)
            return code;
        usleep(US_PER_MS);
    }
}

static bool checkpoint(struct db *db, int mode)
{
    int usual_timeout_ms = db->lock_timeout_ms;

    db->lock_timeout_ms = READER_TIMEOUT_MS;
    int code = run_checkpoint(db, mode);
    db->lock_timeout_ms = usual_timeout_ms;
    return code == SQLITE_OK;
}

void wal_checkpoint(struct wal *wal, bool urgent)
{
    if (wal->pages >= wal->restart_pages) {
        /* A reader that stays, such as a backup, must not cost every commit a wait. */
        if (!checkpoint(wal->db, SQLITE_CHECKPOINT_RESTART))
            wal->restart_pages = wal->pages + CHECKPOINT_PAGES;
    } else if (urgent || wal->pages >= CHECKPOINT_PAGES) {
        checkpoint(wal->db, SQLITE_CHECKPOINT_PASSIVE);
    }
}

bool wal_empty(struct db *db)
{
    return checkpoint(db, SQLITE_CHECKPOINT_TRUNCATE);
}
