#include "protocol/ldf.h"

#include <math.h>
#include <string.h>

#include "protocol/bytes.h"

enum { FLAG_RESET = 0x80, FLAG_ACCEPTED = 0x01 };

/* Each mode has a nibble, and so has each laser. */
enum { MODE_SELECTED = 8, MODE_STOP = 4, MODE_PLAY = 2, MODE_PAUSE = 1 };
enum { LASER_MAIN = 8, LASER_WARM = 4 };

static const uint8_t action_bits[] = {
    [LDF_STOP] = MODE_STOP, [LDF_PLAY] = MODE_PLAY, [LDF_PAUSE] = MODE_PAUSE};

uint8_t ldf_max_power_mw(enum ldf_laser laser)
{
    return laser == LDF_LASER_A ? LDF_MAX_POWER_A_MW : LDF_MAX_POWER_B_MW;
}

bool ldf_needs_laser(const struct ldf_state *state, enum ldf_laser laser)
{
    return state->mode != LDF_MODE_FLOW || state->main_laser == laser;
}

size_t ldf_frame_size(uint8_t type)
{
    switch (type) {
    case LDF_INIT:
    case LDF_ACK1:
    case LDF_ACK2:
    case LDF_CHECK:
        return LDF_START_SIZE;
    case LDF_COMMAND:
    case LDF_STATUS:
        return 10;
    case LDF_FLOW:
        return 20;
    case LDF_LIGHT:
        return 16;
    default:
        return 0;
    }
}

static void put_u32(uint8_t *out, uint32_t value, enum ldf_byte_order order)
{
    for (int i = 0; i < 4; i++)
        out[order == LDF_BIG_ENDIAN ? 3 - i : i] = (uint8_t)(value >> (8 * i));
}

static uint32_t get_u32(const uint8_t *in, enum ldf_byte_order order)
{
    if (order == LDF_BIG_ENDIAN)
        return (uint32_t)in[0] << 24 | (uint32_t)in[1] << 16 | (uint32_t)in[2] << 8 | in[3];
    return (uint32_t)in[3] << 24 | (uint32_t)in[2] << 16 | (uint32_t)in[1] << 8 | in[0];
}

static void put_nibble(uint8_t *out, int index, unsigned bits)
{
    out[index / 2] |= (uint8_t)(index % 2 ? bits : bits << 4);
}

static unsigned get_nibble(const uint8_t *in, int index)
{
    return index % 2 ? in[index / 2] & 0x0FU : in[index / 2] >> 4;
}

static void put_state(uint8_t *out, const struct ldf_state *state)
{
    memset(out, 0, 6);
    out[0] = (state->reset ? FLAG_RESET : 0) | (state->accepted ? FLAG_ACCEPTED : 0);
    for (enum ldf_mode mode = 0; mode < LDF_MODES; mode++)
        put_nibble(out + 1, mode,
                   mode == state->mode ? MODE_SELECTED | action_bits[state->action] : MODE_STOP);
    for (enum ldf_laser laser = LDF_LASER_A; laser <= LDF_LASER_B; laser++) {
        put_nibble(out + 3, laser, state->main_laser == laser ? LASER_MAIN : 0);
        put_nibble(out + 3, laser, state->warm[laser] ? LASER_WARM : 0);
        out[4 + laser] = state->power_mw[laser];
    }
}

/* False unless one mode is selected, in one action, and the others show stop. */
static bool get_mode(const uint8_t *in, struct ldf_state *state)
{
    int selected = 0, stopped = 0;
    for (enum ldf_mode mode = 0; mode < LDF_MODES; mode++) {
        unsigned bits = get_nibble(in, mode);
        stopped += bits == MODE_STOP;
        for (enum ldf_action action = LDF_STOP; action <= LDF_PAUSE; action++) {
            if (bits != (MODE_SELECTED | (unsigned)action_bits[action]))
                continue;
            state->mode = mode;
            state->action = action;
            selected++;
        }
    }
    return selected == 1 && stopped == LDF_MODES - 1;
}

/* False if both are main. */
static bool get_lasers(const uint8_t *in, struct ldf_state *state)
{
    int mains = 0;
    state->main_laser = LDF_LASER_EXTERNAL;
    for (enum ldf_laser laser = LDF_LASER_A; laser <= LDF_LASER_B; laser++) {
        unsigned bits = get_nibble(in, laser);
        state->warm[laser] = bits & LASER_WARM;
        state->power_mw[laser] = in[1 + laser];
        if (bits & LASER_MAIN) {
            state->main_laser = laser;
            mains++;
        }
    }
    return mains < 2;
}

static void get_state(const uint8_t *in, struct ldf_state *state)
{
    *state = (struct ldf_state){.reset = in[0] & FLAG_RESET, .accepted = in[0] & FLAG_ACCEPTED};
    bool one_mode = get_mode(in + 1, state);
    bool one_main = get_lasers(in + 3, state);
    state->malformed = !one_mode || !one_main;
}

size_t ldf_encode(const struct ldf_frame *frame, enum ldf_byte_order order, uint8_t out[LDF_MAX_FRAME_SIZE])
{
    put_u32(out, 0x7F800000UL | frame->type, LDF_BIG_ENDIAN);
    if (frame->type == LDF_COMMAND || frame->type == LDF_STATUS) {
        put_state(out + 4, &frame->state);
    } else if (frame->type == LDF_FLOW) {
        put_u32(out + 4, frame->flow.board_ms, order);
        put_u32(out + 8, float_to_bits(frame->flow.dc_v), order);
        put_u32(out + 12, float_to_bits(frame->flow.volume), order);
        put_u32(out + 16, float_to_bits(frame->flow.speed_hz), order);
    } else if (frame->type == LDF_LIGHT) {
        put_u32(out + 4, frame->light.board_ms, order);
        put_u32(out + 8, float_to_bits(frame->light.ir_v), order);
        put_u32(out + 12, float_to_bits(frame->light.red_v), order);
    }
    return ldf_frame_size(frame->type);
}

static bool is_voltage(float volts)
{
    return volts >= 0 && volts <= LDF_FULL_SCALE_V + 0.001F; /* a board may round full scale up */
}

static bool get_flow(const uint8_t *in, enum ldf_byte_order order, struct ldf_flow *flow)
{
    flow->board_ms = get_u32(in, order);
    flow->dc_v = float_from_bits(get_u32(in + 4, order));
    flow->volume = float_from_bits(get_u32(in + 8, order));
    flow->speed_hz = float_from_bits(get_u32(in + 12, order));
    /* The product is the flow, and is finite only if both factors are. */
    return is_voltage(flow->dc_v) && isfinite(flow->volume * flow->speed_hz);
}

static bool get_light(const uint8_t *in, enum ldf_byte_order order, struct ldf_light *light)
{
    light->board_ms = get_u32(in, order);
    light->ir_v = float_from_bits(get_u32(in + 4, order));
    light->red_v = float_from_bits(get_u32(in + 8, order));
    return is_voltage(light->ir_v) && is_voltage(light->red_v);
}

bool ldf_parse(const uint8_t *bytes, enum ldf_byte_order order, struct ldf_frame *frame)
{
    const uint8_t *payload = bytes + LDF_START_SIZE;
    frame->type = (enum ldf_type)bytes[3];
    switch (frame->type) {
    case LDF_FLOW:
        return get_flow(payload, order, &frame->flow);
    case LDF_LIGHT:
        return get_light(payload, order, &frame->light);
    case LDF_COMMAND: /* a malformed one is delivered, since it is owed a refusal */
    case LDF_STATUS:
        get_state(payload, &frame->state);
        return frame->type == LDF_COMMAND || !frame->state.malformed;
    default:
        return true;
    }
}
