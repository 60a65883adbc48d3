#include "storage/held_space.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

/* A small step of storage/erase.c writes under 1 MB. A small disk gives an eighth of itself, which is a
 * choice. */
enum { FULL_AMOUNT_BYTES = 4 << 20, SMALL_DISK_PARTS = 8 };
/* The unit of st_blocks. */
enum { STAT_BLOCK_BYTES = 512 };

static int64_t full_amount(const struct statvfs *disk)
{
    int64_t total_bytes = (int64_t)(disk->f_blocks * disk->f_frsize);
    return MIN(FULL_AMOUNT_BYTES, total_bytes / SMALL_DISK_PARTS);
}

static int64_t available(const struct statvfs *disk)
{
    return (int64_t)(disk->f_bavail * disk->f_frsize);
}

void held_space_take(int fd, int64_t free_bytes)
{
    struct stat file;
    struct statvfs disk;
    if (fstat(fd, &file) < 0 || file.st_blocks * STAT_BLOCK_BYTES >= FULL_AMOUNT_BYTES)
        return;
    if (fstatvfs(fd, &disk) < 0)
        return;

    int64_t held = file.st_blocks * STAT_BLOCK_BYTES;
    int64_t wanted = MIN(full_amount(&disk), held + available(&disk) - free_bytes);
    if (wanted <= held)
        return;

    /* The file stays empty where the file system allows, so that a copy of the folder does not grow by it. */
    int cause = errno;
    if (fallocate(fd, FALLOC_FL_KEEP_SIZE, 0, wanted) < 0 && errno == EOPNOTSUPP)
        posix_fallocate(fd, 0, wanted);
    errno = cause; /* see fail_from_system() in storage/db.c */
}

void held_space_release(int fd)
{
    /* A journalling file system gives the blocks out again only once their release is on the disk. */
    if (ftruncate(fd, 0) == 0)
        fsync(fd);
}

bool held_space_is_needed(int fd)
{
    struct statvfs disk;
    return fstatvfs(fd, &disk) == 0 && available(&disk) < full_amount(&disk);
}
