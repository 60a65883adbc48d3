/* Finds frames in a byte stream that has no reliable start word. It skips bytes until several valid frames
 * stand in a row, and is then locked. It returns that run, and from then on each frame at its last byte,
 * until an invalid one ends the lock.
 *
 *     frame_lock_push(&lock, byte);
 *     while ((frame = frame_lock_next(&lock))) ...
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The longest run that a format needs is two Valsalva frames, which have 26 bytes. */
enum { FRAME_LOCK_CAPACITY = 32 };

enum { FRAME_INCOMPLETE = 0, FRAME_INVALID = -1 };

struct frame_format {
    /* Returns the size of the frame that starts at `bytes`, or FRAME_INCOMPLETE or FRAME_INVALID.
     * `count` is at least 1. */
    int (*measure)(const uint8_t *bytes, size_t count);
    /* How many frames in a row make a lock. They must fit FRAME_LOCK_CAPACITY. */
    uint8_t run;
    /* An optional further check of such a run as a whole. */
    bool (*accepts_run)(const uint8_t *run);
};

struct frame_lock {
    const struct frame_format *format;
    uint8_t bytes[FRAME_LOCK_CAPACITY];
    uint8_t start, end; /* of the bytes that are neither returned nor skipped yet */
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
