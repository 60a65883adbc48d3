#include "model/visit.h"

#include <errno.h>
#include <string.h>
#include <time.h>

#include "base/calendar.h"
#include "protocol/time_units.h"
#include "storage/exams.h"

/* Of the date in `fields`, which becomes a real one: 30 February turns into 2 March. */
static struct visit_day day_of(const struct tm *fields)
{
    struct tm midnight = {.tm_year = fields->tm_year, .tm_mon = fields->tm_mon, .tm_mday = fields->tm_mday};
    int64_t local_s = timegm(&midnight);

    struct visit_day day = {
        .from_us = calendar_local_instants(local_s * US_PER_S).earlier_us,
        .to_us = calendar_local_instants((local_s + S_PER_DAY) * US_PER_S).earlier_us,
    };
    if (strftime(day.date, sizeof day.date, "%F", &midnight) == 0)
        day.date[0] = '\0';
    return day;
}

struct visit_day visit_day_at(int64_t t_us)
{
    time_t seconds = t_us / US_PER_S;
    if (t_us % US_PER_S < 0)
        seconds--;

    struct tm local = {0};
    localtime_r(&seconds, &local);
    return day_of(&local);
}

bool visit_day_parse(const char *date, struct visit_day *day)
{
    struct tm fields = {0};
    if (strlen(date) != sizeof day->date - 1 || !strptime(date, "%F", &fields))
        return false;

    *day = day_of(&fields);
    return strcmp(day->date, date) == 0;
}

static int take_day(void *day, const struct stored_exam *exam)
{
    *(struct visit_day *)day = visit_day_at(exam->start_us);
    return 0;
}

int visit_find_latest(struct db *db, const char *subject, int64_t before_us, struct visit_day *day)
{
    *day = (struct visit_day){0};
    struct exam_filter filter = {.subject = subject, .to_us = before_us, .limit = 1};
    int status = exam_list(db, &filter, take_day, day);
    if (status == 0 && !day->date[0])
        return -ENOENT;
    return status;
}

int visit_find(struct db *db, const char *subject, const char *key, const char *date, struct visit_day *day,
               struct problem *problem)
{
    if (!visit_day_parse(date, day)) {
        problem_invalid(problem, key, "%s must be a date as YYYY-MM-DD", key);
        return -EINVAL;
    }

    struct visit_day latest;
    int status = visit_find_latest(db, subject, day->to_us, &latest);
    if (status == 0 && strcmp(latest.date, date) != 0)
        status = -ENOENT;
    if (status == -ENOENT)
        problem_set(problem, "visit_not_found", "that subject has no examination on %s", date);
    return status;
}
