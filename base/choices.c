#include "base/choices.h"

#include <stdio.h>
#include <string.h>

int choice_index(const char *const *choices, const char *text)
{
    if (!text)
        return -1;
    for (int i = 0; choices[i]; i++) {
        if (strcmp(choices[i], text) == 0)
            return i;
    }
    return -1;
}

void choice_append(char *list, size_t size, const char *choice)
{
    size_t used = strlen(list);
    const char *separator = used > 0 ? ", " : "";
    snprintf(list + used, size - used, "%s%s", separator, choice);
}

void choice_append_all(char *list, size_t size, const char *const *choices)
{
    for (size_t i = 0; choices[i]; i++)
        choice_append(list, size, choices[i]);
}
