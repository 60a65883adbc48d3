#include "daemon/ports/flood.h"

#include <pthread.h>
#include <stdatomic.h>
#include <sys/param.h>
#include <unistd.h>

#include "base/memory.h"
#include "daemon/ports/job.h"

enum {
    /* Half of it keeps the loop busy for longer than a job takes to get going. It is a power of two, so that
     * the counts of bytes may wrap. */
    RING_SIZE = 1 << 20,
    /* For one turn. The samples of this many bytes fit into what a congested client's queue has left. */
    DELIVERY_SIZE = 128 << 10,
};

struct flood {
    struct flood_listener listener;
    int fd;
    uv_idle_t turn;
    struct port_job job;
    bool has_job, is_paused, is_stopped;

    /* The loop reads too when the ring is empty. The lock keeps the two from mixing up the bytes' order. */
    pthread_mutex_t reading;
    atomic_bool is_dry; /* the last read brought nothing */
    atomic_size_t filled, taken;
    uint8_t ring[RING_SIZE];
};

static size_t waiting(const struct flood *flood)
{
    return flood->filled - flood->taken;
}

/* False if the ring is full, or the port is dry. */
static bool read_once(struct flood *flood)
{
    pthread_mutex_lock(&flood->reading);
    size_t place = flood->filled % RING_SIZE;
    size_t room = RING_SIZE - waiting(flood);
    ssize_t got = 0;
    if (room > 0) {
        got = read(flood->fd, flood->ring + place, MIN(room, RING_SIZE - place));
        flood->is_dry = got <= 0;
    }
    if (got > 0)
        flood->filled += (size_t)got;
    pthread_mutex_unlock(&flood->reading);
    return got > 0;
}

static void fill(struct port_job *job)
{
    while (read_once(job->data))
        continue;
}

static void on_closed(uv_handle_t *turn)
{
    struct flood *flood = turn->data;
    struct flood_listener listener = flood->listener;
    pthread_mutex_destroy(&flood->reading);
    free(flood);
    listener.ended(listener.context);
}

static void on_filled(struct port_job *job);
static void on_turn(uv_idle_t *turn);

/* Follows every change: ends the flood, or keeps the job and the turns going. */
static void update(struct flood *flood)
{
    if (uv_is_closing((uv_handle_t *)&flood->turn))
        return;

    if (!flood->has_job && flood->is_dry && waiting(flood) == 0)
        flood->is_stopped = true;
    if (flood->is_stopped || flood->is_paused)
        uv_idle_stop(&flood->turn);
    else
        uv_idle_start(&flood->turn, on_turn);

    if (flood->has_job)
        return;
    if (flood->is_stopped) {
        uv_close((uv_handle_t *)&flood->turn, on_closed);
    } else if (!flood->is_dry && waiting(flood) <= RING_SIZE / 2) {
        flood->has_job = true;
        port_job_start(flood->turn.loop, &flood->job, fill, on_filled);
    }
}

static void on_filled(struct port_job *job)
{
    struct flood *flood = job->data;
    flood->has_job = false;
    update(flood);
}

static void on_turn(uv_idle_t *turn)
{
    flood_deliver(turn->data);
}

struct flood *flood_start(uv_loop_t *loop, int fd, struct flood_listener listener)
{
    struct flood *flood = NEW(struct flood);
    flood->listener = listener;
    flood->fd = fd;
    flood->job.data = flood;
    pthread_mutex_init(&flood->reading, NULL);
    uv_idle_init(loop, &flood->turn);
    flood->turn.data = flood;
    update(flood);
    return flood;
}

void flood_deliver(struct flood *flood)
{
    if (flood->is_stopped)
        return;
    if (waiting(flood) == 0)
        read_once(flood);

    size_t place = flood->taken % RING_SIZE;
    size_t available = waiting(flood);
    size_t size = MIN(available, MIN(DELIVERY_SIZE, RING_SIZE - place));
    if (size > 0)
        flood->listener.received(flood->listener.context, flood->ring + place, size);
    flood->taken += size;
    update(flood);
}

void flood_pause(struct flood *flood, bool paused)
{
    flood->is_paused = paused;
    update(flood);
}

void flood_stop(struct flood *flood)
{
    flood->is_stopped = true;
    update(flood);
}
