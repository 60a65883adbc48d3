/* What becomes of a table's columns: one stream, whose channels bear the names that the dashboard and the
 * examinations know wherever a column is recognised. */
#pragma once

#include "files/import.h"

/* The stream's name where no column is recognised. */
#define IMPORT_PLAIN_STREAM "table"

struct import_plan {
    struct stream_desc desc;
    size_t columns[STREAM_MAX_CHANNELS]; /* of the table, by channel */
    bool takes_markers;
    struct pulse_source pulse; /* its `stream` is empty where there is none */
};

/* Settles the import's kind too, and the wavelengths if the columns' names tell them. */
int import_plan_make(struct import_plan *plan, struct import *import, struct table *table);
