#include "protocol/ldf.h"

#include <math.h>
#include <string.h>

#include "protocol/bytes.h"

/* A start word is this with the frame's type in the lowest byte. Read as a float, it is a NaN. */
#define START_WORD 0x7F800000UL

/* A board may round its full scale up, so a voltage may exceed it by a millivolt, about one count. */
#define FULL_SCALE_MARGIN_V 0.001F

/* Where each part of a payload begins, counted from the end of the start word. */
enum { STATE_FLAGS_AT = 0, STATE_MODES_AT = 1, STATE_LASERS_AT = 3, STATE_POWERS_AT = 4, STATE_SIZE = 6 };
enum { FLOW_COUNTER_AT = 0, FLOW_DC_AT = 4, FLOW_VOLUME_AT = 8, FLOW_SPEED_AT = 12, FLOW_SIZE = 16 };
enum { LIGHT_COUNTER_AT = 0, LIGHT_IR_AT = 4, LIGHT_RED_AT = 8, LIGHT_SIZE = 12 };

enum { FLAG_RESET = 0x80, FLAG_ACCEPTED = 0x01 };

/* Each mode has a nibble, and so has each laser. */
enum { MODE_SELECTED = 8, MODE_STOP = 4, MODE_PLAY = 2, MODE_PAUSE = 1 };
enum { LASER_MAIN = 8, LASER_WARM = 4 };

/* The nibble of the selected mode. The other modes have MODE_STOP alone. */
static const uint8_t selected_mode_bits[] = {
    [LDF_STOP] = MODE_SELECTED | MODE_STOP,
    [LDF_PLAY] = MODE_SELECTED | MODE_PLAY,
    [LDF_PAUSE] = MODE_SELECTED | MODE_PAUSE,
};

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
        return LDF_START_SIZE + STATE_SIZE;
    case LDF_FLOW:
        return LDF_START_SIZE + FLOW_SIZE;
    case LDF_LIGHT:
        return LDF_START_SIZE + LIGHT_SIZE;
    default:
        return 0;
    }
}

static uint32_t swap_bytes(uint32_t value)
{
    return (value << 24) | ((value & 0xFF00) << 8) | ((value >> 8) & 0xFF00) | (value >> 24);
}

static void put_u32(uint8_t *out, uint32_t value, enum ldf_byte_order order)
{
    if (order == LDF_BIG_ENDIAN)
        value = swap_bytes(value);
    put_le32(out, value);
}

static uint32_t get_u32(const uint8_t *in, enum ldf_byte_order order)
{
    uint32_t value = get_le32(in);
    if (order == LDF_BIG_ENDIAN)
        value = swap_bytes(value);
    return value;
}

static void put_float(uint8_t *out, float value, enum ldf_byte_order order)
{
    put_u32(out, float_to_bits(value), order);
}

static float get_float(const uint8_t *in, enum ldf_byte_order order)
{
    return float_from_bits(get_u32(in, order));
}

/* Nibbles are counted from the upper half of the first byte. This one must still be 0. */
static void put_nibble(uint8_t *out, int index, uint8_t bits)
{
    if (index % 2 == 0)
        bits <<= 4;
    out[index / 2] |= bits;
}

static uint8_t get_nibble(const uint8_t *in, int index)
{
    uint8_t byte = in[index / 2];
    if (index % 2 == 0)
        return byte >> 4;
    return byte & 0x0F;
}

static void put_state(uint8_t *out, const struct ldf_state *state)
{
    memset(out, 0, STATE_SIZE);

    if (state->reset)
        out[STATE_FLAGS_AT] |= FLAG_RESET;
    if (state->accepted)
        out[STATE_FLAGS_AT] |= FLAG_ACCEPTED;

    for (enum ldf_mode mode = 0; mode < LDF_MODES; mode++) {
        uint8_t bits = MODE_STOP;
        if (mode == state->mode)
            bits = selected_mode_bits[state->action];
        put_nibble(out + STATE_MODES_AT, mode, bits);
    }

    for (enum ldf_laser laser = LDF_LASER_A; laser <= LDF_LASER_B; laser++) {
        uint8_t bits = 0;
        if (state->main_laser == laser)
            bits |= LASER_MAIN;
        if (state->warm[laser])
            bits |= LASER_WARM;
        put_nibble(out + STATE_LASERS_AT, laser, bits);
        out[STATE_POWERS_AT + laser] = state->power_mw[laser];
    }
}

/* False unless one mode is selected, in one action, and the others show stop. */
static bool get_mode(const uint8_t *in, struct ldf_state *state)
{
    int selected = 0;
    int stopped = 0;

    for (enum ldf_mode mode = 0; mode < LDF_MODES; mode++) {
        uint8_t bits = get_nibble(in + STATE_MODES_AT, mode);
        if (bits == MODE_STOP)
            stopped++;

        for (enum ldf_action action = LDF_STOP; action <= LDF_PAUSE; action++) {
            if (bits == selected_mode_bits[action]) {
                state->mode = mode;
                state->action = action;
                selected++;
            }
        }
    }
    return selected == 1 && stopped == LDF_MODES - 1;
}

/* False if both lasers are marked as the main one. */
static bool get_lasers(const uint8_t *in, struct ldf_state *state)
{
    int main_lasers = 0;
    state->main_laser = LDF_LASER_EXTERNAL;

    for (enum ldf_laser laser = LDF_LASER_A; laser <= LDF_LASER_B; laser++) {
        uint8_t bits = get_nibble(in + STATE_LASERS_AT, laser);
        state->warm[laser] = bits & LASER_WARM;
        state->power_mw[laser] = in[STATE_POWERS_AT + laser];
        if (bits & LASER_MAIN) {
            state->main_laser = laser;
            main_lasers++;
        }
    }
    return main_lasers <= 1;
}

static void get_state(const uint8_t *in, struct ldf_state *state)
{
    *state = (struct ldf_state){
        .reset = in[STATE_FLAGS_AT] & FLAG_RESET,
        .accepted = in[STATE_FLAGS_AT] & FLAG_ACCEPTED,
    };

    bool mode_valid = get_mode(in, state);
    bool lasers_valid = get_lasers(in, state);
    state->malformed = !mode_valid || !lasers_valid;
}

static void put_flow(uint8_t *out, const struct ldf_flow *flow, enum ldf_byte_order order)
{
    put_u32(out + FLOW_COUNTER_AT, flow->board_ms, order);
    put_float(out + FLOW_DC_AT, flow->dc_v, order);
    put_float(out + FLOW_VOLUME_AT, flow->volume, order);
    put_float(out + FLOW_SPEED_AT, flow->speed_hz, order);
}

static void put_light(uint8_t *out, const struct ldf_light *light, enum ldf_byte_order order)
{
    put_u32(out + LIGHT_COUNTER_AT, light->board_ms, order);
    put_float(out + LIGHT_IR_AT, light->ir_v, order);
    put_float(out + LIGHT_RED_AT, light->red_v, order);
}

size_t ldf_encode(const struct ldf_frame *frame, enum ldf_byte_order order, uint8_t out[LDF_MAX_FRAME_SIZE])
{
    put_u32(out, START_WORD | frame->type, LDF_BIG_ENDIAN);

    uint8_t *payload = out + LDF_START_SIZE;
    switch (frame->type) {
    case LDF_COMMAND:
    case LDF_STATUS:
        put_state(payload, &frame->state);
        break;
    case LDF_FLOW:
        put_flow(payload, &frame->flow, order);
        break;
    case LDF_LIGHT:
        put_light(payload, &frame->light, order);
        break;
    default:
        break;
    }
    return ldf_frame_size(frame->type);
}

static bool is_voltage(float volts)
{
    return volts >= 0 && volts <= LDF_FULL_SCALE_V + FULL_SCALE_MARGIN_V;
}

static bool get_flow(const uint8_t *in, enum ldf_byte_order order, struct ldf_flow *flow)
{
    flow->board_ms = get_u32(in + FLOW_COUNTER_AT, order);
    flow->dc_v = get_float(in + FLOW_DC_AT, order);
    flow->volume = get_float(in + FLOW_VOLUME_AT, order);
    flow->speed_hz = get_float(in + FLOW_SPEED_AT, order);

    /* The product is the flow, and is finite only if both factors are. */
    return is_voltage(flow->dc_v) && isfinite(flow->volume * flow->speed_hz);
}

static bool get_light(const uint8_t *in, enum ldf_byte_order order, struct ldf_light *light)
{
    light->board_ms = get_u32(in + LIGHT_COUNTER_AT, order);
    light->ir_v = get_float(in + LIGHT_IR_AT, order);
    light->red_v = get_float(in + LIGHT_RED_AT, order);

    return is_voltage(light->ir_v) && is_voltage(light->red_v);
}

bool ldf_parse(const uint8_t *bytes, enum ldf_byte_order order, struct ldf_frame *frame)
{
    frame->type = (enum ldf_type)bytes[LDF_TYPE_AT];

    const uint8_t *payload = bytes + LDF_START_SIZE;
    switch (frame->type) {
    case LDF_FLOW:
        return get_flow(payload, order, &frame->flow);
    case LDF_LIGHT:
        return get_light(payload, order, &frame->light);
    case LDF_COMMAND:
        /* A malformed command is delivered too, so that the board can refuse it. */
        get_state(payload, &frame->state);
        return true;
    case LDF_STATUS:
        get_state(payload, &frame->state);
        return !frame->state.malformed;
    default:
        return true;
    }
}
