/* Lines on standard input that change the running simulation, each answered by one on standard output. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

struct console {
    int fd; /* -1 once the input has ended, which is no reason to exit */
    size_t length;
    bool too_long;
    char line[1024];
};

/* Call when `fd` is readable. */
void console_read(struct console *console);
