/* Opens a terminal for our use alone, with a driver's line settings: through libserialport where it is a
 * serial port that the library knows, else through termios (pseudo-terminals, Bluetooth's rfcomm). */
#pragma once

#include <sys/types.h>

#include "base/problem.h"
#include "protocol/line.h"

struct tty {
    int fd;                 /* for reading and writing */
    int lock_fd;            /* holds the lock; the same as `fd` unless libserialport opened its own */
    struct sp_port *serial; /* NULL where termios did the work */
    dev_t number;
    ino_t inode;
};

/* Whether the path leads to a terminal that may be a board's. Looks without opening, since opening
 * some devices (a watchdog, a tape) already acts. */
bool tty_check(const char *path, struct problem *problem);

bool tty_open(struct tty *tty, const char *path, struct line_settings line, struct problem *problem);
/* Without `discard_output` it waits for the last few bytes, where the line lets them out. */
void tty_close(struct tty *tty, bool discard_output);
/* False once the path leads to another device. */
bool tty_is_at(const struct tty *tty, const char *path);
