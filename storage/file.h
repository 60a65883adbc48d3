/* Ownership of the database's file. The owner (the daemon, or a restore) locks it against a second one,
 * creates it with a private mode, and brings an older format up to date. Connections are storage/db.h. */
#pragma once

#include "storage/db.h"

struct db_file {
    int lock_fd;
    struct problem problem; /* after a failure: the cause and the remedy */
};

/* -EBUSY if another process owns the file. A file that is damaged or not ours (-EBADMSG), or of a newer
 * format (-EPROTO), is left untouched. A failed open needs no close. */
int db_file_open(struct db_file *file, const char *path);
/* Takes the lock alone, and does not look at the file. */
int db_file_lock(struct db_file *file, const char *path);
void db_file_close(struct db_file *file);
