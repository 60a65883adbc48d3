/* Every driver. A new board adds its two lines here. */
#include "daemon/drivers/table.h"

#include <assert.h>
#include <string.h>

#include "base/memory.h"

extern const struct driver ldf_driver;
extern const struct driver wireless_oximeter_driver;
extern const struct driver plethysmograph_driver;
extern const struct driver nirs_driver;
extern const struct driver valsalva_driver;
extern const struct driver contec_v5_driver;
extern const struct driver contec_v7_driver;
extern const struct driver contec_hid_driver;
extern const struct driver berrymed_driver;
extern const struct driver nonin_driver;
extern const struct driver boardlink_driver;
extern const struct driver text_driver;

/* clang-format off */
const struct driver *const drivers[] = {
    &ldf_driver,
    &wireless_oximeter_driver,
    &plethysmograph_driver,
    &nirs_driver,
    &valsalva_driver,
    &contec_v5_driver,
    &contec_v7_driver,
    &contec_hid_driver,
    &berrymed_driver,
    &nonin_driver,
    &boardlink_driver,
    &text_driver,
    NULL,
};
/* clang-format on */

static_assert(COUNT_OF(drivers) <= MAX_DRIVERS + 1, "raise MAX_DRIVERS");

const struct driver *driver_find(const char *name)
{
    for (size_t i = 0; drivers[i]; i++) {
        if (strcmp(drivers[i]->name, name) == 0)
            return drivers[i];
    }
    return NULL;
}

void drivers_list_with_spo2(const char *names[MAX_DRIVERS + 1])
{
    size_t count = 0;
    for (size_t i = 0; drivers[i]; i++) {
        const struct driver *sensor = drivers[i]->child ? drivers[i]->child : drivers[i];
        if (sensor->spo2_curve)
            names[count++] = drivers[i]->name;
    }
    names[count] = NULL;
}
