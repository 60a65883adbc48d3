/* A capture as a transport: what the board sent arrives again at its own pace, and commands go nowhere. */
#include <errno.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>

#include "base/memory.h"
#include "daemon/ports/capture_format.h"
#include "daemon/ports/transport.h"
#include "daemon/support/handle.h"
#include "protocol/time_units.h"

/* libuv 1.44 runs a timer that is restarted with no delay again before it polls anything. So after this many
 * records the replay waits for a millisecond, which lets the rest of the loop run. */
enum { RECORDS_PER_TURN = 256 };

struct replay {
    struct transport transport;
    FILE *file;
    unsigned line;
    unsigned records_played;
    struct capture_record next;
    uv_timer_t timer;
    int64_t start_ms; /* the loop's time at the capture's zero */
};

/* `status` is capture_read()'s. */
static void end_replay(struct replay *replay, int status)
{
    struct problem problem;
    if (status < 0)
        problem_set(&problem, "replay_ended", "line %u of the capture is not \"SECONDS < HEX\"",
                    replay->line);
    else
        problem_set(&problem, "replay_ended", "the capture has been played to its end");
    replay->transport.listener.failed(replay->transport.listener.context, &problem);
}

static void deliver(const struct transport_listener *listener, const struct capture_record *record)
{
    switch (record->mark) {
    case CAPTURE_RECEIVED:
        listener->received(listener->context, record->bytes, record->size);
        break;
    case CAPTURE_OPENED:
    case CAPTURE_OPENED_PACKETS:
        listener->opened(listener->context);
        break;
    case CAPTURE_SENT:
        break;
    }
}

static void play_next(uv_timer_t *timer)
{
    struct replay *replay = timer->data;
    deliver(&replay->transport.listener, &replay->next);
    replay->records_played++;

    int status = capture_read(replay->file, &replay->next, &replay->line);
    if (status <= 0) {
        end_replay(replay, status);
        return;
    }

    int64_t due_ms = replay->start_ms + replay->next.t_us / US_PER_MS;
    int64_t wait_ms = due_ms - (int64_t)uv_now(timer->loop);
    int64_t least_ms = replay->records_played % RECORDS_PER_TURN == 0 ? 1 : 0;
    uv_timer_start(timer, play_next, (uint64_t)MAX(wait_ms, least_ms), 0);
}

static void send_nowhere(struct transport *transport, const void *bytes, size_t size)
{
    (void)transport;
    (void)bytes;
    (void)size;
}

static void close_replay(struct transport *transport, bool discard)
{
    struct replay *replay = (struct replay *)transport;
    (void)discard;
    fclose(replay->file);
    uv_close((uv_handle_t *)&replay->timer, free_handle_data);
}

/* Anything but a regular file could block the loop. Returns NULL with errno. */
static FILE *open_regular_file(const char *path)
{
    struct stat status;
    if (stat(path, &status) != 0)
        return NULL;
    if (!S_ISREG(status.st_mode)) {
        errno = EINVAL;
        return NULL;
    }
    return fopen(path, "re");
}

struct transport *replay_open(const struct transport_request *request, struct problem *problem)
{
    const char *path = request->address.text;
    FILE *file = open_regular_file(path);
    if (!file) {
        problem_set(problem, "port_missing", "the capture %s cannot be read: %s", path, strerror(errno));
        return NULL;
    }

    struct replay *replay = NEW(struct replay);
    replay->file = file;
    uv_timer_init(request->loop, &replay->timer);
    replay->timer.data = replay;
    if (capture_read(file, &replay->next, &replay->line) <= 0) {
        problem_set(problem, "replay_ended", "%s is no capture: see its line %u", path, replay->line);
        close_replay(&replay->transport, true);
        return NULL;
    }

    replay->transport = (struct transport){
        .listener = request->listener,
        .ready = true,
        .send = send_nowhere,
        .close = close_replay,
        .has_packets = replay->next.mark == CAPTURE_OPENED_PACKETS,
    };
    replay->start_ms = (int64_t)uv_now(request->loop) - replay->next.t_us / US_PER_MS;
    uv_timer_start(&replay->timer, play_next, 0, 0);
    return &replay->transport;
}
