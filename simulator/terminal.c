#include "simulator/terminal.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <termios.h>
#include <unistd.h>

/* Empties the host's side and closes it again, after which our side reports a hang-up until a host comes. */
static int clear_host_side(const struct terminal *terminal)
{
    int fd = open(terminal->path, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0)
        return -errno;
    tcflush(fd, TCIFLUSH);
    close(fd);
    return 0;
}

static int prepare(struct terminal *terminal)
{
    struct termios settings;
    if (grantpt(terminal->fd) || unlockpt(terminal->fd) ||
        ptsname_r(terminal->fd, terminal->path, sizeof terminal->path) || tcgetattr(terminal->fd, &settings))
        return -errno;
    cfmakeraw(&settings);
    return tcsetattr(terminal->fd, TCSANOW, &settings) ? -errno : clear_host_side(terminal);
}

/* By renaming, so that a host never finds the link missing or half made. */
static int make_link(const struct terminal *terminal)
{
    struct stat existing;
    char temporary[PATH_MAX];
    if (lstat(terminal->link, &existing) == 0 && !S_ISLNK(existing.st_mode))
        return -EEXIST;
    if (snprintf(temporary, sizeof temporary, "%s.%d", terminal->link, getpid()) >= (int)sizeof temporary)
        return -ENAMETOOLONG;
    if (symlink(terminal->path, temporary))
        return -errno;
    if (rename(temporary, terminal->link) == 0)
        return 0;
    int error = -errno;
    unlink(temporary);
    return error;
}

/* Leaves a link alone that another simulator has taken over. */
static void remove_link(const struct terminal *terminal)
{
    char target[sizeof terminal->path] = "";
    if (readlink(terminal->link, target, sizeof target - 1) > 0 && strcmp(target, terminal->path) == 0)
        unlink(terminal->link);
}

int terminal_open(struct terminal *terminal)
{
    terminal->fd = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (terminal->fd < 0)
        return -errno;
    int error = prepare(terminal);
    if (!error && terminal->link)
        error = make_link(terminal);
    if (error)
        terminal_close(terminal);
    return error;
}

void terminal_close(struct terminal *terminal)
{
    if (terminal->fd < 0)
        return;
    if (terminal->link)
        remove_link(terminal);
    close(terminal->fd);
    terminal->fd = -1;
    terminal->host_open = false;
    terminal->queued = terminal->received = 0;
}

static void host_left(struct terminal *terminal)
{
    terminal->host_open = false;
    terminal->queued = 0;
    /* A host's exclusive mode outlives it on a pseudo-terminal, and would lock out the next. */
    if (clear_host_side(terminal) == -EBUSY) {
        terminal_close(terminal);
        if (terminal_open(terminal))
            perror("perfusion-sim: cannot renew the terminal");
    }
}

void terminal_receive(struct terminal *terminal)
{
    size_t room = sizeof terminal->input - terminal->received;
    if (terminal->fd < 0 || room == 0)
        return;
    ssize_t size = read(terminal->fd, terminal->input + terminal->received, room);
    if (size > 0)
        terminal->received += (size_t)size;
    if (size > 0 || errno != EIO)
        terminal->host_open = true;
    else if (terminal->host_open)
        host_left(terminal);
}

void terminal_send(struct terminal *terminal)
{
    ssize_t size = terminal->queued ? write(terminal->fd, terminal->queue, terminal->queued) : 0;
    if (size <= 0)
        return;
    if (terminal->log_fd >= 0 && write(terminal->log_fd, terminal->queue, (size_t)size) != size) {
        fputs("perfusion-sim: cannot write the log, which ends here\n", stderr);
        terminal->log_fd = -1;
    }
    terminal->sent_bytes += (size_t)size;
    terminal->queued -= (size_t)size;
    memmove(terminal->queue, terminal->queue + size, terminal->queued);
}

struct pollfd terminal_pollfd(const struct terminal *terminal)
{
    bool has_room = terminal->received < sizeof terminal->input;
    return (struct pollfd){
        .fd = terminal->host_open && has_room ? terminal->fd : -1, /* a hang-up would wake us at once */
        .events = terminal->queued ? POLLIN | POLLOUT : POLLIN,
    };
}

size_t terminal_read(struct terminal *terminal, uint8_t *bytes, size_t capacity)
{
    size_t size = terminal->received < capacity ? terminal->received : capacity;
    if (size == 0)
        return 0;
    memcpy(bytes, terminal->input, size);
    terminal->received -= size;
    memmove(terminal->input, terminal->input + size, terminal->received);
    return size;
}

bool terminal_write(struct terminal *terminal, const uint8_t *bytes, size_t size)
{
    if (!terminal->host_open)
        return true;
    if (size > sizeof terminal->queue - terminal->queued)
        return false;
    memcpy(terminal->queue + terminal->queued, bytes, size);
    terminal->queued += size;
    return true;
}
