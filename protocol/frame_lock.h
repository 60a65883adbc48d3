/* Finds frames in a byte stream that has no start word to trust. It slides along until a run of valid frames
 * stands in a row, releases the whole run, and from then on each frame at its last byte, until one is bad.
 *
 *     frame_lock_push(&lock, byte);
 *     while ((frame = frame_lock_next(&lock))) ...
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { FRAME_LOCK_CAPACITY = 32, FRAME_INCOMPLETE = 0, FRAME_INVALID = -1 };

struct frame_format {
    /* The size of the frame that starts at `bytes`, FRAME_INCOMPLETE or FRAME_INVALID. count is at least 1.
     */
    int (*measure)(const uint8_t *bytes, size_t count);
    uint8_t run; /* frames in a row that make a lock; they must fit FRAME_LOCK_CAPACITY */
    bool (*convinces)(const uint8_t *run); /* optional: a last look at such a run */
};

struct frame_lock {
    const struct frame_format *format;
    uint8_t bytes[FRAME_LOCK_CAPACITY];
    uint8_t start, end;
    bool locked;
    bool resumed;     /* the frame last returned is the first of a lock, so bytes may be missing before it */
    uint32_t skipped; /* bytes that were part of no frame */
};

void frame_lock_init(struct frame_lock *lock, const struct frame_format *format);
void frame_lock_push(struct frame_lock *lock, uint8_t byte);
/* The next frame, valid until the next push, or NULL. Call it until NULL after each push. */
const uint8_t *frame_lock_next(struct frame_lock *lock);
/* The bytes skipped since the last call. */
uint32_t frame_lock_take_skipped(struct frame_lock *lock);
