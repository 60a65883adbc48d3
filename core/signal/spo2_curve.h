/* A sensor's calibration: saturation as a piecewise linear function of the ratio of ratios. */
#pragma once

#include <stdint.h>

enum { SPO2_CURVE_MAX_POINTS = 16 };

struct spo2_point {
    float ratio, spo2_pct;
};

struct spo2_curve {
    uint8_t count;
    struct spo2_point points[SPO2_CURVE_MAX_POINTS];
};

/* The defaults, for sensors that nobody has calibrated. */
extern const struct spo2_curve spo2_curve_generic; /* 110 - 25 R */
extern const struct spo2_curve spo2_curve_ldf;
extern const struct spo2_curve spo2_curve_valsalva;

/* NULL for a usable curve, else a sentence for the user that says what to change. */
const char *spo2_curve_check(const struct spo2_curve *curve);

/* The first and last segments go on beyond their points. The result lies in 0..100, or is NaN for NaN. */
float spo2_from_ratio(const struct spo2_curve *curve, float ratio);

/* The inverse, for simulators. */
float spo2_to_ratio(const struct spo2_curve *curve, float spo2_pct);
