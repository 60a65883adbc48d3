/* The tables, the format's version, and the migrations between versions. */
#pragma once

#include "storage/db.h"

/* The version that this build writes. */
int schema_version(void);
/* Reads the file's version, which is 0 for an empty one. Refuses a foreign or a newer file. */
int schema_identify(struct db *db, int *version);
/* Brings the file up to date, all or nothing. */
int schema_migrate(struct db *db);
