/* One printable page about a session or an examination: HTML with its charts inline, and no script. It is
 * made from the JSON that the API gives, and from overviews of the samples, whose length does not matter. */
#pragma once

#include <cjson/cJSON.h>
#include <stdint.h>
#include <stdio.h>

/* The page loads nothing and runs nothing. */
#define REPORT_POLICY "default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'"

/* All times here are seconds since the Unix epoch. */
struct report_point {
    double t;
    double min, max, mean;
    int64_t count; /* of known values; with 0, only the time counts */
};

struct report_channel {
    const char *device, *stream, *name;
};

struct report {
    FILE *out;
    const cJSON *session; /* as session.get gives it */
    const cJSON *subject; /* {name, birth_date, sex}, or NULL */
    const cJSON *exam;    /* as exam.get gives it; NULL for a report on the whole session */
    const cJSON *exams;   /* those of the whole session, oldest first */
    const char *actor;    /* who asked for it */
    double now;

    /* Cuts a span into `room` equal parts, and gives a point for each that has samples. Returns how many.
     * The source itself remembers a failure. */
    size_t (*read)(void *context, const struct report_channel *channel, double from, double to,
                   struct report_point *points, size_t room);
    /* Whether the channel's scale changed within the span. */
    bool (*is_rescaled)(void *context, const struct report_channel *channel, double from, double to);
    void *context;
};

/* The caller checks `out` for errors. */
void report_write(const struct report *report);
