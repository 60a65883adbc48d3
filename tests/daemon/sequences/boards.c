/* The two boards, and the ports that the daemon's connections open to them. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "daemon/devices/driver.h"
#include "daemon/ports/transport.h"
#include "tests/daemon/sequences/world.h"

const char *const board_names[BOARDS] = {"finger", "laser"};

/* The oximeter and the laser board's checks both come twice a second. */
enum { HALF_SECOND_US = US_PER_S / 2 };

static struct transport *ports[BOARDS];
static bool is_open[BOARDS];

bool board_is_reachable(enum board board)
{
    return !world->cables[board].is_unplugged && !world->cables[board].is_cut;
}

static void append(uint8_t *line, size_t *used, const void *bytes, size_t size)
{
    if (*used + size > CABLE_BYTES)
        return;
    memcpy(line + *used, bytes, size);
    *used += size;
}

static void send_to_host(enum board board, const void *bytes, size_t size)
{
    struct cable *cable = &world->cables[board];
    if (ports[board] && is_open[board] && board_is_reachable(board))
        append(cable->to_host, &cable->to_host_size, bytes, size);
}

static float signed_by_patient(int value)
{
    return (float)value + (float)world->patient / 100;
}

/* The oximeter. It has a driver of its own here, whose two frames a second keep a sequence short. */

struct oximeter_frame {
    int64_t board_us;
    float spo2_pct;
    bool has_sample, is_off;
};

static void oximeter_tick(void)
{
    const struct oximeter *oximeter = &world->oximeter;
    struct oximeter_frame frame = {
        .board_us = world->now_us - world->start_us,
        .spo2_pct = oximeter->spo2_pct && !oximeter->is_off ? signed_by_patient(oximeter->spo2_pct) : NAN,
        .has_sample = !oximeter->is_hung,
        .is_off = oximeter->is_off,
    };
    if (world->now_us % HALF_SECOND_US == 0)
        send_to_host(FINGER, &frame, sizeof frame);
}

static void init_oximeter(struct device *device)
{
    static const struct stream_desc vitals = {
        .name = "vitals",
        .rate_hz = 2,
        .channel_count = 2,
        .channels = {{"pulse_bpm", "bpm", CHANNEL_F32}, {"spo2_pct", "%", CHANNEL_F32}},
    };
    device_declare(device, &vitals);
}

static void receive_oximeter(struct device *device, const uint8_t *bytes, size_t size)
{
    int64_t *last_sample_us = device_state(device);
    struct oximeter_frame frame;
    for (size_t at = 0; at < size; at += sizeof frame) {
        memcpy(&frame, bytes + at, sizeof frame);
        device_note_frame(device);
        device_warn(device, "sensor_off", frame.is_off, "the sensor is off");
        if (frame.board_us - *last_sample_us > HALF_SECOND_US && frame.has_sample)
            device_lose_samples(device, "samples_lost");
        device_clock_set(device, frame.board_us);
        if (frame.has_sample) {
            device_emit(device, "vitals", (double[]){70, frame.spo2_pct});
            *last_sample_us = frame.board_us;
        }
        expect_oximeter_frame(frame.has_sample, isnan(frame.spo2_pct) ? 0 : (int)frame.spo2_pct,
                              frame.is_off);
    }
}

/* The laser Doppler board, by docs/boards/ldf.md, at the slowest rate that its driver takes. */

static void laser_send(struct ldf_frame frame)
{
    uint8_t bytes[LDF_MAX_FRAME_SIZE];
    send_to_host(LASER, bytes, ldf_encode(&frame, LDF_BIG_ENDIAN, bytes));
}

static void laser_send_status(void)
{
    laser_send((struct ldf_frame){.type = LDF_STATUS, .state = world->laser.state});
}

void laser_reset(void)
{
    struct laser_board *laser = &world->laser;
    laser->state = (struct ldf_state){.warm = {!laser->is_cold, !laser->is_cold}, .power_mw = {10, 5}};
    laser->is_greeted = false;
    laser->is_hung = false;
    laser->greeting_due_us = world->now_us;
}

static void laser_take_command(const struct ldf_state *command)
{
    struct laser_board *laser = &world->laser;
    struct ldf_state *state = &laser->state;
    bool was_stopped = state->action == LDF_STOP;
    bool may_run =
        !laser->is_cold && command->mode == state->mode && (command->action == LDF_PLAY || !was_stopped);

    state->accepted = command->action == LDF_STOP || may_run;
    if (state->accepted) {
        expect_laser_command(state->action, command->action);
        state->action = command->action;
        state->mode = command->mode;
        memcpy(state->power_mw, command->power_mw, sizeof state->power_mw);
    }
    if (was_stopped)
        laser->started_us = world->now_us;
    else if (state->action == LDF_STOP)
        laser->is_hung = false;
    laser_send_status();
}

static void laser_listen(void)
{
    struct laser_board *laser = &world->laser;
    struct cable *cable = &world->cables[LASER];
    const uint8_t *bytes = cable->to_board;

    for (struct ldf_frame frame; ldf_decode(&laser->decoder, &bytes, &cable->to_board_size, &frame);) {
        if (frame.type == LDF_ACK1 && !laser->is_greeted) {
            laser->is_greeted = true;
            laser->checked_us = world->now_us;
            laser_send((struct ldf_frame){.type = LDF_ACK2});
            laser_send_status();
        } else if (frame.type == LDF_CHECK) {
            laser->checked_us = world->now_us;
        } else if (frame.type == LDF_COMMAND && laser->is_greeted) {
            laser_take_command(&frame.state);
        }
    }
}

static void laser_measure(void)
{
    const struct laser_board *laser = &world->laser;
    uint32_t board_ms = (uint32_t)((world->now_us - laser->started_us) / US_PER_MS);
    float volts = signed_by_patient(1);
    if (laser->state.mode == LDF_MODE_OXIMETRY)
        laser_send((struct ldf_frame){.type = LDF_LIGHT, .light = {board_ms, volts, 1.25F}});
    else
        laser_send((struct ldf_frame){.type = LDF_FLOW,
                                      .flow = {board_ms, volts, 0.25F, 4 * signed_by_patient(400)}});
}

static void laser_tick(void)
{
    struct laser_board *laser = &world->laser;
    laser_listen();
    if (laser->is_greeted && world->now_us - laser->checked_us > LDF_BOARD_TIMEOUT_MS * US_PER_MS)
        laser_reset();

    bool warmth_changes = laser->state.warm[LDF_LASER_A] == laser->is_cold;
    laser->state.warm[LDF_LASER_A] = laser->state.warm[LDF_LASER_B] = !laser->is_cold;
    if (laser->is_cold)
        laser->state.action = LDF_STOP;

    if (!laser->is_greeted) {
        if (world->now_us >= laser->greeting_due_us) {
            laser->greeting_due_us = world->now_us + LDF_INIT_INTERVAL_MS * US_PER_MS;
            laser_send((struct ldf_frame){.type = LDF_INIT});
        }
        return;
    }
    if (warmth_changes)
        laser_send_status();
    if (world->now_us % HALF_SECOND_US == 0)
        laser_send((struct ldf_frame){.type = LDF_CHECK});
    if (laser->state.action == LDF_PLAY && !laser->is_hung)
        laser_measure();
}

void boards_begin(void)
{
    world->oximeter.spo2_pct = 97;
    ldf_decoder_init(&world->laser.decoder, LDF_BIG_ENDIAN);
    laser_reset();
    /* Its first greeting is to find the port open. */
    world->laser.greeting_due_us += HALF_SECOND_US;
}

void boards_tick(void)
{
    world->now_us += TICK_US;
    oximeter_tick();
    laser_tick();
}

/* The ports */

void boards_deliver(void)
{
    for (enum board board = FINGER; board < BOARDS; board++) {
        struct cable *cable = &world->cables[board];
        const struct transport *port = ports[board];
        size_t size = cable->to_host_size;
        cable->to_host_size = 0;
        if (!port)
            continue;

        if (cable->is_unplugged) {
            port->listener.failed(port->listener.context, &(struct problem){.reason = "port_missing"});
        } else if (!is_open[board]) {
            is_open[board] = true;
            port->listener.opened(port->listener.context);
        } else if (size > 0) {
            port->listener.received(port->listener.context, cable->to_host, size);
        }
    }
}

void boards_close_ports(void)
{
    for (enum board board = FINGER; board < BOARDS; board++)
        world->cables[board].to_host_size = 0;
}

static void send_to_board(struct transport *port, const void *bytes, size_t size)
{
    struct cable *cable = &world->cables[LASER];
    if (port == ports[LASER] && board_is_reachable(LASER))
        append(cable->to_board, &cable->to_board_size, bytes, size);
}

static void close_port(struct transport *port, bool discard)
{
    (void)discard;
    ports[port == ports[LASER] ? LASER : FINGER] = NULL;
    free(port);
}

/* The linker puts these in the place of the daemon's own; see tests/daemon/meson.build. */
/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */
struct transport *__wrap_tcp_open(const struct transport_request *request);
const struct driver *__wrap_driver_find(const char *name);
const struct driver *__real_driver_find(const char *name);

/* No socket is involved. The port opens or fails with the next delivery. */
__attribute__((used)) struct transport *__wrap_tcp_open(const struct transport_request *request)
{
    enum board board = strcmp(request->address.text, board_names[LASER]) == 0 ? LASER : FINGER;
    ports[board] = NEW(struct transport);
    *ports[board] =
        (struct transport){.listener = request->listener, .send = send_to_board, .close = close_port};
    is_open[board] = false;
    return ports[board];
}

__attribute__((used)) const struct driver *__wrap_driver_find(const char *name)
{
    static const struct driver oximeter_driver = {
        .name = "played",
        .summary = "An oximeter",
        .line = {.baud = 9600},
        .has_counter = true,
        .state_size = sizeof(int64_t),
        .init = init_oximeter,
        .receive = receive_oximeter,
    };
    return strcmp(name, oximeter_driver.name) == 0 ? &oximeter_driver : __real_driver_find(name);
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */
