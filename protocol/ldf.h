/* The laser Doppler board's eight frames, in both directions, for the host and the firmware alike.
 * The wire has no length and no checksum; docs/boards/ldf.md says what can and cannot be detected. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define LDF_BAUD 57600UL
#define LDF_FULL_SCALE_V 3.3F /* of the converter that measures every voltage on the wire */

enum {
    LDF_START_SIZE = 4,
    LDF_TYPE_AT = 3, /* the start word's last byte */
    LDF_MAX_FRAME_SIZE = 20,

    /* The ratings of the 780 nm and the 635 nm laser. */
    LDF_MAX_POWER_A_MW = 25,
    LDF_MAX_POWER_B_MW = 20,

    /* The init's interval and the board's time-out are the original's. The other two are our choice, and
     * leave a margin against that time-out. */
    LDF_INIT_INTERVAL_MS = 5000,
    LDF_CHECK_INTERVAL_MS = 500,
    LDF_BOARD_TIMEOUT_MS = 2000, /* without a check, the board resets */
    LDF_HOST_TIMEOUT_MS = 3000,  /* without a check, the host starts over */
};

enum ldf_type {
    LDF_INIT = 0x01,
    LDF_ACK1 = 0x02,
    LDF_ACK2 = 0x03,
    LDF_CHECK = 0x05,
    LDF_COMMAND = 0x08,
    LDF_STATUS = 0x09,
    LDF_FLOW = 0x10,
    LDF_LIGHT = 0x11,
};

/* The order of counters and floats. The start word is the same in both. */
enum ldf_byte_order { LDF_BIG_ENDIAN, LDF_LITTLE_ENDIAN };

enum ldf_mode { LDF_MODE_FLOW, LDF_MODE_OXIMETRY, LDF_MODE_ALTERNATE, LDF_MODE_SIMULTANEOUS, LDF_MODES };
enum ldf_action { LDF_STOP, LDF_PLAY, LDF_PAUSE };
enum ldf_laser { LDF_LASER_A, LDF_LASER_B, LDF_LASER_EXTERNAL };
enum { LDF_LASERS = 2 }; /* A and B, which index the arrays below */

/* The six bytes of a command or a status. */
struct ldf_state {
    bool reset;
    bool accepted;
    bool malformed; /* a decoded command whose bits name no single state; never set in a status */
    enum ldf_mode mode;
    enum ldf_action action;
    enum ldf_laser main_laser;
    bool warm[LDF_LASERS];
    uint8_t power_mw[LDF_LASERS];
};

struct ldf_flow {
    uint32_t board_ms;
    float dc_v, volume, speed_hz;
};

struct ldf_light {
    uint32_t board_ms;
    float ir_v, red_v;
};

struct ldf_frame {
    enum ldf_type type;
    union {
        struct ldf_state state; /* LDF_COMMAND, LDF_STATUS */
        struct ldf_flow flow;
        struct ldf_light light;
    };
};

/* The counter of a flow or a light frame. */
static inline uint32_t ldf_counter(const struct ldf_frame *frame)
{
    return frame->type == LDF_FLOW ? frame->flow.board_ms : frame->light.board_ms;
}

uint8_t ldf_max_power_mw(enum ldf_laser laser);

/* Whether playing in this mode, with this main laser, lights `laser` (A or B), which must then be warm. */
bool ldf_needs_laser(const struct ldf_state *state, enum ldf_laser laser);

/* The size with the start word, or 0 for a byte that is no type. */
size_t ldf_frame_size(uint8_t type);

/* Returns the frame's size. */
size_t ldf_encode(const struct ldf_frame *frame, enum ldf_byte_order order, uint8_t out[LDF_MAX_FRAME_SIZE]);

/* Reads one whole frame. False if it holds an impossible value. Streams need ldf_decode(). */
bool ldf_parse(const uint8_t *bytes, enum ldf_byte_order order, struct ldf_frame *frame);

struct ldf_counters {
    uint64_t frames;     /* delivered */
    uint64_t junk_bytes; /* in no delivered frame */
    uint64_t damaged;    /* frames that lost or gained bytes */
    uint64_t impossible; /* frames with a value that cannot be */
};

/* The decoder needs a frame and the next start word at once. A larger buffer only saves refills. */
enum { LDF_DECODER_BUFFER = 96 };

/* It remembers the last counter of a flow frame, of a light frame, and of a dropped frame. */
enum { LDF_REMEMBERED_FRAMES = 3 };

struct ldf_decoder {
    struct ldf_counters counters;
    /* private */
    enum ldf_byte_order order;
    uint8_t buffer[LDF_DECODER_BUFFER];
    uint8_t start, end;
    bool has_last_ms[LDF_REMEMBERED_FRAMES];
    uint32_t last_ms[LDF_REMEMBERED_FRAMES];
};

void ldf_decoder_init(struct ldf_decoder *decoder, enum ldf_byte_order order);

/* Forgets the bytes so far, as after a reconnection. The counters go on. */
void ldf_decoder_reset(struct ldf_decoder *decoder);

/* Takes bytes, advancing `*bytes` and `*size`, and gives the next frame. Call it until it returns false:
 *
 *     while (ldf_decode(&decoder, &bytes, &size, &frame))
 *         handle(&frame);
 *
 * How the stream is cut into chunks never changes the frames or the counters. */
bool ldf_decode(struct ldf_decoder *decoder, const uint8_t **bytes, size_t *size, struct ldf_frame *frame);

/* For a line that has gone idle (a quarter of a second is ample). Gives a frame that was held only to see
 * what follows it, and those stuck behind one that was broken off; call it until it returns false. A frame
 * with a whole start word inside is never given this way. */
bool ldf_decoder_flush(struct ldf_decoder *decoder, struct ldf_frame *frame);
