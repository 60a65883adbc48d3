/* Finds what is installed with the daemon. */
#pragma once

#include <stddef.h>

/* The path of a program or folder that ships with the daemon: beside its binary in a build folder,
 * else in `installed_dir`, also where the whole installation was moved. */
void companion_find(const char *name, const char *installed_dir, char *path, size_t size);
