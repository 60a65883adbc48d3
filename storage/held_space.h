/* Deleting needs a little free space before it gives any back. So the database's owner holds some, as blocks
 * allocated to its lock file, and lets go of them for the moment of a deletion on a full disk. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Holds as much of the full amount as leaves `free_bytes` on the disk. */
void held_space_take(int fd, int64_t free_bytes);
void held_space_release(int fd);
/* Whether less than the full amount is free on the file's disk. */
bool held_space_is_needed(int fd);
