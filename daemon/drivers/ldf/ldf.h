/* The laser Doppler driver's state, shared by its four parts: the link (driver.c), commands (commands.c),
 * samples (samples.c) and the mean voltage (voltage.c). docs/boards/ldf.md describes the board. */
#pragma once

#include "daemon/devices/driver.h"
#include "daemon/drivers/ldf/rhythm.h"
#include "protocol/ldf.h"
#include "protocol/time_units.h"

enum {
    LDF_RECENT_SECONDS = 5, /* of flow, which a calibration averages */
};

/* The mean voltages that regulation may hold. A finger gives 0.9 to 2.3 V, and 2.8 V raises a warning. */
#define LDF_MIN_TARGET_V 0.9
#define LDF_MAX_TARGET_V 2.5

/* In the order of the handshake. */
enum ldf_phase { LDF_AWAIT_INIT, LDF_AWAIT_ACK, LDF_AWAIT_STATUS, LDF_LIVE };

struct ldf_link {
    enum ldf_phase phase;
    int64_t phase_entered_us;
    int64_t last_frame_us;
    int64_t last_bytes_us;
    int64_t check_sent_us;
    struct ldf_decoder decoder;
    struct ldf_counters counted; /* the decoder's counters, as far as the device has been given them */
};

struct ldf_commands {
    struct ldf_state board; /* its last status */
    struct ldf_state goal;  /* what the request under way, or the resumption, asks for */
    struct ldf_state sent;  /* the last command */
    int64_t sent_us;
    bool has_goal;   /* `goal` is neither reached nor given up */
    bool unanswered; /* no status has answered `sent` */
    bool resetting;  /* the request under way is a reset, which the next handshake completes */
    bool resuming;   /* `goal` is the measurement that a lost link ended */
    bool permitted;  /* a user's play covers the lasers being on */
    int stops_unanswered;
};

/* How a frame's counter follows that of the frame before it. */
struct ldf_step {
    enum {
        LDF_STEP_FIRST, /* there is no frame before it */
        LDF_STEP_USUAL,
        LDF_STEP_LONG, /* frames were lost */
        LDF_STEP_BACK, /* the board has restarted */
    } kind;
    int32_t ms;
};

struct ldf_samples {
    bool counting; /* the counter has been seen since the last stop */
    uint32_t counter_ms;
    int64_t board_ms; /* the same, unwrapped */
    enum ldf_type last_type;
    struct ldf_rhythm rhythm;
    double slow_flow_hz, slow_light_hz; /* the rate of a board that is far slower than ours, else 0 */

    /* A frame whose counter jumped is held until the next one shows whether the jump was real. */
    struct ldf_frame held;
    struct ldf_step held_step;
    int64_t held_us; /* since when, or 0 for none */

    int64_t awaited_us; /* since when the next frame is awaited, or 0 */
    int64_t light_ms;   /* the last light frame's time */
    bool pulse_from_light;
    double flow_zero, flow_gain; /* from flow to perfusion units; the gain is NaN until calibrated */
};

/* Sums over the flow frames of one second, or of several. */
struct ldf_second {
    double dc_sum, dc_min, dc_max, flow_sum;
    unsigned count;
};

struct ldf_voltage {
    struct ldf_second recent[LDF_RECENT_SECONDS]; /* a ring */
    struct ldf_second present;
    unsigned seconds; /* since the board's state last changed */
    int64_t second_start_ms;
    bool regulating;
    double target_v; /* 0 until it is set or found */
};

struct ldf {
    enum ldf_byte_order order;
    struct ldf_link link;
    struct ldf_commands commands;
    struct ldf_samples samples;
    struct ldf_voltage voltage;
};

/* In the order of protocol/ldf.h. The board has no state for the fourth action, "reset". */
extern const char *const ldf_mode_names[];
extern const char *const ldf_action_names[];
extern const char *const ldf_laser_names[];

/* driver.c */
void ldf_send(struct device *device, struct ldf_frame frame);
/* Stops the keepalive. Within 2 s the board resets, which switches its lasers off, and greets anew. */
void ldf_abandon_link(struct device *device, const char *cause);

/* commands.c */
void ldf_control(struct device *device, const cJSON *request);
/* The status that ends a handshake. A lost measurement resumes here, if it may. */
void ldf_take_first_status(struct device *device, const struct ldf_state *status);
void ldf_take_status(struct device *device, const struct ldf_state *status);
void ldf_tick_commands(struct device *device);
/* Sets the main laser's power, unless a user's request is under way. */
void ldf_trim_power(struct device *device, uint8_t power_mw);

/* samples.c */
void ldf_declare_streams(struct device *device);
void ldf_take_sample(struct device *device, const struct ldf_frame *frame);
/* The board's action or mode has changed. */
void ldf_note_action(struct device *device, enum ldf_action action);
/* The next frame's counter starts a new segment. */
void ldf_forget_counter(struct device *device);
void ldf_tick_samples(struct device *device);

/* voltage.c */
void ldf_watch_voltage(struct device *device, const struct ldf_flow *flow, int64_t board_ms);
/* Forgets the recent seconds, which were measured in another state. */
void ldf_restart_voltage(struct device *device);
void ldf_clear_voltage_warnings(struct device *device);
/* The driver's `measure`. Both keys that can be measured are a mean of the flow. */
double ldf_mean_flow(struct device *device, const char *key);
