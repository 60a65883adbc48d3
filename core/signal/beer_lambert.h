/* The modified Beer-Lambert law: how the light that crosses tissue at two wavelengths changes with its
 * haemoglobin. At each wavelength,
 *
 *     -log10(I / I0) = (e_O2Hb * dO2Hb + e_HHb * dHHb) * distance * DPF
 */
#pragma once

#include <stdbool.h>

enum { PROBE_WAVELENGTHS = 2 };

/* The range of the table of extinction coefficients. */
enum { PROBE_MIN_NM = 650, PROBE_MAX_NM = 950 };

struct probe {
    float wavelengths_nm[PROBE_WAVELENGTHS];
    float distance_cm; /* from source to detector */
    float dpf;         /* differential pathlength factor */
};

/* 770 and 850 nm, 4 cm, 3.5: the nirs board as it was built. */
extern const struct probe probe_default;

/* Changes since the zero point, in micromoles per litre. */
struct haemoglobin {
    float o2hb_um, hhb_um;
};

struct beer_lambert {
    struct {
        float o2hb, hhb;
    } absorbance_per_um[PROBE_WAVELENGTHS];
};

/* NULL for a usable probe, else a sentence for the user that says what to change. */
const char *probe_check(const struct probe *probe);

/* Returns 0, or -EDOM for a probe that probe_check() refuses. */
int beer_lambert_init(struct beer_lambert *law, const struct probe *probe);

/* The two wavelengths see the haemoglobins in so nearly the same proportion that noise, or a change of one,
 * shows up large in both. */
bool beer_lambert_has_crosstalk(const struct beer_lambert *law);

/* From I / I0 at each wavelength. NaN unless both are positive and finite. */
struct haemoglobin beer_lambert_solve(const struct beer_lambert *law, const float ratios[PROBE_WAVELENGTHS]);

/* The other way, for simulators: I / I0 at wavelength 0 or 1. */
float beer_lambert_transmit(const struct beer_lambert *law, int wavelength, struct haemoglobin change);
