/* The original laser Doppler firmware in a few lines, on the bench's clock: it answers only changes. */
#pragma once

#include "protocol/ldf.h"
#include "tests/daemon/bench_link.h"

enum { BOARD_STEP_MS = 10 };

static struct stand_in {
    struct ldf_state state;
    struct ldf_state reported; /* in its last status */
    struct ldf_decoder decoder;
    bool greeted, cut, ignores_commands;
    int init_in_ms, unchecked_ms, frame_every_ms, frames_to_lose;
    uint32_t counter_ms;
    unsigned plays, checks, commands;
    float volts_per_mw;
} board;

static inline void board_send(struct ldf_frame frame)
{
    uint8_t bytes[LDF_MAX_FRAME_SIZE];
    size_t size = ldf_encode(&frame, LDF_BIG_ENDIAN, bytes);
    if (!board.cut && bench.device->port.send)
        link_received(bench.device, bytes, size);
}

/* The flow is 400. */
static inline void board_send_flow(uint32_t counter_ms, float dc_v)
{
    struct ldf_flow flow = {.board_ms = counter_ms, .dc_v = dc_v, .volume = 0.25F, .speed_hz = 1600};
    board_send((struct ldf_frame){.type = LDF_FLOW, .flow = flow});
}

static inline void board_restart(void)
{
    board.state = (struct ldf_state){.warm = {board.state.warm[0], board.state.warm[1]}, .power_mw = {10, 5}};
    board.greeted = false;
    board.init_in_ms = 0;
}

static inline bool board_allows(const struct ldf_state *wanted)
{
    bool same_mode = wanted->mode == board.state.mode;
    if (wanted->action == LDF_STOP)
        return true;
    for (enum ldf_laser laser = LDF_LASER_A; laser <= LDF_LASER_B; laser++) {
        if (ldf_needs_laser(wanted, laser) && !board.state.warm[laser])
            return false;
    }
    return same_mode && (wanted->action == LDF_PLAY || board.state.action != LDF_STOP);
}

static inline void board_take_command(struct ldf_state wanted)
{
    board.commands++;
    board.state.accepted = board_allows(&wanted);
    if (wanted.reset)
        board_restart();
    if (wanted.reset || !board.state.accepted)
        return;
    if (wanted.action == LDF_PLAY && board.state.action == LDF_STOP) {
        board.counter_ms = 0;
        board.plays++;
    }
    wanted.accepted = true;
    memcpy(wanted.warm, board.state.warm, sizeof wanted.warm);
    board.state = wanted;
}

static inline void board_report_change(void)
{
    struct ldf_frame status = {.type = LDF_STATUS, .state = board.state};
    struct ldf_frame last_status = {.type = LDF_STATUS, .state = board.reported};
    uint8_t now[LDF_MAX_FRAME_SIZE];
    uint8_t before[LDF_MAX_FRAME_SIZE];
    size_t size = ldf_encode(&status, LDF_BIG_ENDIAN, now);
    ldf_encode(&last_status, LDF_BIG_ENDIAN, before);

    board.reported = board.state;
    if (board.greeted && memcmp(now, before, size) != 0)
        board_send(status);
}

static inline void board_take_frame(const struct ldf_frame *frame)
{
    if (frame->type == LDF_ACK1 && !board.greeted) {
        board.greeted = true;
        board.unchecked_ms = 0;
        board_send((struct ldf_frame){.type = LDF_ACK2});
        board.reported = board.state;
        board_send((struct ldf_frame){.type = LDF_STATUS, .state = board.state});
    } else if (frame->type == LDF_CHECK) {
        board.unchecked_ms = 0;
        board.checks++;
    } else if (frame->type == LDF_COMMAND && board.greeted && !board.ignores_commands) {
        board_take_command(frame->state);
        board_report_change();
    }
}

static inline void board_receive(void)
{
    uint8_t received[256];
    size_t size = board.cut ? 0 : bench.sent_size;
    assert_true(size <= sizeof received);
    const uint8_t *bytes = memcpy(received, bench.sent, size);
    bench.sent_size = 0;
    for (struct ldf_frame frame; ldf_decode(&board.decoder, &bytes, &size, &frame);)
        board_take_frame(&frame);
}

static inline void board_measure(void)
{
    if (board.state.action != LDF_PLAY || board.counter_ms % board.frame_every_ms != 0)
        return;
    if (board.frames_to_lose > 0) {
        board.frames_to_lose--;
        return;
    }

    float dc_v = board.volts_per_mw * (float)board.state.power_mw[LDF_LASER_A];
    if (board.state.mode == LDF_MODE_OXIMETRY)
        board_send((struct ldf_frame){.type = LDF_LIGHT, .light = {board.counter_ms, 2, 1.25F}});
    else
        board_send_flow(board.counter_ms, dc_v);
}

/* It resets when the host's checks stay away, sends its own, and greets until it is answered. */
static inline void board_tick_link(void)
{
    if (board.greeted) {
        board.unchecked_ms += BOARD_STEP_MS;
        if (board.unchecked_ms > LDF_BOARD_TIMEOUT_MS)
            board_restart();
    }

    bool is_check_due = bench.clocks.boot_us / US_PER_MS % LDF_CHECK_INTERVAL_MS < BOARD_STEP_MS;
    if (board.greeted && is_check_due)
        board_send((struct ldf_frame){.type = LDF_CHECK});

    if (!board.greeted) {
        board.init_in_ms -= BOARD_STEP_MS;
        if (board.init_in_ms <= 0) {
            board.init_in_ms = LDF_INIT_INTERVAL_MS;
            board_send((struct ldf_frame){.type = LDF_INIT});
        }
    }
}

static inline void run_ms(int ms)
{
    for (; ms > 0; ms -= BOARD_STEP_MS) {
        bench_wait(BOARD_STEP_MS * US_PER_MS);
        board_receive();
        board_report_change();
        board.counter_ms += BOARD_STEP_MS;
        board_measure();
        board_tick_link();
    }
}

static inline void start_board(bool warm)
{
    bench_start("ldf", NULL, "flow");
    board = (struct stand_in){.state.warm = {warm, warm}, .frame_every_ms = 20, .volts_per_mw = 0.15F};
    ldf_decoder_init(&board.decoder, LDF_BIG_ENDIAN);
    board_restart();
    run_ms(100);
    assert_int_equal(bench.device->link, LINK_CONNECTED);
}

/* The reason of the answer: "ok" for success. */
static inline const char *ask(const char *json)
{
    bench_control(json);
    for (int waited = 0; waited < 12000 && strcmp(bench.answer.reason, "pending") == 0;
         waited += BOARD_STEP_MS)
        run_ms(BOARD_STEP_MS);
    return bench.answer.reason;
}

static inline void start_playing(bool recording)
{
    start_board(true);
    device_set_recording(bench.device, recording);
    assert_string_equal(ask("{\"action\":\"play\"}"), "ok");
    run_ms(1000);
}

static inline void cut_link_ms(int ms)
{
    board.cut = true;
    run_ms(ms);
    board.cut = false;
}
