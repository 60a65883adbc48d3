#include "core/signal/beer_lambert.h"

#include <assert.h>
#include <errno.h>
#include <math.h>
#include <stddef.h>

/* Limits on the sine of the angle between the two wavelengths' pairs of coefficients; errors grow with its
 * inverse. 770 with 850 nm has 0.51, and 830 with 850 nm 0.04. Under the first there is a warning, and under
 * the second the probe is refused. Both are choices. */
static const float POOR_SEPARATION = 0.15f;
static const float MIN_SEPARATION = 0.001f;

/* These are wide choices that only catch mistakes, such as millimetres for centimetres. The messages of
 * probe_check() repeat them. */
static const float MIN_DISTANCE_CM = 0.1f;
static const float MAX_DISTANCE_CM = 15;
static const float MIN_DPF = 0.1f;
static const float MAX_DPF = 20;

static const float MOLAR_PER_MICROMOLAR = 1e-6f;

enum { ROW_NM = 10, ROWS = (PROBE_MAX_NM - PROBE_MIN_NM) / ROW_NM + 1 };

/* Molar extinction in 1/(cm M), from Scott Prahl's compilation, from 650 to 950 nm. */
static const float o2hb_extinction[ROWS] = {
    368, 319.6f, 294, 277.6f, 276,  290,  314,  348,  390,  446,  518,  586,  650,  710,  756,  816,
    864, 916,    974, 1022,   1058, 1092, 1128, 1154, 1178, 1198, 1214, 1224, 1222, 1214, 1204,
};
static const float hhb_extinction[ROWS] = {
    3750.12f, 3226.56f, 2795.12f, 2407.92f, 2051.96f, 1794.28f, 1540.48f, 1325.88f,
    1102.2f,  1115.88f, 1405.24f, 1548.52f, 1311.88f, 1075.44f, 890.8f,   761.72f,
    717.08f,  693.76f,  693.04f,  692.36f,  691.32f,  694.32f,  705.84f,  726.44f,
    743.6f,   761.84f,  774.56f,  777.36f,  763.84f,  693.44f,  602.24f,
};

const struct probe probe_default = {.wavelengths_nm = {770, 850}, .distance_cm = 4, .dpf = 3.5f};

static float interpolate(const float table[ROWS], float wavelength_nm)
{
    assert(wavelength_nm >= PROBE_MIN_NM && wavelength_nm <= PROBE_MAX_NM);
    float position = (wavelength_nm - PROBE_MIN_NM) / ROW_NM;
    int row = position < ROWS - 1 ? (int)position : ROWS - 2;
    return table[row] + (position - (float)row) * (table[row + 1] - table[row]);
}

static struct beer_lambert law_of(const struct probe *probe)
{
    struct beer_lambert law;
    float scale = probe->distance_cm * probe->dpf * MOLAR_PER_MICROMOLAR;
    for (int i = 0; i < PROBE_WAVELENGTHS; i++) {
        law.absorbance_per_um[i].o2hb = scale * interpolate(o2hb_extinction, probe->wavelengths_nm[i]);
        law.absorbance_per_um[i].hhb = scale * interpolate(hhb_extinction, probe->wavelengths_nm[i]);
    }
    return law;
}

static float determinant(const struct beer_lambert *law)
{
    return law->absorbance_per_um[0].o2hb * law->absorbance_per_um[1].hhb -
           law->absorbance_per_um[1].o2hb * law->absorbance_per_um[0].hhb;
}

static float separation(const struct beer_lambert *law)
{
    float sine = fabsf(determinant(law));
    for (int i = 0; i < PROBE_WAVELENGTHS; i++)
        sine /= hypotf(law->absorbance_per_um[i].o2hb, law->absorbance_per_um[i].hhb);
    return sine;
}

const char *probe_check(const struct probe *probe)
{
    for (int i = 0; i < PROBE_WAVELENGTHS; i++) {
        if (!(probe->wavelengths_nm[i] >= PROBE_MIN_NM && probe->wavelengths_nm[i] <= PROBE_MAX_NM))
            return "each wavelength must lie between 650 and 950 nm";
    }
    if (!(probe->distance_cm >= MIN_DISTANCE_CM && probe->distance_cm <= MAX_DISTANCE_CM))
        return "the distance from source to detector must lie between 0.1 and 15 cm (not mm)";
    if (!(probe->dpf >= MIN_DPF && probe->dpf <= MAX_DPF))
        return "the differential pathlength factor must lie between 0.1 and 20";

    struct beer_lambert law = law_of(probe);
    if (separation(&law) < MIN_SEPARATION)
        return "these two wavelengths cannot tell the haemoglobins apart; use one below 800 nm and one above";
    return NULL;
}

int beer_lambert_init(struct beer_lambert *law, const struct probe *probe)
{
    if (probe_check(probe))
        return -EDOM;
    *law = law_of(probe);
    return 0;
}

bool beer_lambert_has_crosstalk(const struct beer_lambert *law)
{
    return separation(law) < POOR_SEPARATION;
}

struct haemoglobin beer_lambert_solve(const struct beer_lambert *law, const float ratios[PROBE_WAVELENGTHS])
{
    for (int i = 0; i < PROBE_WAVELENGTHS; i++) {
        if (!(ratios[i] > 0 && isfinite(ratios[i])))
            return (struct haemoglobin){.o2hb_um = NAN, .hhb_um = NAN};
    }

    /* Cramer's rule for the two equations. */
    float first = -log10f(ratios[0]) / determinant(law);
    float second = -log10f(ratios[1]) / determinant(law);
    return (struct haemoglobin){
        .o2hb_um = first * law->absorbance_per_um[1].hhb - second * law->absorbance_per_um[0].hhb,
        .hhb_um = second * law->absorbance_per_um[0].o2hb - first * law->absorbance_per_um[1].o2hb,
    };
}

float beer_lambert_transmit(const struct beer_lambert *law, int wavelength, struct haemoglobin change)
{
    float absorbance = law->absorbance_per_um[wavelength].o2hb * change.o2hb_um +
                       law->absorbance_per_um[wavelength].hhb * change.hhb_um;
    return powf(10, -absorbance);
}
