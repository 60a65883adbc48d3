/* What the ppg and red-ir kinds share: a file's rows go through the vitals core as live samples do. */
#pragma once

#include "cli/analyze/analysis.h"
#include "core/signal/spo2_curve.h"

/* One column is a wave; two are red and infrared light, for which `curve` gives the saturation. Fills the
 * beats, the summary, and the series in this order: pulse, quality, irregular, and from light SpO2, ratio and
 * perfusion index. Returns an exit code. */
int pulse_wave_analyze(struct analysis *analysis, bool falling, const struct spo2_curve *curve);
