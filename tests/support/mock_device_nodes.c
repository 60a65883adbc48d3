/* Preloaded before umockdev's library, this steers around two of its faults with links under /dev. */
#include <dlfcn.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static const char devices[] = "/dev/";

/* The name under which a program that was built with _FORTIFY_SOURCE, as Debian's are, calls realpath(). */
char *checked_realpath(const char *path, char *resolved, size_t size) __asm__("__realpath_chk");

/* An emulated serial port resolves to itself, as a real one does. umockdev keeps it as a link to a
 * pseudo-terminal outside its test bed, and its realpath() overruns the stack on such a link (version 0.19).
 * libserialport 0.1.2 resolves the name of every port. */
char *checked_realpath(const char *path, char *resolved, size_t size)
{
    static const char emulated[] = "/dev/ttyUSB";
    if (strncmp(path, emulated, strlen(emulated)) != 0) {
        __typeof__(&checked_realpath) next = dlsym(RTLD_NEXT, "__realpath_chk");
        return next(path, resolved, size);
    }

    snprintf(resolved, size, "%s", path);
    return resolved;
}

int link_status(const char *path, struct stat *status) __asm__("lstat64");

/* umockdev's lstat() reads a link through a name that another thread may have overwritten, and then aborts
 * (version 0.17). It leaves alone a path that already lies in the test bed. */
int link_status(const char *path, struct stat *status)
{
    __typeof__(&link_status) next = dlsym(RTLD_NEXT, "lstat64");
    char in_test_bed[PATH_MAX];
    char target[PATH_MAX] = "";
    snprintf(in_test_bed, sizeof in_test_bed, "%s%s", getenv("UMOCKDEV_DIR"), path);
    if (strncmp(path, devices, strlen(devices)) != 0 || readlink(in_test_bed, target, sizeof target - 1) < 0)
        return next(path, status);

    bool is_emulated_port = strncmp(target, devices, strlen(devices)) == 0;
    return is_emulated_port ? stat(path, status) : next(in_test_bed, status);
}
