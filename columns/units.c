#include "columns/units.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "columns/names.h"

enum quantity { VOLTAGE, CURRENT, PRESSURE, VOLUME, VOLUME_FLOW, CONCENTRATION, CONDUCTANCE, PERFUSION };

/* Each has its spellings as name_key() gives them, and its size in the quantity's first unit. */
static const struct unit {
    const char *symbol, *keys;
    enum quantity quantity;
    double size;
} units[] = {
    {"V", "v volt volts", VOLTAGE, 1},
    {"mV", "mv millivolt millivolts", VOLTAGE, 1e-3},
    {"uV", "uv microvolt microvolts", VOLTAGE, 1e-6},
    {"nV", "nv", VOLTAGE, 1e-9},
    {"A", "a", CURRENT, 1},
    {"mA", "ma", CURRENT, 1e-3},
    {"uA", "ua", CURRENT, 1e-6},
    {"nA", "na", CURRENT, 1e-9},
    {"Pa", "pa", PRESSURE, 1},
    {"kPa", "kpa", PRESSURE, 1e3},
    {"mbar", "mbar hpa", PRESSURE, 100},
    {"mmHg", "mmhg", PRESSURE, 133.322387415},
    {"cmH2O", "cmh2o", PRESSURE, 98.0665},
    {"L", "l liter liters litre litres", VOLUME, 1},
    {"mL", "ml", VOLUME, 1e-3},
    {"uL", "ul", VOLUME, 1e-6},
    {"L/s", "ls lsec literssec", VOLUME_FLOW, 1},
    {"mL/s", "mls mlsec", VOLUME_FLOW, 1e-3},
    {"L/min", "lmin lpm", VOLUME_FLOW, 1.0 / 60},
    {"mL/min", "mlmin", VOLUME_FLOW, 1e-3 / 60},
    {"uM", "um umoll", CONCENTRATION, 1},
    {"mmol/L", "mmoll", CONCENTRATION, 1e3},
    {"uS", "microsiemens umho", CONDUCTANCE, 1},
    {"PU", "pu", PERFUSION, 1},
    {"BPU", "bpu", PERFUSION, 1},
};

static const struct unit *find_unit(const char *text)
{
    for (size_t i = 0; i < COUNT_OF(units); i++) {
        if (name_is_listed(text, units[i].keys))
            return &units[i];
    }
    return NULL;
}

double unit_factor(const char *from, const char *to)
{
    if (strcasecmp(from, to) == 0)
        return 1;

    const struct unit *source = find_unit(from);
    const struct unit *target = find_unit(to);
    if (!source || !target || source->quantity != target->quantity)
        return NAN;
    return source->size / target->size;
}

const char *unit_symbol(const char *unit)
{
    const struct unit *found = find_unit(unit);
    return found ? found->symbol : unit;
}
