/* Settings that are changed while running and kept across restarts: JSON text under a kind (such as
 * "device" or "calibration") and a name. */
#pragma once

#include "storage/db.h"

/* A visitor's result other than 0 ends the listing and is returned. Its strings are borrowed. */
typedef int saved_visitor(void *context, const char *name, const char *json);

/* A `json` of NULL removes the entry, if there is one. */
int saved_put(struct db *db, const char *kind, const char *name, const char *json);
/* In order of name. */
int saved_list(struct db *db, const char *kind, saved_visitor *visit, void *context);
