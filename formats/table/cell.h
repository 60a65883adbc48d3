/* One cell as people type it: 12,5 or 1 234.5 or (3) or 97 %, a word for "no value", a date, text. */
#pragma once

#include "formats/table/source.h"

enum { CELL_UNIT_SIZE = 16, CELL_SHOWN_SIZE = 48 };

enum cell_kind {
    CELL_EMPTY,
    CELL_NO_VALUE, /* NaN, n/a and the like */
    CELL_FAULT,    /* infinity, or a spreadsheet's #DIV/0! */
    CELL_NUMBER,
    CELL_AMBIGUOUS, /* 1,234 where the decimal mark is not known */
    CELL_MOMENT,
    CELL_TEXT,
};

struct cell_number {
    double value;
    char decimal_mark;         /* where this cell alone proves it; else 0 */
    char unit[CELL_UNIT_SIZE]; /* typed after the number */
};

/* `decimal_mark` is 0 where it is not known. */
enum cell_kind cell_read(struct cell cell, char decimal_mark, struct cell_number *number);
bool cell_is_numeric(enum cell_kind kind);
/* Whether a row that starts with this cell is a remark, or the fence of a block of code. */
bool cell_starts_comment(struct cell cell);
bool cell_equals(struct cell cell, const char *text); /* in any case */
/* As clean UTF-8. Notes it in the table if a code page had to be assumed. */
void cell_copy(const struct source *source, struct cell cell, char *out, size_t size);

/* For a message: cell_shown(cell).text */
struct shown_cell {
    char text[CELL_SHOWN_SIZE];
};
struct shown_cell cell_shown(struct cell cell);
/* Sets the table's error for a cell that was CELL_AMBIGUOUS, and returns it. */
int cell_fail_ambiguous(const struct source *source, struct cell cell);
