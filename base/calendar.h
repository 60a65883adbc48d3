/* Dates and clock times: read as people write them, and printed as ISO 8601. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { CALENDAR_NO_DAY = INT32_MIN, CALENDAR_ISO_SIZE = 40 };
enum { CALENDAR_SPREADSHEET_EPOCH = 25569 }; /* 1 January 1970 as spreadsheets count days */

struct moment {
    bool has_date, has_clock, has_zone;
    bool has_two_fields; /* 12:34, read as hours and minutes, which may be minutes and seconds */
    int32_t day[2];      /* since 1970, read day first and month first; CALENDAR_NO_DAY if impossible */
    int64_t clock_us;
    int32_t zone_s;      /* east of Greenwich */
    double resolution_s; /* of the last digit written */
};

/* A date, a clock time, or both in either order. */
bool calendar_parse(const char *text, size_t length, struct moment *moment);
int32_t calendar_day(int year, int month, int day);
/* The date and clock time so many microseconds after 1970 began, without a zone. */
struct moment calendar_moment_at(int64_t t_us);

/* A reading of this machine's wall clock, counted from 1970, as microseconds since the Unix epoch. */
int64_t calendar_local_to_utc(int64_t local_us);

/* The same where summer time matters: a reading comes twice in autumn, and never in spring. */
struct local_instants {
    bool exists;
    int64_t earlier_us, later_us; /* the same but in the repeated hour */
};

struct local_instants calendar_local_instants(int64_t local_us);

/* Prints like 2024-01-31T23:59:58.250000+01:00, and consults the zone only once a second. */
struct iso_printer {
    bool utc; /* else this machine's zone */
    int64_t second;
    char before[20], after[7];
};

/* Adds no NUL, and returns the end of the text. */
char *calendar_print_iso(struct iso_printer *printer, char *out, int64_t t_us);

/* A time as a user gives it: seconds since the Unix epoch, or a date and a time, which is local unless it
 * names a zone. A date like 01/02/2024, which could be read in two ways, is refused. */
bool calendar_parse_instant(const char *text, int64_t *t_us);
