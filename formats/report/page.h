/* The parts of a report's page, and what they share. Private to this folder. */
#pragma once

#include <stdbool.h>

#include "formats/report/html.h"
#include "formats/report/report.h"

enum {
    MOST_TRACES = 6,   /* chosen so that a report fits one page */
    MOST_LISTED = 6,   /* rows of gaps, of markers and of alarms; likewise */
    MOST_WINDOWS = 16, /* as many as an examination can have parts */
};

/* The API gives the times of an examination to the millisecond. */
#define TIME_RESOLUTION_S 0.001

struct trace {
    struct report_channel channel;
    const char *label;    /* or the name of a channel that has none; printed as words */
    bool is_uncalibrated; /* flow in the board's own scale, which is said beside the label */
    const char *unit;
    const char *input; /* the name that an examination's lines know it by; or "" */
    double rate_hz;    /* NaN where it has none */
};

/* A span of time that has an axis of its own on the chart. */
struct window {
    double from, to;
    const char *part; /* "" unless the chart has a window for each limb */
};

struct page {
    const struct report *report;
    FILE *out;
    double from, to; /* what the page is about */
    struct trace traces[MOST_TRACES];
    size_t trace_count;
    struct window windows[MOST_WINDOWS];
    size_t window_count;
};

/* layout.c: chooses the span, the traces and the windows. */
void page_lay_out(struct page *page);
/* Whether the page is about this device. */
bool page_has_device(const struct page *page, const char *device);
/* Whether the session has several, so that a gap or a trace must say which it is of. */
bool page_has_several_devices(const struct page *page);

/* section.c: all about one examination or session, beneath its heading. */
void report_put_section(FILE *out, const struct report *report);

/* heading.c. What follows the first call is the line under the title. */
void heading_begin(FILE *out, const char *title);
void heading_end(FILE *out, const cJSON *clinic);

/* facts.c: who and what a page is about. */
void page_facts(const struct page *page);
/* The entries of a list about a subject. */
void put_subject_facts(FILE *out, const char *code, const cJSON *subject);
/* The examiner's name. Without one, the token that started the examination keeps it traceable. */
void put_examiner(FILE *out, const cJSON *exam);
/* Whether put_examiner() says the same of both. */
bool have_same_examiner(const cJSON *exam, const cJSON *other);

/* devices.c */
void page_device_facts(const struct page *page); /* as entries of a list */
void page_calibrations(const struct page *page);
/* A device's name; or what it is, where it is merely named after its driver. */
const char *page_device_label(const struct page *page, const char *name);
/* "finger: " before a gap, an artefact or an alarm of one device, where the session has several. */
void page_put_device_prefix(const struct page *page, const cJSON *entry);
/* A message may name a setting by its key, in brackets. This prints it with the setting's label. */
void page_put_message(const struct page *page, const char *message);

/* chart.c */
void page_chart(struct page *page);

/* dips.c */
void page_dips(const struct page *page);

/* lab_protocol.c: takes an examination's member `protocol`. */
void lab_protocol_put_method(FILE *out, const cJSON *protocol);

/* night.c: the time spent at each saturation and at each pulse rate. */
bool page_is_of_night(const struct page *page);
void page_histograms(const struct page *page);

/* spectrum.c: a flowmotion's figures. */
bool page_has_spectrum(const struct page *page);
void page_spectrum(const struct page *page);

/* responses.c: a cerebral response's results. */
bool page_is_of_responses(const struct page *page);
bool result_is_direction(const cJSON *result);
void page_responses(const struct page *page);
/* The label and the definition of each row, once. The caller deletes the list. */
cJSON *responses_to_define(const cJSON *results);

/* results.c */
/* An examination's valid results, as running text. */
/* Nothing for a result without one. */
void put_grade(FILE *out, const cJSON *result);
void put_number_and_place(FILE *out, const cJSON *exam);
void put_brief_results(FILE *out, const cJSON *exam);
void page_exam_results(const struct page *page);
void page_session_results(const struct page *page);
void page_method(const struct page *page);

/* timeline.c: the tables of gaps, markers and alarms, and which of the session's belong on the page. */
void page_timeline(const struct page *page);
int page_longest_listing(const struct page *page); /* in rows */
bool page_has_marker(const struct page *page, const cJSON *marker);
/* When an alarm's condition was over, as far as is known. */
double page_alarm_end(const struct page *page, const cJSON *alarm);
