/* `perfusionctl analyze`: what a kind of analysis is given, and what it leaves to be printed. A new kind is
 * one file, one line at the end of this header and one in the table of analyze_command.c, where its options
 * go too.
 */
#pragma once

#include "cli/command.h"
#include "formats/recording.h"

enum { ANALYSIS_MAX_SERIES = 8 };

/* A list that grows by analysis_append(). A zeroed struct is an empty one. */
struct numbers {
    double *values;
    size_t count, capacity;
};

struct analysis {
    const struct invocation *invocation;
    const struct analysis_kind *kind;
    const char *path;
    struct recording recording;
    const struct stream_plan *plan; /* of the first stream, which has the kind's signals */
    struct numbers beats;
    struct numbers t, series[ANALYSIS_MAX_SERIES];
    cJSON *summary; /* an object for the kind to fill; NaN prints as null */
    int exit_code;  /* of the first failure, which has been reported */
};

struct analysis_kind {
    const char *name;
    const char *columns;                     /* what --column names, for messages: "RED,INFRARED" */
    enum stream_kind signal;                 /* what the file is read as */
    const char *const *companions;           /* channels that are read too where the file has them; or NULL */
    bool reads_whole_table;                  /* it gets every column, and reads --column itself */
    const char *options[8];                  /* those that only some kinds take */
    const char *series[ANALYSIS_MAX_SERIES]; /* the names beside `t` */
    int (*run)(struct analysis *analysis);   /* returns an exit code; command_fail() makes one */
};

/* Reports what the reader has refused, and returns `exit_code`. */
int analysis_fail_recording(const struct analysis *analysis, int exit_code);
/* The file's mean rate, also where its rows are uneven. */
double analysis_rate_hz(const struct analysis *analysis);
/* How many series the kind has beside `t`. */
size_t analysis_series_count(const struct analysis_kind *kind);

/* The next row with values. False at the end of the file, and after a failure, when `exit_code` is set. */
bool analysis_read(struct analysis *analysis, struct recording_row *row);
/* The same, with the rows that hold only a marker or a span. */
bool analysis_read_any(struct analysis *analysis, struct recording_row *row);

/* Times are seconds from the first sample. Failure shows at the next read, and in the exit code. */
void analysis_add_beat(struct analysis *analysis, double t);
/* One value for each of the kind's series, NaN for null. They print with the digits of a float. */
void analysis_add_row(struct analysis *analysis, double t, const double *values);
/* For a kind's own lists; it frees their `values`. */
void analysis_append(struct analysis *analysis, struct numbers *numbers, double value);
/* Adds to the summary, rounded. */
void analysis_summarise(struct analysis *analysis, const char *name, double value, int decimals);

/* Of the numbers that are not NaN. With none, all but the count are NaN. */
struct statistics {
    size_t count;
    double mean, min, max;
};

struct statistics numbers_statistics(const struct numbers *numbers);
double round_to_decimals(double value, int decimals);

extern const struct analysis_kind flowmotion_kind;
extern const struct analysis_kind nirs_kind;
extern const struct analysis_kind nirs_occlusion_kind;
extern const struct analysis_kind perfusion_kind;
extern const struct analysis_kind ppg_kind;
extern const struct analysis_kind spo2_kind;
extern const struct analysis_kind red_ir_kind;
