#include "daemon/support/companion.h"

#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>
#include <uv.h>

/* "/share/perfusiond" of "/usr/local/share/perfusiond". */
static const char *below_prefix(const char *installed_dir)
{
    const char *last = strrchr(installed_dir, '/');
    const char *before = last ? memrchr(installed_dir, '/', (size_t)(last - installed_dir)) : NULL;
    return before ? before : installed_dir;
}

void companion_find(const char *name, const char *installed_dir, char *path, size_t size)
{
    char self[PATH_MAX];
    size_t self_size = sizeof self;
    if (uv_exepath(self, &self_size) == 0) {
        char *folder = dirname(self);
        snprintf(path, size, "%s/%s", folder, name);
        if (access(path, F_OK) == 0)
            return;
        snprintf(path, size, "%s%s/%s", dirname(folder), below_prefix(installed_dir), name);
        if (access(path, F_OK) == 0)
            return;
    }
    snprintf(path, size, "%s/%s", installed_dir, name);
}
