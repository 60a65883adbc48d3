#include "formats/start.h"

#include <math.h>

#include "base/calendar.h"
#include "base/clock.h"

/* The last time up to `latest_us` that the clock showed this time of day. */
static int64_t latest_time_of_day(int64_t clock_us, int64_t latest_us)
{
    /* The search goes back from the next day, since the local date may be ahead of UTC's. */
    int64_t next_midnight_us = (latest_us / US_PER_DAY + 1) * US_PER_DAY;
    int64_t local_us = next_midnight_us + clock_us % US_PER_DAY;
    while (calendar_local_to_utc(local_us) > latest_us)
        local_us -= US_PER_DAY;
    return calendar_local_to_utc(local_us);
}

/* Of two readings of a date, the later is the likelier, unless it is still to come. */
static int64_t choose_reading(const struct told_start *told, int64_t latest_end_us)
{
    int64_t earlier_us = told->us < told->other_us ? told->us : told->other_us;
    int64_t later_us = told->us < told->other_us ? told->other_us : told->us;
    return later_us <= latest_end_us + US_PER_DAY ? later_us : earlier_us;
}

static void settle_dated(struct start *start, const struct told_start *told, int64_t latest_end_us,
                         struct notes *notes)
{
    if (told->has_other) {
        start->us = choose_reading(told, latest_end_us);
        start->is_guess = true;
        notes_add(notes,
                  "line %ld: the date may have the day or the month first, so the start is a guess; "
                  "--date-order dmy or mdy settles it",
                  told->line);
    }

    const char *doubt = told->doubt;
    if (told->kind == START_LOCAL) {
        struct local_instants instants = calendar_local_instants(start->us);
        start->us = told->precedes_change ? instants.earlier_us : instants.later_us;
        if (start->us != instants.earlier_us)
            doubt = "the start lies in the hour that comes twice when summer time ends, and was taken as the "
                    "second";
    }
    if (doubt) {
        start->is_guess = true;
        notes_add(notes, "%s; --start sets the true one", doubt);
    }
}

bool start_settle(struct start *start, const struct told_start *told, double duration_s,
                  int64_t latest_end_us, struct notes *notes, struct problem *problem)
{
    *start = (struct start){.us = told->us};
    switch (told->kind) {
    case START_UTC:
    case START_LOCAL:
        settle_dated(start, told, latest_end_us, notes);
        break;
    case START_TIME_OF_DAY:
        start->us = latest_time_of_day(told->us, latest_end_us - us_from_seconds(duration_s));
        start->is_guess = true;
        notes_add(notes,
                  "the file tells the time but no date, which was taken from when it was last changed; "
                  "--start sets the true one");
        break;
    case START_UNKNOWN:
        start->us = (latest_end_us / US_PER_S - (int64_t)ceil(duration_s)) * US_PER_S;
        start->is_guess = true;
        notes_add(notes, "the file tells no date, so the session ends when the file was last changed; "
                         "--start sets its true start");
        break;
    case START_AMBIGUOUS:
        return problem_set(problem, "bad_file",
                           "line %ld: the date may have the day or the month first; "
                           "say which with --date-order dmy or mdy",
                           told->line);
    }
    return true;
}
