/* Reads ahead on a port that delivers as fast as it is read, as when a program writes a file into a terminal.
 * The kernel hands over a terminal's bytes 4 KB at a time, and each piece costs a wait. So a job does the
 * reading, while the loop decodes what came before. */
#pragma once

#include <stdbool.h>
#include <uv.h>

struct flood;

struct flood_listener {
    void *context;
    void (*received)(void *context, const uint8_t *bytes, size_t size);
    /* The port has run dry or failed and all was delivered, or flood_stop() was called. The flood is freed,
     * and the descriptor is the listener's again, whose own next read shows a failure. */
    void (*ended)(void *context);
};

/* `fd` does not block. */
struct flood *flood_start(uv_loop_t *loop, int fd, struct flood_listener listener);
/* Delivers the port's next bytes, if it has any. Each turn of the loop does that too, unless paused. */
void flood_deliver(struct flood *flood);
void flood_pause(struct flood *flood, bool paused);
/* Discards what was read ahead. */
void flood_stop(struct flood *flood);
