#include "base/token_file.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

static int take_token(const char *line, char token[TOKEN_SIZE])
{
    if (strncmp(line, "\xef\xbb\xbf", 3) == 0)
        line += 3;
    line += strspn(line, " \t");
    size_t length = strcspn(line, "\r\n");
    while (length > 0 && strchr(" \t", line[length - 1]))
        length--;
    if (length == 0 || length >= TOKEN_SIZE)
        return -EINVAL;
    for (size_t i = 0; i < length; i++) {
        if (line[i] < ' ' || line[i] > '~')
            return -EINVAL;
    }
    snprintf(token, TOKEN_SIZE, "%.*s", (int)length, line);
    return 0;
}

int token_file_read(const char *path, char token[TOKEN_SIZE])
{
    char line[2 * TOKEN_SIZE] = "";
    FILE *file = fopen(path, "re");
    if (!file)
        return -errno;
    int status = !fgets(line, sizeof line, file) && ferror(file) ? -errno : take_token(line, token);
    fclose(file);
    explicit_bzero(line, sizeof line);
    return status;
}
