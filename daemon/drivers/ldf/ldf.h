/* The laser Doppler driver's state, shared by its four parts: the link (driver.c), commands (commands.c),
 * samples (samples.c) and the watch over the mean voltage (voltage.c). */
#pragma once

#include "daemon/devices/driver.h"
#include "protocol/ldf.h"

enum { LDF_RECENT_STEPS = 16, LDF_RECENT_SECONDS = 5 };

struct ldf_link {
    enum { LDF_AWAIT_INIT, LDF_AWAIT_ACK, LDF_AWAIT_STATUS, LDF_LIVE } phase;
    int64_t phase_us, frame_us, check_us, bytes_us; /* when each last happened */
    struct ldf_decoder decoder;
    struct ldf_counters counted;
};

struct ldf_commands {
    struct ldf_state board; /* its last status */
    struct ldf_state goal;  /* of the request under way */
    struct ldf_state sent;  /* the step toward it that was sent last */
    int64_t sent_us;
    bool pursuing;   /* `goal` is not reached yet */
    bool unanswered; /* no status has come since `sent` */
    bool resetting, resuming;
    bool permitted; /* a user's play covers the lasers being on */
    int stops_unanswered;
};

struct ldf_samples {
    bool counting; /* the counter has been seen since the last stop */
    uint32_t counter_ms;
    int64_t board_ms; /* the same, unwrapped */
    enum ldf_type last_type;
    uint16_t steps_ms[LDF_RECENT_STEPS];
    unsigned step_count;
    struct ldf_frame doubtful; /* a frame whose counter jumped waits here for the next one */
    int64_t doubtful_us;       /* 0 for none */
    int64_t awaited_us;        /* since when the next frame is awaited, or 0 */
    int64_t light_ms;          /* the last light frame's time */
    bool from_light;
    double flow_zero, flow_gain;
};

struct ldf_second {
    double dc_sum, dc_min, dc_max, flow_sum;
    unsigned count;
};

struct ldf_voltage {
    struct ldf_second recent[LDF_RECENT_SECONDS], present;
    unsigned seconds; /* since the mode or the power last changed */
    int64_t second_start_ms;
    bool regulating;
    double target_v;
};

struct ldf {
    enum ldf_byte_order order;
    struct ldf_link link;
    struct ldf_commands commands;
    struct ldf_samples samples;
    struct ldf_voltage voltage;
};

/* In the order of protocol/ldf.h. The board has no state for the fourth action, "reset". */
extern const char *const ldf_mode_names[], *const ldf_action_names[], *const ldf_laser_names[];

/* driver.c */
void ldf_send(struct device *device, struct ldf_frame frame);
/* Stops the keepalive. Within 2 s the board resets, which switches its lasers off, and greets anew. */
void ldf_abandon_link(struct device *device, const char *cause);

/* commands.c */
void ldf_control(struct device *device, const cJSON *request);
void ldf_take_first_status(struct device *device, const struct ldf_state *status);
void ldf_take_status(struct device *device, const struct ldf_state *status);
void ldf_tick_commands(struct device *device);
/* Sets the main laser's power, unless a user's request is under way. */
void ldf_trim_power(struct device *device, uint8_t power_mw);

/* samples.c */
void ldf_declare_streams(struct device *device);
void ldf_take_sample(struct device *device, const struct ldf_frame *frame);
void ldf_note_action(struct device *device, enum ldf_action action);
void ldf_forget_counter(struct device *device);
void ldf_tick_samples(struct device *device);

/* voltage.c */
void ldf_watch_voltage(struct device *device, const struct ldf_flow *flow, int64_t board_ms);
void ldf_restart_voltage(struct device *device);
void ldf_clear_voltage_warnings(struct device *device);
double ldf_mean_flow(struct device *device, const char *key);
