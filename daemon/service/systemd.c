#include <systemd/sd-daemon.h>

#include "base/memory.h"
#include "daemon/service/parts.h"
#include "daemon/support/handle.h"

enum { FEEDS_PER_LIMIT = 3 };

/* The loop itself feeds the watchdog, so a loop that hangs gets the daemon restarted. */
static void feed_watchdog(uv_timer_t *timer)
{
    (void)timer;
    sd_notify(0, "WATCHDOG=1");
}

static bool start(struct daemon *daemon, void **self, struct problem *problem)
{
    uv_timer_t *timer = NEW(uv_timer_t);
    *self = timer;
    uint64_t limit_us;
    (void)problem;
    uv_timer_init(daemon->loop, timer);
    timer->data = timer;
    if (sd_watchdog_enabled(0, &limit_us) > 0) {
        uint64_t period_ms = limit_us / (FEEDS_PER_LIMIT * US_PER_MS) + 1;
        uv_timer_start(timer, feed_watchdog, 0, period_ms);
    }
    sd_notify(0, "READY=1");
    return true;
}

static void stop(void *self)
{
    sd_notify(0, "STOPPING=1");
    uv_close(self, free_handle_data);
}

const struct part systemd_part = {.start = start, .stop = stop};
