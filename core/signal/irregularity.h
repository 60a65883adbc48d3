/* Tells an irregular pulse from a steady one, and from one that only follows the breath. */
#pragma once

#include "core/signal/beat_log.h"

/* Of the last half minute, or as much of it as the log holds. False for too few beats. */
bool irregularity_is_present(const struct beat_log *log);
