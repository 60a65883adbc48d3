/* What the files of this folder share with each other. */
#pragma once

#include "daemon/devices/device.h"

/* Visits a device, then its children, which follow it in the hub's list. */
#define FOR_FAMILY(member, root)                                                                             \
    for (struct device * (member) = (root); (member); (member) = device_next_in_family(member))

struct device *device_root(struct device *device);
struct device *device_next_in_family(struct device *device);

/* link.c. Every call into a driver lies between these two; leaving publishes what it reported. */
void link_enter(struct device *root);
void link_leave(struct device *root);
/* Publishes and starts what is waiting, unless a driver is running: then its link_leave() will. */
void link_settle(struct device *device);

/* samples.c */
bool samples_waiting(const struct device *device, int64_t *first_board_us, int64_t *last_board_us);
/* Gives the waiting samples their times, and hands them to the observers. */
void samples_publish(struct device *device);
void samples_shift(struct device *device, int64_t by_us);
void samples_free(struct device *device);

/* derived.c */
void derived_push(struct device *device, const struct sample_batch *batch);
void derived_restart(struct device *device);
void derived_note_stream(struct device *device, const char *stream); /* its description changed */
void derived_shift(struct device *device, int64_t by_us);
void derived_set_curve(struct device *device);

/* timeline.c. Unless forced, samples that come late may be held until the reason shows. */
void timeline_flush(struct device *device, bool forced);
/* The hub may have followed a step of the wall clock, which it does only between sessions. */
void timeline_follow_epoch(struct device *device);

/* gaps.c */
void gap_begin(struct device *device, const char *cause, bool announce);
void gap_end(struct device *device, int64_t to_us);
void gap_note_connected(struct device *device);

/* control.c */
void control_enqueue(struct device *device, const cJSON *request, const char *who, control_done done,
                     void *context);
bool control_advance(struct device *device); /* true if it did something */
void control_check_deadline(struct device *device);
void control_cancel_all(struct device *device, const char *reason, const char *message);
void control_cancel_others(struct device *device, const cJSON *kept, const char *reason, const char *message);
void control_note_link_lost(struct device *device);

/* lasers.c */
void lasers_note_link_lost(struct device *device);
void lasers_check_limit(struct device *device);

/* calibration.c */
extern const struct field spo2_curve_field[];
