/* How the parts of the table reader tell the user of a fault or an assumption. Line 0 is the whole file. */
#pragma once

#include "formats/table.h"

/* Returns -EINVAL. */
int table_fail(struct table *table, long line, const char *format, ...) __attribute__((format(printf, 3, 4)));
/* Only the first note with the same format is kept. */
void table_note(struct table *table, long line, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
