#include "daemon/daemon.h"

#include <libgen.h>
#include <stdio.h>
#include <unistd.h>

void daemon_find_companion(const char *name, const char *installed_dir, char *path, size_t size)
{
    char self[PATH_MAX];
    size_t self_size = sizeof self;
    if (uv_exepath(self, &self_size) == 0) {
        snprintf(path, size, "%s/%s", dirname(self), name);
        if (access(path, F_OK) == 0)
            return;
    }
    snprintf(path, size, "%s/%s", installed_dir, name);
}
