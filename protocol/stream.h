/* What a device measures, in terms that name no board: streams, their channels, and batches of
 * samples. Storage, the API, exports and the dashboard work from these descriptions alone. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A time that is not set, such as an open end. It is NULL in the database, and null in JSON. */
#define TIME_NONE INT64_MIN

enum { STREAM_MAX_CHANNELS = 64, STREAM_NAME_SIZE = 32, STREAM_UNIT_SIZE = 16 };

enum channel_type { CHANNEL_F32, CHANNEL_I16, CHANNEL_U16, CHANNEL_U32 };

struct channel {
    char name[STREAM_NAME_SIZE];
    char unit[STREAM_UNIT_SIZE]; /* ASCII; empty for a plain number */
    enum channel_type type;
};

struct stream_desc {
    char name[STREAM_NAME_SIZE];
    double rate_hz; /* nominal; 0 where samples come at no fixed rate, as beats do */
    size_t channel_count;
    struct channel channels[STREAM_MAX_CHANNELS];
};

/* Samples of one stream, borrowed for the length of a call. A double holds every channel type
 * exactly, and each value is already rounded to its channel's type. NaN means "not known". */
struct sample_batch {
    const struct stream_desc *desc;
    size_t count;
    const int64_t *t_us;  /* microseconds since the Unix epoch, rising */
    const double *values; /* row by row: values[row * desc->channel_count + channel] */
};

const char *channel_type_name(enum channel_type type);
bool channel_type_parse(const char *name, enum channel_type *type);
size_t channel_type_size(enum channel_type type);

/* The nearest value that the type holds; NaN for one that is outside its range. */
double channel_round(enum channel_type type, double value);

/* The channel's index, or -1. */
int stream_find_channel(const struct stream_desc *desc, const char *name);
bool stream_desc_equal(const struct stream_desc *a, const struct stream_desc *b);
