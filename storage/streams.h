/* The streams of a session. A stream is a series of segments, each with one description and an unbroken
 * clock. Readers see the union of the segments' channels, with NaN where a segment lacks one. */
#pragma once

#include "protocol/stream.h"
#include "storage/db.h"

enum { STORED_DEVICE_NAME_SIZE = 128 };

struct stored_stream {
    int64_t id; /* 0 reads as a stream without samples */
    char device[STORED_DEVICE_NAME_SIZE];
    struct stream_desc desc; /* channels in order of appearance; the rate of the latest segment */
    int64_t samples;
    int64_t first_us, last_us; /* TIME_NONE without samples */
    int64_t shift_us; /* from the times in its blocks to the true ones; see storage/session_start.h */
};

struct segment {
    int64_t id;
    int64_t first_us; /* TIME_NONE without samples */
    double rate_hz;
};

typedef int stream_visitor(void *context, const struct stored_stream *stream);
typedef int segment_visitor(void *context, const struct segment *segment);

int stream_get(struct db *db, int64_t session_id, const char *device, const char *name,
               struct stored_stream *stream);
/* The stream of any session that follows `stream->id`, with its times as written. This alone reads a file of
 * every format. */
int stream_get_next_unshifted(struct db *db, int64_t *session_id, struct stored_stream *stream);
/* In order of device, then of appearance. */
int stream_list(struct db *db, int64_t session_id, stream_visitor *visit, void *context);
int segment_list(struct db *db, int64_t stream_id, segment_visitor *visit, void *context);
/* Fills the rate and the channels of a segment's description. */
int segment_describe(struct db *db, int64_t segment_id, struct stream_desc *desc);
