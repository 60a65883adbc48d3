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

/* Names the host's side, and makes the line pass every byte unchanged. */
static int prepare_host_side(struct terminal *terminal)
{
    if (grantpt(terminal->fd) != 0)
        return -errno;
    if (unlockpt(terminal->fd) != 0)
        return -errno;
    if (ptsname_r(terminal->fd, terminal->path, sizeof terminal->path) != 0)
        return -errno;

    struct termios settings;
    if (tcgetattr(terminal->fd, &settings) != 0)
        return -errno;
    cfmakeraw(&settings);
    if (tcsetattr(terminal->fd, TCSANOW, &settings) != 0)
        return -errno;

    return clear_host_side(terminal);
}

/* The link is put in place by renaming, so that a host never finds it missing or half made. */
static int make_link(const struct terminal *terminal)
{
    struct stat existing;
    if (lstat(terminal->link, &existing) == 0 && !S_ISLNK(existing.st_mode))
        return -EEXIST;

    char temporary[PATH_MAX];
    int length = snprintf(temporary, sizeof temporary, "%s.%d", terminal->link, getpid());
    if (length >= (int)sizeof temporary)
        return -ENAMETOOLONG;

    if (symlink(terminal->path, temporary) != 0)
        return -errno;
    if (rename(temporary, terminal->link) != 0) {
        int error = -errno;
        unlink(temporary);
        return error;
    }
    return 0;
}

/* Leaves a link alone that another simulator has taken over. */
static void remove_link(const struct terminal *terminal)
{
    char target[sizeof terminal->path] = "";
    ssize_t length = readlink(terminal->link, target, sizeof target - 1);
    if (length > 0 && strcmp(target, terminal->path) == 0)
        unlink(terminal->link);
}

int terminal_open(struct terminal *terminal)
{
    terminal->fd = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (terminal->fd < 0)
        return -errno;

    int error = prepare_host_side(terminal);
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
    terminal->queued = 0;
    terminal->received = 0;
}

static void on_host_closed(struct terminal *terminal)
{
    terminal->host_open = false;
    terminal->queued = 0;

    int error = clear_host_side(terminal);
    if (error != -EBUSY)
        return;

    /* A host's exclusive mode outlives it on a pseudo-terminal, and would lock out the next. */
    terminal_close(terminal);
    if (terminal_open(terminal) != 0)
        perror("perfusion-sim: cannot renew the terminal");
}

void terminal_receive(struct terminal *terminal)
{
    size_t room = sizeof terminal->input - terminal->received;
    if (terminal->fd < 0 || room == 0)
        return;

    ssize_t size = read(terminal->fd, terminal->input + terminal->received, room);
    if (size > 0)
        terminal->received += (size_t)size;

    /* Reading fails with EIO for as long as nobody has the host's side open. */
    bool has_host = size > 0 || errno != EIO;
    if (has_host)
        terminal->host_open = true;
    else if (terminal->host_open)
        on_host_closed(terminal);
}

static void log_sent_bytes(struct terminal *terminal, ssize_t size)
{
    if (terminal->log_fd < 0)
        return;

    if (write(terminal->log_fd, terminal->queue, (size_t)size) != size) {
        fputs("perfusion-sim: cannot write the log, which ends here\n", stderr);
        terminal->log_fd = -1;
    }
}

void terminal_send(struct terminal *terminal)
{
    if (terminal->queued == 0)
        return;

    ssize_t size = write(terminal->fd, terminal->queue, terminal->queued);
    if (size <= 0)
        return;
    log_sent_bytes(terminal, size);

    terminal->sent_bytes += (size_t)size;
    terminal->queued -= (size_t)size;
    memmove(terminal->queue, terminal->queue + size, terminal->queued);
}

struct pollfd terminal_pollfd(const struct terminal *terminal)
{
    struct pollfd watched = {.fd = -1, .events = POLLIN};

    /* A hang-up, or input that there is no room for, would end every wait at once. */
    bool has_room = terminal->received < sizeof terminal->input;
    if (terminal->host_open && has_room)
        watched.fd = terminal->fd;
    if (terminal->queued > 0)
        watched.events |= POLLOUT;
    return watched;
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
