/* Imports, exports and backups share the database's disk, and must never take the room that a recording
 * needs. */
#pragma once

#include <sys/statvfs.h>

double disk_reserve_bytes(const struct statvfs *disk);
/* The free bytes beyond the reserve on the disk of this file: below 0 once less than the reserve is free,
 * and infinite where the disk cannot be asked. */
double disk_spare_bytes(int fd);
