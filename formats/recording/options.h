/* How a recording is to be read: the options that import, analysis and replay share. */
#pragma once

#include "columns/signals.h"
#include "core/signal/beer_lambert.h"
#include "core/signal/spo2_curve.h"
#include "formats/table.h"

/* Start from recording_options_init(). Strings are borrowed, and NULL where they were not given. */
struct recording_options {
    struct table_options table; /* with the meanings given by hand, which hold for every format */
    enum stream_kind kind;
    const char *column, *only;
    bool invert;
    const char *sheet;    /* of a workbook, by name or number */
    int source, detector; /* of a SNIRF file, from 1; 0 where not given */

    struct spo2_curve curve;
    const char *curve_name; /* of a default curve, or RECORDING_OWN_CURVE */

    struct probe probe;
    bool has_wavelengths, has_distance, has_dpf;
    bool sets_probe; /* any option was given that bears on haemoglobin */
    double zero_s;
    float reference_v; /* of our own board's converter */

    /* These are no flags, but a program's own choice. */
    const char *stream;            /* the name of the stream with the signals */
    bool wants_signals_only;       /* no other column is read */
    const char *const *companions; /* but those that become these channels */
};

/* The curve's name where the user gave its points, which alone counts as a calibration. */
#define RECORDING_OWN_CURVE "own"

/* The flags beside `kind`, as initialisers: name, placeholder (NULL for a switch), help. */
/* clang-format off */
#define RECORDING_FLAGS                                                                                   \
    {"column", "NAME[,NAME]", "the kind's column, by name or number; two for red-ir (red first) and nirs"}, \
    {"only", "NAME,...", "read just these columns"},                                                      \
    {"sheet", "NAME", "of a workbook, by name or number"}, \
    {"source", "N", "of a SNIRF file: the source to read"}, \
    {"detector", "N", "of a SNIRF file: the detector to read"}, \
    {"invert", NULL, "ppg: the wave falls with each beat, as raw light does"},                            \
    {"curve", "CURVE", "red-ir: generic (110 - 25 R), ldf, valsalva, or RATIO:PCT,RATIO:PCT..."},         \
    {"wavelengths", "A,B", "nirs: in nm, in the columns' order; else from their names, else 770,850"},    \
    {"distance-cm", "D", "nirs: from source to detector; 4 by default"},                                  \
    {"dpf", "F", "nirs: the differential pathlength factor; 3.5 by default"},                             \
    {"zero", "SECONDS", "nirs: the zero period at the start; 10 by default"},                             \
    {"reference-v", "V", "nirs: our own board's reference, at which its light is clipped; 2.0625 by default"}, \
    TABLE_FLAGS
/* clang-format on */

void recording_options_init(struct recording_options *options);
bool recording_option_exists(const char *name);
/* `name` is `kind` or one of the flags, without dashes in front. A switch ignores its value. Returns NULL, or
 * a constant sentence that says what is wrong. */
const char *recording_option_set(struct recording_options *options, const char *name, const char *value);
/* Also sets the pace that the kind suggests. */
void recording_options_set_kind(struct recording_options *options, enum stream_kind kind);
bool recording_options_are_calibrated(const struct recording_options *options);
