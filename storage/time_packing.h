/* Sample times, without loss, in about a bit each.
 *
 * Times follow a line, so the steps between them are nearly equal. Each group of steps is stored as its
 * smallest step, and then what each step has beyond that, in as few bits as the largest needs. */
#pragma once

#include <stddef.h>
#include <stdint.h>

size_t times_size_bound(size_t count);
/* Takes at least one time, in rising order. Returns the end of what it wrote. */
uint8_t *times_encode(const int64_t *t_us, size_t count, uint8_t *bytes);
/* Returns the end of what it read, or NULL if that would lie beyond `end`. */
const uint8_t *times_decode(const uint8_t *bytes, const uint8_t *end, size_t count, int64_t *t_us);
