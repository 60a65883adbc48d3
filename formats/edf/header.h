/* The header of an EDF or BDF file as bytes. libedf reads the file, but refuses any that strays from the
 * specification and does not say where. So this names what is wrong, and mends what is harmless. */
#pragma once

#include "formats/recording/scratch.h"

bool edf_header_recognise(const unsigned char *head, size_t length);

struct edf_mending {
    struct scratch copy;
    bool was_discontinuous; /* the file is EDF+D, and its copy claims to be continuous */
};

/* For a file that libedf has refused: writes a copy with a mended header, or fails with the cause. */
int edf_header_mend(struct recording_source *source, const char *path, struct edf_mending *mending);
