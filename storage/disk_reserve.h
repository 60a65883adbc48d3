/* Imports and exports share the database's disk, and must never take the room that a recording needs. */
#pragma once

#include <math.h>
#include <sys/statvfs.h>

#define DISK_RESERVE_BYTES 256e6 /* or a twentieth of a smaller disk */

/* The free bytes beyond the reserve on the disk of this file; below 0 once that is eaten into. */
static inline double disk_spare_bytes(int fd)
{
    struct statvfs disk;
    if (fstatvfs(fd, &disk) < 0)
        return INFINITY;
    double block = (double)disk.f_frsize;
    return (double)disk.f_bavail * block - fmin(DISK_RESERVE_BYTES, (double)disk.f_blocks * block / 20);
}
