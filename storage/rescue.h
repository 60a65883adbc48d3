/* Notices that the database's files were deleted, moved or replaced, and saves all that the open ones hold
 * under the database's name again. It works on the writer's thread, with the writer's connection. */
#pragma once

#include "storage/file.h"
#include "storage/file_watch.h"

enum db_loss {
    DB_LOSS_NONE,
    DB_LOSS_NAME,     /* a name no longer leads to our file. Writes go on into it, until it is saved */
    DB_LOSS_CONTENTS, /* a file was overwritten or cut where it lies. Nothing may be written any more */
};

struct rescue_status {
    enum db_loss loss;
    unsigned count; /* of the rescues that succeeded */
    /* What was lost and what is being done, or after a rescue what was done. */
    char message[PROBLEM_MESSAGE_SIZE];
};

struct rescue {
    /* Set by the owner. Between the two calls, the process must have no other connection to the database. */
    struct db_file *file;
    void (*close_others)(struct rescue *rescue);
    void (*open_others)(struct rescue *rescue);

    /* Private. */
    struct file_watch watch;
    struct rescue_status status;
    const char *cause; /* of the loss, in words */
    int64_t due_ms;    /* of the next attempt; 0 for none */
};

/* `db` is open on `path`. */
void rescue_init(struct rescue *rescue, struct db *db, const char *path);
/* Looks at the files, and acts when that is due. `db` may be opened anew, or after a failure be closed.
 * Returns when to call again at the latest, as monotonic_ms(), or INT64_MAX. */
int64_t rescue_step(struct rescue *rescue, struct db *db);
/* Before `db` is closed: acts at once. If that fails, tries a copy under another name. */
void rescue_finish(struct rescue *rescue, struct db *db);
/* After every connection is closed. */
void rescue_free(struct rescue *rescue);

/* 0, or the error for a write that must not be tried. */
int rescue_check_writable(const struct rescue *rescue, struct db *db);
