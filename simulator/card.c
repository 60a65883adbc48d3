#include "simulator/card.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "firmware/nirs/hal.h"

enum { MAX_FILES = 9999 }; /* a name has four digits */

static int folder_fd = -1; /* stays -1 without --card */
static int file_fd = -1;

bool card_insert(const char *folder)
{
    int status = mkdir(folder, 0777);
    if (status == 0 || errno == EEXIST)
        folder_fd = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);

    if (folder_fd < 0) {
        fprintf(stderr, "perfusion-sim: cannot use %s as the card's folder: %s\n", folder, strerror(errno));
        return false;
    }
    return true;
}

void card_abandon_file(void)
{
    if (file_fd >= 0)
        close(file_fd);
    file_fd = -1;
}

bool nirs_hal_log_open(void)
{
    if (folder_fd < 0)
        return false;

    for (int number = 1; number <= MAX_FILES; number++) {
        char name[sizeof "NIRS0000.txt"];
        snprintf(name, sizeof name, "NIRS%04d.txt", number);

        file_fd = openat(folder_fd, name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
        if (file_fd >= 0)
            return true;
        if (errno != EEXIST)
            return false;
    }
    return false;
}

bool nirs_hal_log_write(const uint8_t *bytes, size_t size)
{
    return write(file_fd, bytes, size) == (ssize_t)size;
}

void nirs_hal_log_close(void)
{
    card_abandon_file();
}
