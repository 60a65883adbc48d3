/* A device as the rest of the daemon sees it. Its fields are for reading; the functions here and in
 * driver.h change them. Nothing in this folder knows the loop or a descriptor. */
#pragma once

#include "daemon/devices/clock_fit.h"
#include "daemon/devices/driver.h"
#include "daemon/devices/hub.h"

enum { DEVICE_NAME_SIZE = 48, DEVICE_PORT_SIZE = 256, DEVICE_MAX_STREAMS = 12, DEVICE_MAX_COUNTERS = 16 };

enum link_state {
    LINK_ABSENT,     /* no port is open, or a sensor does not report */
    LINK_CONNECTING, /* the port is open, and the board has not answered */
    LINK_CONNECTED,
};

struct stream {
    struct stream_desc desc;
    /* Samples that wait for their times; until then `t_us` holds the board's clock. */
    int64_t *t_us;
    double *values;
    size_t count, capacity;
    int64_t last_us; /* the time of the last sample that was published */
};

/* From the board's clock to times, and the gaps between them. */
struct timeline {
    struct clock_fit fit;
    bool anchored;             /* the fit belongs to the board's present count */
    bool counter_only;         /* the setting clock=counter: arrival times are not fitted */
    int64_t board_us;          /* the board's clock, as the driver last moved it */
    double count_remainder_us; /* what device_clock_count() has rounded off */

    /* On the boot clock. */
    int64_t arrival_us;    /* of the newest waiting sample */
    int64_t not_before_us; /* a new segment cannot have begun earlier */
    int64_t due_since_us;  /* since when a board that was started owes its first sample, or 0 */
    int64_t late_since_us; /* since when samples are held back for being late, or 0 */
    int64_t late_by_us;    /* how late they were then */
    int64_t least_late_us; /* the least that they have been late since */

    /* In the hub's time. */
    int64_t epoch_offset_us; /* the hub's offset, as this device last followed it */
    int64_t last_us;         /* the newest sample's time, or 0 before the first */
    bool measuring;          /* samples are expected, so only a sample ends a gap */
    struct gap gap;          /* the present one, if it has a cause */
    bool gap_announced;      /* the observers have been told that it is open */
};

/* Why a device that should be measuring is not. */
struct standstill {
    const char *cause; /* a stable word */
    const char *message;
    bool is_signed_off; /* the board said so before it fell silent, so its link is not at fault */
    bool may_still_run; /* the board has not said that it stopped */
};

struct control;
struct derive;

/* How a device reaches its port. */
struct device_port {
    void *context;
    void (*send)(void *context, const void *bytes, size_t size); /* NULL while the port is closed */
    bool (*is_cts_low)(void *context); /* whether flow control holds the output back; may be NULL */
    bool has_packets;
};

struct device_counter {
    const char *name; /* NULL in a free slot */
    uint64_t value;
};

struct device {
    char name[DEVICE_NAME_SIZE];
    char port_name[DEVICE_PORT_SIZE];
    char origin[8]; /* "flag", "file", "api" or "demo" */
    const struct driver *driver;
    struct hub *hub;
    struct device *parent; /* the base station, for one of its sensors */
    int number;            /* and which of them, from 1 */
    void *state;           /* the driver's */

    enum link_state link;
    struct problem problem; /* why it is not connected */
    const char *progress;   /* what the driver waits for while connecting, or NULL */
    cJSON *status;          /* an object */
    cJSON *warnings;        /* an object of messages by code */
    cJSON *settings;        /* an object, with the defaults filled in */
    cJSON *calibration;
    cJSON *calibration_made;            /* {t, by} for each key that was set or forgotten */
    struct problem calibration_problem; /* why a stored value is not used */
    unsigned calibration_changes;       /* 0 until the stored calibration has been put back */
    const struct field *controls;       /* the driver's, or `own_controls` */
    struct field *own_controls;         /* those that the board described, or NULL */
    struct device_counter counters[DEVICE_MAX_COUNTERS];

    struct stream *streams[DEVICE_MAX_STREAMS];
    size_t stream_count;
    uint64_t sample_count;
    struct timeline timeline;
    struct derive *derive;

    cJSON *measurement;                  /* the request that starts again what a user asked for, or NULL */
    const struct standstill *standstill; /* NULL unless it has stopped unasked */
    const char *stop_cause;              /* why the daemon is stopping it, or NULL */

    bool recording;     /* an open session has it */
    int64_t session_id; /* which one, or 0 */
    bool lasers_on;
    int64_t laser_clock_us;  /* when they were last switched, or a session took or left the device */
    int64_t resume_until_us; /* until when a lost measurement may resume, or 0 */

    struct device_port port;
    uint64_t bytes_received;
    uint64_t bytes_since_frame; /* received since the last valid frame */

    /* On the boot clock, as are the two times of the lasers. */
    int64_t uptime_us;     /* when the present call of the driver began */
    int64_t last_frame_us; /* the last valid frame, or when the link last went down */
    int64_t connected_us;  /* when it last came up */
    int64_t last_tick_us;
    int64_t stall_start_us, stall_end_us; /* when the daemon last stood still, or 0 */
    unsigned suspends;                    /* the hub's count, as this device last saw it */

    /* The observers' own records of the device, which they need for every batch of samples. NULL for none. */
    struct feed *feed;
    struct watch *watch;
    struct front_panel *front_panel;

    bool changed; /* the observers have yet to be told */
    bool busy;    /* the driver is running, or what it reported is being published */
    STAILQ_HEAD(, control) queue;
    size_t queue_length;
    uint64_t request_count; /* of all that were ever queued */
    TAILQ_ENTRY(device) entry;
};

/* Takes the settings, which the caller has checked and completed with device_complete_settings(). */
struct device *device_create(struct hub *hub, const char *name, const struct driver *driver, cJSON *settings);
/* Names the port, and makes the device known to the observers. */
void device_set_port(struct device *device, const char *port, const char *origin);
/* Destroys a base station's sensors too. */
void device_destroy(struct device *device);

/* As hub_find_device(), but a base station's sensor that has not reported yet is made. */
struct device *device_find_or_add_sensor(struct hub *hub, const char *name);

/* The hub's time; or the newest sample's, for a board that runs faster than real time. */
int64_t device_now(struct device *device);
const struct stream_desc *device_find_stream(const struct device *device, const char *name);
/* The gap that is open now, or NULL. A device that is not connected always has one. */
const struct gap *device_open_gap(const struct device *device);
/* The period of its fastest stream; infinite if none has a steady rate. */
double device_period_us(const struct device *device);
/* A longer time between two samples lacks some: a second, or two periods of a board that is slower. */
double device_longest_quiet_us(const struct device *device);
bool device_has_warning(const struct device *device, const char *code);
/* The object that `device.list` and the `device` notification carry. */
cJSON *device_describe(const struct device *device);
cJSON *driver_describe(const struct driver *driver);

/* Publishes the samples that are being held for being late, and the gap of a start that has brought none. */
void device_flush(struct device *device);
/* A session takes or leaves the device. This governs the rules for lasers. */
void device_set_recording(struct device *device, bool recording);
/* From this time on, its samples belong to this session, or to none for 0, and may be another subject's. */
void device_hand_over(struct device *device, int64_t session_id, enum handover handover, int64_t t_us);

/* `problem` is NULL once the board is in the state asked for. It may be called before the request returns. */
typedef void (*control_done)(void *context, struct device *device, const struct problem *problem);

/* Checks and queues a request, which is copied. `who` goes into the session; `done` may be NULL. */
void device_control(struct device *device, const cJSON *request, const char *who, control_done done,
                    void *context);
/* Whether this member of a request only repeats the value that its control has. */
bool device_has_control_value(const struct device *device, const cJSON *value);
/* Cancels what is queued and any resumption, then stops the lasers. Done at once if there are none.
 * A measurement that had already stopped unasked still counts as that. */
void device_lasers_off(struct device *device, const char *who, control_done done, void *context);
/* The same for a cause that no user asked for, which is static and names the gap. */
void device_interrupt_lasers(struct device *device, const char *cause, const char *who, control_done done,
                             void *context);

/* A user no longer wants the measurement, whether or not the board can be told. */
void device_end_measurement(struct device *device);
/* A user's play: starts a measurement that stopped unasked again, with its settings. */
void device_resume(struct device *device, const char *who, control_done done, void *context);
/* What the next run of the daemon needs to know that the device stands still, and to resume it. */
cJSON *device_save_measurement(const struct device *device);
void device_restore_measurement(struct device *device, const cJSON *saved);

/* Merges values into the calibration: null forgets one, and "now" measures one. */
bool device_calibrate(struct device *device, const cJSON *values, const char *who, struct problem *problem);
/* Puts back what was stored; `made` may be NULL. A value that is not believable is left out, and
 * `calibration_problem` says why. */
void device_restore_calibration(struct device *device, const cJSON *values, const cJSON *made);
