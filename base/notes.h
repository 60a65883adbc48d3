/* What had to be assumed or left out, as sentences for the user. A zeroed struct has none. */
#pragma once

#include <stddef.h>

enum { NOTES_MAX = 24, NOTE_SIZE = 640 };

struct notes {
    size_t count;
    char texts[NOTES_MAX][NOTE_SIZE];
};

/* Does nothing if `notes` is NULL, is full, or has the same sentence already. */
void notes_add(struct notes *notes, const char *format, ...) __attribute__((format(printf, 2, 3)));
