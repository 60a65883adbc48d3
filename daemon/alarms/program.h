/* Runs the user's program for each alarm, for when no browser is open. No shell is involved, and the runs
 * are bounded in number and in time. */
#pragma once

#include <sys/queue.h>

#include "daemon/part/part.h"
#include "storage/alarms.h"

struct alarm_programs {
    struct daemon *daemon;
    TAILQ_HEAD(, program_run) running, waiting;
    size_t running_count, waiting_count;
    uint64_t failures;
};

void programs_init(struct alarm_programs *programs, struct daemon *daemon);
/* Does nothing where the settings name no program. */
void programs_run(struct alarm_programs *programs, const struct alarm *alarm);
/* Kills those that still run. The struct may be freed at once. */
void programs_stop(struct alarm_programs *programs);
