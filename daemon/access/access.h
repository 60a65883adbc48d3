/* Who may use the daemon: the token file, named tokens, signed-in browsers and the audit trail. The part
 * guards the server, and adds `token.*`, `auth.*` and `audit.list`. It starts after the server is made and
 * the database is open, and before the parts whose calls it audits. */
#pragma once

#include "daemon/part/part.h"

extern const struct part access_part;
