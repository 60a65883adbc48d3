#include "base/memory.h"

#include <stdio.h>

void *allocated(void *memory)
{
    if (!memory) {
        fputs("out of memory\n", stderr);
        abort();
    }
    return memory;
}
