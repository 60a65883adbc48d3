/* Ownership of the database's file. The owner (the daemon, or a restore) locks it against a second one,
 * creates it with a private mode, and brings an older format up to date. Connections are storage/db.h. */
#pragma once

#include "storage/paths.h"

struct db_file {
    int lock_fd;
    char lock_path[SUFFIXED_PATH_SIZE];
    struct problem problem; /* after a failure: the cause and the remedy */
    /* If the file was of an older format: where a copy of that lies, or else why none could be made. */
    char older_copy[SUFFIXED_PATH_SIZE];
    struct problem older_copy_problem;
};

/* -EBUSY if another process owns the file. A file that is damaged or not ours (-EBADMSG), or of a newer
 * format (-EPROTO), is left untouched. A failed open needs no close. */
int db_file_open(struct db_file *file, const char *path);
/* Takes the lock alone, and does not look at the file. */
int db_file_lock(struct db_file *file, const char *path);
/* False once the lock's file was deleted or moved, which would let a second owner in. */
bool db_file_has_lock(const struct db_file *file);
/* Takes the lock anew if need be. After a failure the old one stays. */
int db_file_renew_lock(struct db_file *file);
void db_file_close(struct db_file *file);
