#include "core/signal/beer_lambert.h"

#include <errno.h>
#include <math.h>
#include <stddef.h>

/* Limits on the sine of the angle between the two wavelengths' pairs of coefficients; errors grow with its
 * inverse. 770 with 850 nm has 0.51, and 830 with 850 nm 0.04. */
#define POOR_SEPARATION 0.15F
#define NO_SEPARATION 0.001F

enum { ROW_NM = 10, ROWS = (PROBE_MAX_NM - PROBE_MIN_NM) / ROW_NM + 1 };

/* Molar extinction in 1/(cm M), from Scott Prahl's compilation, from 650 to 950 nm. */
static const float o2hb_extinction[ROWS] = {
    368, 319.6F, 294, 277.6F, 276,  290,  314,  348,  390,  446,  518,  586,  650,  710,  756,  816,
    864, 916,    974, 1022,   1058, 1092, 1128, 1154, 1178, 1198, 1214, 1224, 1222, 1214, 1204,
};
static const float hhb_extinction[ROWS] = {
    3750.12F, 3226.56F, 2795.12F, 2407.92F, 2051.96F, 1794.28F, 1540.48F, 1325.88F,
    1102.2F,  1115.88F, 1405.24F, 1548.52F, 1311.88F, 1075.44F, 890.8F,   761.72F,
    717.08F,  693.76F,  693.04F,  692.36F,  691.32F,  694.32F,  705.84F,  726.44F,
    743.6F,   761.84F,  774.56F,  777.36F,  763.84F,  693.44F,  602.24F,
};

const struct probe probe_default = {.wavelengths_nm = {770, 850}, .distance_cm = 4, .dpf = 3.5F};

static float interpolate(const float table[ROWS], float wavelength_nm)
{
    float position = (wavelength_nm - PROBE_MIN_NM) / ROW_NM;
    int row = position < ROWS - 1 ? (int)position : ROWS - 2;
    return table[row] + (position - (float)row) * (table[row + 1] - table[row]);
}

static struct beer_lambert law_of(const struct probe *probe)
{
    struct beer_lambert law;
    float scale = probe->distance_cm * probe->dpf * 1e-6F;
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
    if (!(probe->distance_cm >= 0.1F && probe->distance_cm <= 15))
        return "the distance from source to detector must lie between 0.1 and 15 cm (not mm)";
    if (!(probe->dpf >= 0.1F && probe->dpf <= 20))
        return "the differential pathlength factor must lie between 0.1 and 20";
    struct beer_lambert law = law_of(probe);
    if (separation(&law) < NO_SEPARATION)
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
    if (!(ratios[0] > 0 && ratios[1] > 0 && isfinite(ratios[0]) && isfinite(ratios[1])))
        return (struct haemoglobin){.o2hb_um = NAN, .hhb_um = NAN};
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
