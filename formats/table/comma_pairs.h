/* Tells rows like 109993,129985 from numbers with a decimal comma. Where the whole part of such a number
 * changes, its decimals leap about, while a second signal moves no more than in any other row. */
#pragma once

#include "formats/table/source.h"

/* Zeroed, it has seen no row. */
struct comma_pairs {
    size_t rows, changes; /* the latter of the part before the comma */
    size_t later_changes; /* of a part after it that has several digits */
    double before, after; /* in the last row */
    double moved;         /* by the part after it at those changes, in shares of what its digits can hold */
    bool has_leading_zero;
};

/* Text of any other form is passed over. */
void comma_pairs_add(struct comma_pairs *pairs, struct cell text);
/* Whether the rows hold two numbers each. Unless an option or a leading zero settles that, a note says what
 * was assumed. */
bool comma_pairs_are_found(const struct comma_pairs *pairs, struct table *table);
