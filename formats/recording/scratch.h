/* A temporary file without a name, for what has to be converted before it can be read. */
#pragma once

#include <stdio.h>

#include "formats/recording/source.h"

/* Zeroed, it is closed. */
struct scratch {
    FILE *file;
    char path[sizeof "/proc/self/fd/2147483647"]; /* for a reader that opens its file by name */
};

/* These two return a negative errno, and fill the source's problem. */
int scratch_open(struct scratch *scratch, struct recording_source *source);
/* Call it once all has been written. */
int scratch_finish(struct scratch *scratch, struct recording_source *source);
void scratch_close(struct scratch *scratch);
