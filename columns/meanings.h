/* The meanings that a user gives to columns by hand, as in "CH1=pleth:mV,3=ignore,Temp=:degC". */
#pragma once

#include "columns/column.h"

/* The word for each role, in the order of `enum column_role`, and then NULL. */
extern const char *const meaning_words[];

/* Each entry is COLUMN=MEANING, COLUMN=MEANING:UNIT or COLUMN=:UNIT, with the column's name or number. */
bool meanings_apply(const char *list, struct column *columns, size_t count, struct problem *problem);
