/* Keeps commits and checkpoints apart. SQLite before 3.51.3 can corrupt a database when one connection
 * commits while another starts a checkpoint (its "WAL-reset bug"), since it guards the two with different
 * locks. Through this VFS a connection always takes both locks together, so that neither can begin during the
 * other. That holds against other programs too, since they take the same two locks. */
#pragma once

/* The name for sqlite3_open_v2(). */
const char *wal_lock_vfs(void);
