/* One segment of one stream on its way through the writer. Appending only copies, under a short lock. */
#pragma once

#include "protocol/stream.h"
#include "storage/writer.h"

struct track;

/* Starts a segment. NULL if out of memory. */
struct track *track_open(struct writer *writer, int64_t session_id, const char *device,
                         const struct stream_desc *desc);
const struct stream_desc *track_desc(const struct track *track);
/* False if the samples were not taken. Once the backlog is full, none are until half of it is written. */
bool track_append(struct track *track, const struct sample_batch *batch);
/* What was appended is still written; then the track is freed. */
void track_close(struct track *track);
