/* The table reader's flags (formats/table.h), for the option lists of the commands that read tables. */
#pragma once

/* clang-format off */
#define TABLE_COMMAND_OPTIONS                                                                       \
    {"rate", "HZ", "rows are evenly spaced at this rate; without it, time comes from the file"},    \
    {"time-column", "NAME", "the column that tells the time"},                                      \
    {"time-unit", "UNIT", "of that column: s, ms, us, ns, min, h or d"},                            \
    {"date-order", "ORDER", "dmy or mdy, for dates like 01/02/2024"},                               \
    {"encoding", "NAME", "such as cp1251, for text that is not Unicode or Windows-1252"},           \
    {"separator", "NAME", "comma, semicolon, tab, space, bar or none"},                             \
    {"decimal", "MARK", "point or comma"},                                                          \
    {"header-line", "N", "the line with the columns' names, or none"},                              \
    {"bad-cells", "WHAT", "fail (the default), or empty to read text among numbers as no value"}
/* clang-format on */
