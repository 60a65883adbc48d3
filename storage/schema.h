/* The tables, the format's version, and the migrations between versions. */
#pragma once

#include "storage/db.h"

/* The format that this build writes. */
enum { SCHEMA_VERSION = 2 };

struct schema_state {
    int version;     /* of the format; 0 for an empty file */
    size_t steps;    /* of format 2, which the file has had */
    bool is_current; /* false if it needs schema_migrate() */
};

/* Reads what format the file has. Refuses a foreign or a newer file. */
int schema_identify(struct db *db, struct schema_state *state);
/* Brings the file up to date, all or nothing. */
int schema_migrate(struct db *db);
