/* One cell as people type it: 12,5 or 1 234.5 or (3) or 97 %, a word for "no value", a date, text. */
#pragma once

#include "base/number.h"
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

/* The quick way to read a cell, which succeeds if it is a plain number and nothing else. */
static inline bool cell_scan(struct cell cell, char decimal_mark, double *value)
{
    const char *end = cell.text + cell.length;
    return number_scan(cell.text, end, decimal_mark, value) == end;
}

static inline bool cell_starts_with(struct cell cell, char c)
{
    return cell.length > 0 && cell.text[0] == c;
}

/* `decimal_mark` is 0 where it is not known. */
enum cell_kind cell_read(struct cell cell, char decimal_mark, struct cell_number *number);
/* For a header, which has no thousands marks, so that a comma is a decimal mark. */
enum cell_kind cell_read_ungrouped(struct cell cell, struct cell_number *number);
/* The kind alone, with a decimal point assumed. */
enum cell_kind cell_kind_of(struct cell cell);
/* A number, a date or a clock time. */
bool cell_is_numeric(enum cell_kind kind);
/* Whether a cell of this kind marks its row as data. NaN does; dashes may just underline the names. */
bool cell_is_value(struct cell cell, enum cell_kind kind);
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
/* Sets the table's problem for a cell that was CELL_AMBIGUOUS, and returns it. */
int cell_fail_ambiguous(const struct source *source, struct cell cell);
