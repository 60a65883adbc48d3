/* SQLite checks the structure of its pages but not what a blob holds, so each blob ends with a sum of its
 * own: a flipped bit then gives an error, not a wrong number. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { CHECKSUM_SIZE = 4 };

/* Writes the sum after the bytes, and returns the size with it. */
size_t checksum_append(uint8_t *bytes, size_t size);
/* `size` includes the sum. */
bool checksum_matches(const uint8_t *bytes, size_t size);
