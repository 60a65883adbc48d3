/* Reading a small file that the command line names. */
#pragma once

#include "base/buffer.h"

/* Appends the file, or standard input for "-". It stops soon after `limit` bytes, so a greater length shows a
 * file that is too large. Returns an exit code, and has told the user of a failure. The caller frees the
 * buffer in any case. */
int input_read_file(const char *path, size_t limit, struct buffer *content);
