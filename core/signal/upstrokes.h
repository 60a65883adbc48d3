/* Tells which rises of a wave are the upstrokes of beats. It remembers nothing between calls, so no artefact
 * can leave it locked to double or half the rate. */
#pragma once

#include "core/signal/rises.h"

/* Leaves only the beats in the list. */
void upstrokes_find(struct upstrokes *found, const struct slope *slope);
