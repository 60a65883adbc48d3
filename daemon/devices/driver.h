/* What a driver is, and all that it may call. A driver gets bytes and the time and touches no
 * descriptor, so it is tested on a simulated clock (tests/daemon/bench_link.h). What it reports is
 * gathered, and reaches the observers when its function has returned. */
#pragma once

#include "core/derive/source.h"
#include "model/field.h"
#include "protocol/line.h"
#include "protocol/stream.h"

struct device;

enum { DRIVER_TICK_MS = 100 };

/* Only `name`, `summary`, `line` and `receive` are required. */
struct driver {
    const char *name;
    const char *summary;
    const char *title; /* what a report calls the board, where the summary is too long for that */
    struct line_settings line;
    bool usb_hid; /* the board is reached through a USB endpoint, and has no serial line */
    /* The USB identity that only this driver's boards have, by which `ports` suggests it; else zeros. */
    uint16_t usb_vendor, usb_product;

    const struct field *controls;
    const struct field *settings;    /* KEY=VALUE beside name, driver and port */
    const struct field *calibration; /* kept across restarts; see also `spo2_curve` */
    /* The default curve, where the daemon derives or corrects SpO2. It adds the calibration key "spo2_curve".
     */
    const struct spo2_curve *spo2_curve;
    const char *start, *stop; /* the controls, as JSON, that start and stop measuring */

    bool has_counter;         /* else times come from the count of samples, and losses from the clock */
    bool has_lasers;          /* `stop` switches them off, and the rules for lasers apply */
    bool keeps_early_bytes;   /* a greeting may wait in the port; else what is there is stale */
    double silence_s;         /* the link is lost after this long without device_note_frame(); default 3 */
    double patience_s;        /* how long a first valid frame may take before users are told; default 3 */
    const char *silence_hint; /* what to try when nothing is heard: a button, a sibling driver */
    double control_limit_s;   /* for the board to confirm a control; default 3 */

    const struct driver *child; /* a base station's sensors: their controls, state and `init` */
    int max_children;

    size_t state_size; /* zeroed when the device is made, and kept while the port comes and goes */
    /* The device was made: declare the streams and counters that are known without a board. */
    void (*init)(struct device *device);
    /* The link starts over: the port was opened, the board fell silent, or the computer was suspended. Reset
     * the decoder. */
    void (*open)(struct device *device);
    /* Any chunk of a byte stream, or exactly one report where device_has_packets(). */
    void (*receive)(struct device *device, const uint8_t *bytes, size_t size);
    /* Every DRIVER_TICK_MS while the port is open. */
    void (*tick)(struct device *device);
    /* The daemon is about to close a working port: the moment for a last command. */
    void (*close)(struct device *device);
    /* Begins a request whose keys passed their descriptions. One runs at a time on a device, and only
     * while it is connected. End it, now or later, with device_control_done() or _fail(). */
    void (*control)(struct device *device, const cJSON *request);
    /* The calibration has changed. */
    void (*calibrated)(struct device *device);
    /* Refuses a new calibration whose values do not fit together. */
    bool (*check_calibration)(const cJSON *calibration, struct problem *problem);
    /* Refuses settings that do not fit together. Defaults are filled in. */
    bool (*check_settings)(const cJSON *settings, struct problem *problem);
    /* The present reading for a measurable calibration key, or NaN. */
    double (*measure)(struct device *device, const char *key);
    /* Says why no valid frame comes, where it knows better than the usual words. Else it returns false. */
    bool (*explain)(struct device *device, struct problem *problem);
};

/* A table of one field: the calibration key of the drivers that have an `spo2_curve`. */
extern const struct field spo2_curve_field[];

/* The device and its link */

void *device_state(struct device *device);
/* The boot clock when this call of the driver began. For time-outs, never for samples. */
int64_t device_uptime_us(const struct device *device);
void device_send(struct device *device, const void *bytes, size_t size);
bool device_has_packets(const struct device *device);
/* A valid frame came (after the handshake, where there is one): the device is connected. */
void device_note_frame(struct device *device);
bool device_connected(const struct device *device);
/* The board restarted or signed off, so the link is "connecting" again. `cause` names the gap. */
void device_disconnect(struct device *device, const char *cause);
/* The same where the link itself was down, as after silence. A measurement may then resume. */
void device_lose_link(struct device *device);
/* While connecting: what the driver waits for, in words for a user. Static. */
void device_set_progress(struct device *device, const char *text);
/* The device NAME.number, from 1, made at first use; NULL beyond `max_children`. Each has its own
 * state, clock and silence watchdog. */
struct device *device_child(struct device *device, int number);

/* Samples. Move the board's clock, then emit what was measured at that time. */

/* Adds a stream, or replaces the one of that name. The description is copied. */
void device_declare(struct device *device, const struct stream_desc *desc);
void device_withdraw(struct device *device, const char *stream);
/* The board's own counter, unwrapped. It rises until device_restart_clock(). */
void device_clock_set(struct device *device, int64_t board_us);
/* For a board without a counter: one more sample period has passed. */
void device_clock_count(struct device *device, double period_s);
int64_t device_clock_us(const struct device *device);
/* The counter starts anew. Losing the link does this by itself. */
void device_restart_clock(struct device *device);
/* One value a channel, NaN for none. They are rounded to the channels' types here. */
void device_emit(struct device *device, const char *stream, const double *values);
/* Samples are missing between the last one and the next. */
void device_lose_samples(struct device *device, const char *cause);
/* The link is alive, but the samples that are due do not come. A gap is open until one does. */
void device_miss_samples(struct device *device);
/* The board stopped measuring because a user asked it to: "stopped", "paused". */
void device_idle(struct device *device, const char *cause);
/* The board stands stopped. If a user still wants it to measure, that opens a gap with this static cause, and
 * raises an alarm in a session. Otherwise it does nothing. A driver with a `start` calls it whenever it finds
 * the board stopped and is not about to start it, and before any device_idle(). */
void device_stand_still(struct device *device, const char *cause);
/* Whether a user's play still holds. Always true of a board that needs no start. */
bool device_should_measure(const struct device *device);
/* Derives `beats` and `vitals` from that wave, from now on, and declares them. Copied; NULL for none. */
void device_derive(struct device *device, const struct pulse_source *source);
/* While the samples' rate is in doubt, the derived pulse is null and there are no beats. */
void device_withhold_pulse(struct device *device, bool withheld);

/* Status, under the same keys as the controls. A change notifies clients, so a value that moves all
 * the time belongs in a stream, or is set about once a second. It is emptied when the link is lost. */

void device_set_number(struct device *device, const char *key, double value); /* NaN is null */
void device_set_text(struct device *device, const char *key, const char *text);
void device_set_flag(struct device *device, const char *key, bool flag);
/* Raises or clears a warning. "sensor_off" and "battery_low" become technical alarms. */
void device_warn(struct device *device, const char *code, bool raised, const char *message);
/* Adds to a counter, whose name is static. Adding 0 makes it appear. */
void device_count(struct device *device, const char *counter, uint64_t more);
/* Leaves an event in the device's session. */
__attribute__((format(printf, 3, 4))) void device_event(struct device *device, const char *kind,
                                                        const char *format, ...);

/* Settings and calibration. A change of settings makes the device anew. */

double device_setting(const struct device *device, const char *key); /* a boolean is 0 or 1 */
const char *device_setting_text(const struct device *device, const char *key);
double device_calibration(const struct device *device, const char *key); /* NaN until it is set */
/* False until a user has given the device a curve. */
bool device_own_spo2_curve(const struct device *device, struct spo2_curve *curve);
/* Keeps what a control has measured, unless the checks refuse it. The key is in the driver's `calibration`.
 */
bool device_store_calibration(struct device *device, const char *key, double value, struct problem *problem);

/* Controls */

/* For a board that describes itself. The table is copied, so it stays valid while the board is away. */
void device_set_controls(struct device *device, const struct field *controls);
/* The request under way, or NULL: it may have timed out or been cancelled. */
const cJSON *device_control_request(const struct device *device);
/* The request under way restarts the board: it outlives the link, for this long. */
void device_control_outlast(struct device *device, double seconds);
void device_control_done(struct device *device);
__attribute__((format(printf, 3, 4))) void device_control_fail(struct device *device, const char *reason,
                                                               const char *format, ...);

/* Lasers */

void device_set_lasers(struct device *device, bool on);
/* True, once, if the link was lost in an open session, is back in time, and nobody has said stop. */
bool device_take_resume(struct device *device);
