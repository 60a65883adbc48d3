#include "simulator/console.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "simulator/machine.h"

static void answer_line(struct console *console)
{
    struct problem problem;
    console->line[console->length] = '\0';

    if (console->too_long)
        printf("error: a line has %zu characters at most\n", sizeof console->line - 1);
    else if (strcmp(console->line, "state") == 0)
        machine_print_state(stdout);
    else if (keys_apply(console->line, &problem))
        puts("ok");
    else
        printf("error: %s\n", problem.message);

    console->length = 0;
    console->too_long = false;
}

static void add_character(struct console *console, char character)
{
    if (character == '\n')
        answer_line(console);
    else if (console->length == sizeof console->line - 1)
        console->too_long = true;
    else if (character != '\r')
        console->line[console->length++] = character;
}

void console_read(struct console *console)
{
    char chunk[512];
    ssize_t size = read(console->fd, chunk, sizeof chunk);
    if (size < 0 && (errno == EINTR || errno == EAGAIN))
        return;

    if (size <= 0) {
        /* The last line may lack its line feed. */
        if (console->length > 0)
            answer_line(console);
        console->fd = -1;
        return;
    }

    for (ssize_t i = 0; i < size; i++)
        add_character(console, chunk[i]);
}
