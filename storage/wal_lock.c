#include "storage/wal_lock.h"

#include <pthread.h>
#include <sqlite3.h>
#include <stdbool.h>
#include <stddef.h>

/* Of the locks in FILE-shm, SQLite's file format makes the first the writer's and the second the
 * checkpointer's. */
enum { PAIRED_LOCKS = 2, PAIR_MASK = (1 << PAIRED_LOCKS) - 1 };
enum { TAKE = SQLITE_SHM_LOCK | SQLITE_SHM_EXCLUSIVE, RELEASE = SQLITE_SHM_UNLOCK | SQLITE_SHM_EXCLUSIVE };

/* It lies behind the system's own sqlite3_file, in the same allocation. */
struct paired_file {
    sqlite3_io_methods methods;
    const sqlite3_io_methods *system_methods;
    unsigned wanted; /* a bit for each of the two locks that SQLite has asked for */
};

static sqlite3_vfs *system_vfs;
static sqlite3_vfs paired_vfs;

static size_t system_file_size(void)
{
    size_t alignment = _Alignof(struct paired_file);
    return ((size_t)system_vfs->szOsFile + alignment - 1) / alignment * alignment;
}

static struct paired_file *paired_file_of(sqlite3_file *file)
{
    return (struct paired_file *)((char *)file + system_file_size());
}

/* Makes the pair of locks follow `wanted`: both are held while either is wanted. */
static int want_locks(sqlite3_file *file, unsigned wanted)
{
    struct paired_file *paired = paired_file_of(file);
    bool is_held = paired->wanted != 0;
    bool must_hold = wanted != 0;

    int code = SQLITE_OK;
    if (is_held != must_hold)
        code = paired->system_methods->xShmLock(file, 0, PAIRED_LOCKS, must_hold ? TAKE : RELEASE);
    if (code == SQLITE_OK)
        paired->wanted = wanted;
    return code;
}

static int lock_range(sqlite3_file *file, int first, int count, int flags)
{
    const struct paired_file *paired = paired_file_of(file);
    if (first >= PAIRED_LOCKS || !(flags & SQLITE_SHM_EXCLUSIVE))
        return paired->system_methods->xShmLock(file, first, count, flags);

    unsigned before = paired->wanted;
    unsigned named = (((1U << count) - 1) << first) & PAIR_MASK;
    int code = want_locks(file, flags == TAKE ? before | named : before & ~named);

    /* The recovery of a WAL names a range that goes on beyond the pair. */
    int further = first + count - PAIRED_LOCKS;
    if (code != SQLITE_OK || further <= 0)
        return code;
    code = paired->system_methods->xShmLock(file, PAIRED_LOCKS, further, flags);
    if (code != SQLITE_OK && flags == TAKE)
        want_locks(file, before);
    return code;
}

static int open_file(sqlite3_vfs *vfs, const char *name, sqlite3_file *file, int flags, int *opened_flags)
{
    (void)vfs;
    int code = system_vfs->xOpen(system_vfs, name, file, flags, opened_flags);
    if (code != SQLITE_OK || !(flags & SQLITE_OPEN_MAIN_DB))
        return code;

    struct paired_file *paired = paired_file_of(file);
    *paired = (struct paired_file){.methods = *file->pMethods, .system_methods = file->pMethods};
    paired->methods.xShmLock = lock_range;
    file->pMethods = &paired->methods;
    return SQLITE_OK;
}

static void register_vfs(void)
{
    system_vfs = sqlite3_vfs_find(NULL);
    paired_vfs = *system_vfs;
    paired_vfs.zName = "paired-wal-locks";
    paired_vfs.szOsFile = (int)(system_file_size() + sizeof(struct paired_file));
    paired_vfs.xOpen = open_file;
    sqlite3_vfs_register(&paired_vfs, false);
}

const char *wal_lock_vfs(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, register_vfs);
    return paired_vfs.zName;
}
