/* A growing run of bytes that always ends with a NUL. A zeroed struct is an empty buffer. */
#pragma once

#include <stddef.h>

struct buffer {
    char *data;
    size_t length, capacity;
};

/* Aborts on NULL. Every allocation of the API is bounded, so a failed one means the machine is lost, and a
 * restart that resumes the recording serves better than limping on. */
void *allocated(void *memory) __attribute__((returns_nonnull));

void buffer_add(struct buffer *buffer, const void *bytes, size_t length);
void buffer_add_text(struct buffer *buffer, const char *text);
void buffer_printf(struct buffer *buffer, const char *format, ...) __attribute__((format(printf, 2, 3)));
void buffer_free(struct buffer *buffer);
