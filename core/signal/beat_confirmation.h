/* Moves the beats of a search into the log: each once, in order, and only when what followed has confirmed
 * it. */
#pragma once

#include "core/signal/beat_log.h"
#include "core/signal/pulse_search.h"

/* Returns how many it has added. The search must have found recent beats. `ending` says that no more samples
 * will come, so that the last beat cannot wait. */
int log_confirmed_beats(struct beat_log *log, const struct pulse_search *search, enum pulse_finding finding,
                        bool ending);
