/* What a restored database takes from the one that it replaces. Going back in time must not revive a revoked
 * token or erase the audit trail. */
#pragma once

#include "storage/db.h"

struct carried_over {
    bool tokens; /* if not, the restored database has no named token and no browser */
    bool audit;  /* if not, its trail ends on the backup's day */
};

/* `present_path` may be missing or damaged, and is only read. */
int carry_over(struct db *restored, const char *present_path, struct carried_over *carried);
