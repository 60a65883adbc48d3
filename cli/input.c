#include "cli/input.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "cli/command.h"

/* Returns 0, or the errno of a failure. */
static int read_stream(FILE *file, size_t limit, struct buffer *content)
{
    char bytes[BUFSIZ];
    size_t length;
    do {
        length = fread(bytes, 1, sizeof bytes, file);
        if (ferror(file))
            return errno;
        buffer_add(content, bytes, length);
    } while (length == sizeof bytes && content->length <= limit);
    return 0;
}

int input_read_file(const char *path, size_t limit, struct buffer *content)
{
    bool is_stdin = strcmp(path, "-") == 0;
    FILE *file = is_stdin ? stdin : fopen(path, "rbe");
    int error = file ? read_stream(file, limit, content) : errno;
    if (file && !is_stdin)
        fclose(file);

    if (error != 0)
        return command_fail(EXIT_FILE, "cannot read %s: %s", path, strerror(error));
    return EXIT_OK;
}
