/* One look, off the loop, at what a port's name may mean now. identity.h draws the conclusions. */
#pragma once

#include "daemon/ports/adapter.h"

struct survey {
    /* The adapters of the models that matter here: the one named, and the one that the device had. */
    struct adapter_list adapters;

    /* For a path. */
    struct problem path_problem; /* why it cannot be opened, if it cannot */
    bool is_link;
    const struct adapter *named; /* where it leads; NULL for a terminal that is no USB adapter's */
};

/* `known` is zero for a device that has had no adapter. */
void survey_take(struct survey *survey, const struct port_address *address, struct usb_model known);
void survey_free(struct survey *survey);
