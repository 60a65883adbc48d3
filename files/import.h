/* An import: a file becomes a session of one device. The file is read through once before anything is
 * stored, and the session stays hidden until it is whole. */
#pragma once

#include "core/derive/source.h"
#include "core/signal/beer_lambert.h"
#include "files/task.h"
#include "formats/table.h"
#include "storage/block.h"

/* The shares of the work at which its steps end. They are rough, and only move the progress bar. */
#define IMPORT_CHECKED 0.35
#define IMPORT_STORED 0.85

enum import_kind {
    IMPORT_UNKNOWN,
    IMPORT_PPG,
    IMPORT_RED_IR,
    IMPORT_NIRS,
    IMPORT_PERFUSION,
    IMPORT_SPO2,
    IMPORT_PLAIN,
};

struct import {
    struct task *task;
    /* As asked; strings may be NULL. */
    const char *file_name, *subject, *note, *device, *stream, *column, *only, *curve_name;
    enum import_kind kind;
    bool invert, has_wavelengths, has_distance;
    int64_t start_us, modified_us; /* TIME_NONE where not known */
    struct table_options table_options;
    struct probe probe;
    const struct spo2_curve *curve; /* NULL where none was chosen, which means the generic one */

    int64_t session_id, end_us;
    size_t marker_count, gap_count;
};

/* import.c. Each returns 0 or a negative errno, and has then failed the task. */

/* Creates the session. Without a known start it is taken to have ended when the file was last changed. */
int import_begin(struct import *import, double duration_s, const char *driver);
/* When the file was last changed, or else now. */
int64_t import_latest_end_us(const struct import *import);
int import_add_marker(struct import *import, int64_t t_us, const char *text);
int import_add_gap(struct import *import, int64_t from_us, int64_t to_us);
/* Makes the session visible, and describes it in the task's result. */
int import_publish(struct import *import);

/* import_table.c and import_card.c, the tissue oximeter's SD card. */
int import_table(struct import *import);
bool import_is_card(void);
int import_card(struct import *import);

/* import_derive.c: each reads a stream that has been stored, and adds those that follow from it. */
int import_derive_pulse(struct import *import, const struct pulse_source *source);
/* For a span with one zero point and one rate. */
int import_derive_haemoglobin(struct import *import, const char *stream, int64_t from_us, int64_t to_us,
                              double rate_hz);

/* import_sink.c: gathers one stream's rows, and stores them in transactions that are each short.
 * Set `import` and `desc`, and zero the rest. A failure is kept until the sink is closed. */
struct import_sink {
    struct import *import;
    const struct stream_desc *desc;
    struct rows rows;
    int64_t stream_id;
    int status;
};

int import_sink_add(struct import_sink *sink, int64_t t_us, const double *values);
/* Returns the first failure, `status` included. Rows added afterwards start a new segment. */
int import_sink_close(struct import_sink *sink, int status);
