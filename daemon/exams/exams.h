/* Guided examinations: the `exam.*` methods and the `exam` notification. docs/examinations.md is their
 * manual.
 *
 *   kind.h, kinds/   what each examination is        run.h, board.h   one that is under way
 *   record.h         how it is stored and shown      evaluate.h       its results, computed off the loop */
#pragma once

#include "daemon/part/part.h"

extern const struct part exams_part;
