#include "storage/wal.h"

#include <sqlite3.h>

enum { CHECKPOINT_PAGES = 1000, RESET_PAGES = 2000, READER_PATIENCE_MS = 100 };

static int on_commit(void *context, sqlite3 *sqlite, const char *name, int pages)
{
    (void)sqlite, (void)name;
    struct wal *wal = context;
    if (pages < wal->pages)
        wal->reset_pages = RESET_PAGES;
    wal->pages = pages;
    return SQLITE_OK;
}

void wal_init(struct wal *wal, struct db *db)
{
    *wal = (struct wal){.db = db, .reset_pages = RESET_PAGES};
    sqlite3_wal_hook(db->sqlite, on_commit, wal);
}

static bool checkpoint(struct wal *wal, int mode)
{
    int patience_ms = wal->db->patience_ms;
    wal->db->patience_ms = READER_PATIENCE_MS;
    int code = sqlite3_wal_checkpoint_v2(wal->db->sqlite, NULL, mode, NULL, NULL);
    wal->db->patience_ms = patience_ms;
    return code == SQLITE_OK;
}

void wal_checkpoint(struct wal *wal, bool urgent)
{
    if (wal->pages >= wal->reset_pages) {
        /* A reader that stays, such as a backup, must not cost every commit a wait. */
        if (!checkpoint(wal, SQLITE_CHECKPOINT_RESTART))
            wal->reset_pages = wal->pages + CHECKPOINT_PAGES;
    } else if (urgent || wal->pages >= CHECKPOINT_PAGES) {
        checkpoint(wal, SQLITE_CHECKPOINT_PASSIVE);
    }
}

bool wal_truncate(struct wal *wal)
{
    return checkpoint(wal, SQLITE_CHECKPOINT_TRUNCATE);
}
