/* The simulated board's serial port: a pseudo-terminal that hosts may open and close at will. */
#pragma once

#include <poll.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { TERMINAL_QUEUE_SIZE = 16384 };

struct terminal {
    const char *link; /* optional: a symbolic link to keep pointing at `path` */
    int log_fd;       /* gets every byte that went to a host; -1 for none */
    int fd;           /* the board's side; -1 while closed */
    char path[64];
    bool host_open;
    uint64_t sent_bytes;

    size_t queued; /* bytes in `queue`, on their way to the host */
    uint8_t queue[TERMINAL_QUEUE_SIZE];
    size_t received; /* bytes in `input`, which the firmware has not read yet */
    uint8_t input[1024];
};

/* Returns 0 or a negative errno; -EEXIST if `link` is something other than a symbolic link. */
int terminal_open(struct terminal *terminal);
void terminal_close(struct terminal *terminal);

/* Notices a host coming or going, and moves what bytes can be moved without waiting. */
void terminal_receive(struct terminal *terminal);
void terminal_send(struct terminal *terminal);

/* What to wait for before those calls are worth repeating. */
struct pollfd terminal_pollfd(const struct terminal *terminal);

size_t terminal_read(struct terminal *terminal, uint8_t *bytes, size_t capacity);

/* False if the queue is full. Without a host the bytes vanish, as on a wire. */
bool terminal_write(struct terminal *terminal, const uint8_t *bytes, size_t size);
