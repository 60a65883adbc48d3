/* The state of reading a SNIRF file, shared by its samples (format.c) and its measurements (measurements.c).
 */
#pragma once

#include "formats/recording/marks.h"
#include "formats/recording/spans.h"
#include "formats/snirf/hdf5_reader.h"

enum { SNIRF_PATH_SIZE = 64, SNIRF_TEXT_SIZE = 64, SNIRF_PIECE_ROWS = 4096 };

/* A block of samples with its times. The optical data are the first, and each auxiliary channel is another.
 */
struct snirf_series {
    struct hdf5_table values, times;
    bool has_time_list; /* else `times` holds only the start and the step */
    double first_s, step_s;
};

struct snirf_column {
    size_t index;  /* among the series' columns */
    double offset; /* that the file has taken off its values */
    double factor; /* to the column's unit */
    double *piece; /* once it is selected */
};

struct snirf_reader {
    struct hdf5_reader file;
    char root[sizeof "/nirs1"];
    double time_unit_s;
    bool is_own;
    struct snirf_series series[SOURCE_MAX_GROUPS];
    struct snirf_column columns[STREAM_MAX_CHANNELS];
    struct marks marks;
    size_t trial_count; /* of all stimuli so far */
    struct spans gaps;

    size_t selected[STREAM_MAX_CHANNELS]; /* in the order of their selection */
    size_t selected_count;

    /* The series are read one after the other, a piece at a time. */
    size_t group, next_row;
    double times[SNIRF_PIECE_ROWS];
    double last_t; /* of the last row that was given, or NaN */
    double values[STREAM_MAX_CHANNELS];
};

/* measurements.c: chooses a source and a detector, and adds a column for each of their measurements. */
int snirf_choose_measurements(struct recording_source *source);
