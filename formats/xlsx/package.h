/* The parts of a workbook: XML documents in a zip archive, each of which is parsed as it is unpacked. */
#pragma once

#include <stdint.h>

#include "formats/recording/source.h"

struct package {
    struct recording_source *source;
    struct zip *archive;
};

/* Names come without their namespace's prefix. `text` and `end` may be NULL. A visitor that fails fills the
 * source's problem and sets `status`. */
struct xml_visitor {
    void (*start)(struct xml_visitor *visitor, const char *name, const char **attributes);
    void (*text)(struct xml_visitor *visitor, const char *text, size_t length);
    void (*end)(struct xml_visitor *visitor, const char *name);
    int status;
};

/* Those that can fail return a negative errno and fill the source's problem. */
int package_open(struct package *package, struct recording_source *source, const char *path);
void package_close(struct package *package);

/* The unpacked size that the archive claims, or -1 where it has no such part. */
int64_t package_part_size(const struct package *package, const char *name);
int package_parse(const struct package *package, const char *name, int64_t most_bytes,
                  struct xml_visitor *visitor);

/* The value of the attribute with that name, whatever its prefix; else an empty string. */
const char *xml_attribute(const char **attributes, const char *name);
