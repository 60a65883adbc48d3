/* What the ppg and red-ir kinds share: a file's rows are derived from as a device's or an import's are. */
#pragma once

#include "cli/analyze/analysis.h"

/* Fills the beats, the summary, and the series in this order: pulse, quality, irregular, and from light SpO2,
 * ratio and perfusion index. Returns an exit code. */
int pulse_wave_analyze(struct analysis *analysis);
