/* Units of the same quantity, so that values written in several of them can share a channel. */
#pragma once

/* What a value in `from` is multiplied by to be in `to`. 1 for the same unit however it is spelled, and NaN
 * where the two measure different things or one is not known. */
double unit_factor(const char *from, const char *to);
/* The symbol for a unit that is spelled out, such as "V" for "Volts"; else the text itself. */
const char *unit_symbol(const char *unit);
