/* The time that a session's artefacts take from one device's samples. */
#pragma once

#include "base/buffer.h"
#include "storage/db.h"

/* It includes `from_us` and not `to_us`. */
struct time_span {
    int64_t from_us, to_us;
};

/* In order of time. Artefacts that overlap or touch are joined. A zeroed struct has none. */
struct artefacts {
    const struct time_span *spans;
    size_t count;
    struct buffer memory;
};

/* Those for this device and those for all. Blocks. Call artefacts_free() whatever the result. */
int artefacts_load(struct db *db, int64_t session_id, const char *device, struct artefacts *artefacts);
/* The spans must come in the order of their starts. */
void artefacts_append(struct artefacts *artefacts, struct time_span span);
void artefacts_free(struct artefacts *artefacts);

/* How much of the span they take. */
int64_t artefacts_time_within(const struct artefacts *artefacts, struct time_span span);
/* Takes the first stretch without an artefact off `rest`. False if there is none. */
bool artefacts_next_clear(const struct artefacts *artefacts, struct time_span *rest, struct time_span *clear);
