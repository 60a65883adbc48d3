/* Allocation for small, bounded objects. Where even those cannot be had, ending at once is safest: the
 * boards switch their lasers off, and the restarted daemon goes on recording. */
#pragma once

#include <stdlib.h>

/* Returns its argument, and aborts on NULL. */
void *allocated(void *memory) __attribute__((returns_nonnull));

/* One zeroed object. */
#define NEW(type) ((type *)allocated(calloc(1, sizeof(type))))

#define COUNT_OF(array) (sizeof(array) / sizeof(*(array)))
