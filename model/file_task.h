/* Between the daemon and perfusion-files, the helper process that does one import or export.
 *
 * Standard input is the request: {"task", "database", "actor", "spo2_drivers", "drivers", "params"}. The
 * tasks are those of files/task.h, and the parameters those of the HTTP query. The helper holds no driver, so
 * the daemon names those that derive SpO2, and for a report describes all. The file, which has no name, is a
 * further descriptor. Standard output is one JSON object a line: any number of {"progress": 0..1} and, once
 * an import has begun to store, {"session": ID}; then {"result": {...}} or {"reason", "message", "param"},
 * where the last is null unless it names the parameter at fault. A preview replaces the uploaded file with
 * its answer, which may be longer than a line.
 *
 * The helper may be killed at any moment. The daemon then erases the session that it announced. */
#pragma once

/* The daemon runs no more than this many. */
enum { HELPERS_AT_ONCE = 2 };

#define HELPER_NAME "perfusion-files"
#define HELPER_FILE_PATH "/proc/self/fd/3"

enum { HELPER_FILE_FD = 3, HELPER_LINE_SIZE = 1 << 16 };
