#include "storage/disk_reserve.h"

#include <math.h>

/* The reserve is 256 MB, or a twentieth of the disk where that is less. Both figures are a choice, which
 * docs/export.md states for users. */
static const double RESERVE_BYTES = 256e6;
static const double SMALL_DISK_PARTS = 20;

double disk_reserve_bytes(const struct statvfs *disk)
{
    double total_bytes = (double)disk->f_blocks * (double)disk->f_frsize;
    return fmin(RESERVE_BYTES, total_bytes / SMALL_DISK_PARTS);
}

double disk_spare_bytes(int fd)
{
    struct statvfs disk;
    if (fstatvfs(fd, &disk) < 0)
        return INFINITY;

    double free_bytes = (double)disk.f_bavail * (double)disk.f_frsize;
    return free_bytes - disk_reserve_bytes(&disk);
}
