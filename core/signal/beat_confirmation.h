/* Moves the beats of a search into the log: each once, in order, and only when what followed has confirmed
 * it. */
#pragma once

#include "core/signal/beat_log.h"
#include "core/signal/pulse_search.h"

/* Returns how many it has added. `ending`: no more samples will come, so the last beat cannot wait. */
int beat_intake(struct beat_log *log, const struct pulse_search *search, enum pulse_finding finding,
                bool ending);
