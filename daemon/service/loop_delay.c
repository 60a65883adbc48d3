/* Two things are measured. The time that a turn of the loop spends outside its wait shows any slow callback
 * in full. A timer's lateness also shows a process that was stopped or swapped out while it waited. */
#include "daemon/service/loop_delay.h"

#include <sys/param.h>

#include "base/memory.h"
#include "daemon/devices/driver.h"
#include "daemon/support/handle.h"
#include "protocol/time_units.h"

struct loop_delay {
    const struct hub *hub;
    uv_prepare_t turn;
    uv_timer_t timer;
    uint64_t busy_ns; /* the clock less all waiting, at the last turn; 0 before the first */
    uint64_t due_ms;
    uint64_t longest_us;
};

static void on_timer(uv_timer_t *timer)
{
    struct loop_delay *delay = timer->data;
    uint64_t late_us = (uv_now(timer->loop) - delay->due_ms) * US_PER_MS;
    delay->longest_us = MAX(delay->longest_us, late_us);
}

static void on_turn(uv_prepare_t *turn)
{
    struct loop_delay *delay = turn->data;
    uint64_t busy_ns = uv_hrtime() - uv_metrics_idle_time(turn->loop);
    if (delay->busy_ns != 0)
        delay->longest_us = MAX(delay->longest_us, (busy_ns - delay->busy_ns) / NS_PER_US);
    delay->busy_ns = busy_ns;

    /* The timer falls together with the devices' ticks, and a daemon without devices sleeps. */
    if (TAILQ_EMPTY(&delay->hub->devices) || uv_is_active((uv_handle_t *)&delay->timer))
        return;
    uint64_t now_ms = uv_now(turn->loop);
    uint64_t wait_ms = DRIVER_TICK_MS - now_ms % DRIVER_TICK_MS;
    delay->due_ms = now_ms + wait_ms;
    uv_timer_start(&delay->timer, on_timer, wait_ms, 0);
}

struct loop_delay *loop_delay_start(uv_loop_t *loop, const struct hub *hub)
{
    struct loop_delay *delay = NEW(struct loop_delay);
    delay->hub = hub;
    uv_loop_configure(loop, UV_METRICS_IDLE_TIME);

    uv_timer_init(loop, &delay->timer);
    delay->timer.data = delay;
    uv_prepare_init(loop, &delay->turn);
    delay->turn.data = delay;
    uv_prepare_start(&delay->turn, on_turn);
    return delay;
}

static void on_timer_closed(uv_handle_t *timer)
{
    struct loop_delay *delay = timer->data;
    uv_close((uv_handle_t *)&delay->turn, free_handle_data);
}

void loop_delay_stop(struct loop_delay *delay)
{
    uv_prepare_stop(&delay->turn);
    uv_close((uv_handle_t *)&delay->timer, on_timer_closed);
}

double loop_delay_longest_s(const struct loop_delay *delay)
{
    return (double)delay->longest_us / US_PER_S;
}
