/* perfusionctl import --preview: asks what an import would make of a file, and prints it. */
#pragma once

#include <sys/types.h>

#include "cli/command.h"

/* `query` is that of the import. Returns an exit code, which is EXIT_FAILED for a file that would be refused.
 */
int preview_file(struct invocation *invocation, const char *path, int fd, off_t size, cJSON *query);
