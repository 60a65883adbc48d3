/* Keeps the write-ahead log short, on the writer's connection. SQLite's own checkpoints never wait, so
 * readers that merely overlap each other would let it grow without end. */
#pragma once

#include "storage/db.h"

struct wal {
    struct db *db;
    int pages;         /* after the last commit */
    int restart_pages; /* the length at which readers are next waited for */
};

void wal_init(struct wal *wal, struct db *db);
/* Call between transactions. With `urgent` even a short log is copied, so that its space is used again. */
void wal_checkpoint(struct wal *wal, bool urgent);
/* Cuts the log to nothing. False if a reader or the disk prevents that for now. */
bool wal_empty(struct db *db);
