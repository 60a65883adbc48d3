/* Reads a token file the same way for the daemon and its clients. */
#pragma once

enum { TOKEN_SIZE = 512 };

/* The first line, without a byte-order mark or the space around it. Returns 0, -EINVAL where that line is
 * empty, too long or not printable ASCII, or the reading's negative errno. */
int token_file_read(const char *path, char token[TOKEN_SIZE]);
