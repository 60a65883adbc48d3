#include "formats/table/summer_time.h"

#include <stdlib.h>

#include "base/calendar.h"
#include "protocol/time_units.h"

/* No zone moves its clocks by less, and all do so by this hour of the night. */
#define SMALLEST_CHANGE_US (30 * US_PER_MINUTE)
enum { LATEST_CHANGE_H = 4 };

/* By how much this machine's zone has put the clock forward within the step. */
static int64_t change_by_zone(const struct summer_time *clock, const struct clock_step *step)
{
    int64_t first_utc_us = calendar_local_instants(step->first_us).earlier_us;
    int64_t offset_us = step->first_us - first_utc_us + clock->shift_us;
    int64_t from_utc_us = step->from_us - offset_us;

    struct local_instants to = calendar_local_instants(step->to_us);
    if (!to.exists)
        return 0;

    /* A clock that has run on past the change may be set right later, but its pauses are just pauses. */
    struct local_instants from = calendar_local_instants(step->from_us);
    bool was_right = from.exists && (from_utc_us == from.earlier_us || from_utc_us == from.later_us);
    if (!was_right && llabs(llabs(step->to_us - step->from_us) - US_PER_HOUR) > US_PER_MINUTE)
        return 0;

    bool runs_on = step->to_us - offset_us == to.earlier_us && to.earlier_us >= from_utc_us;
    int64_t to_utc_us = runs_on ? to.earlier_us : to.later_us;
    if (to_utc_us < from_utc_us)
        return 0;
    return step->to_us - to_utc_us - offset_us;
}

/* A jump of one hour, right on a full hour of the night, is no coincidence. */
static int64_t change_by_shape(const struct clock_step *step)
{
    int64_t change_us = step->to_us < step->from_us ? -US_PER_HOUR : US_PER_HOUR;
    int64_t true_step_us = step->to_us - step->from_us - change_us;
    int64_t time_of_day_us = (step->to_us % US_PER_DAY + US_PER_DAY) % US_PER_DAY;

    bool is_usual_step = true_step_us > 0 && true_step_us <= US_PER_MINUTE;
    bool is_on_the_hour = time_of_day_us % US_PER_HOUR < true_step_us;
    int64_t hour = time_of_day_us / US_PER_HOUR;
    bool is_at_night = hour >= 1 && hour <= LATEST_CHANGE_H;
    return is_usual_step && is_on_the_hour && is_at_night ? change_us : 0;
}

void summer_time_follow(struct summer_time *clock, const struct clock_step *step)
{
    bool runs_backwards = step->to_us < step->from_us;
    if (!runs_backwards && step->to_us - step->from_us < SMALLEST_CHANGE_US)
        return;

    /* On a known date without a change, a jump forward is a pause. No pause explains a jump back. */
    int64_t change_us = step->is_dated ? change_by_zone(clock, step) : 0;
    if (change_us == 0 && (runs_backwards || !step->is_dated)) {
        change_us = change_by_shape(step);
        if (change_us != 0)
            clock->is_assumed = true;
    }

    clock->shift_us += change_us;
    if (change_us < 0)
        clock->went_back = true;
}
