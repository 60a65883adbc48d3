#include "cli/command.h"

#include <math.h>
#include <signal.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "cli/output.h"

static volatile sig_atomic_t interrupted;

const char *option_text(const struct invocation *invocation, const char *name)
{
    for (size_t i = invocation->option_count; i > 0; i--) {
        if (strcmp(invocation->options[i - 1].name, name) == 0)
            return invocation->options[i - 1].value;
    }
    return NULL;
}

bool option_given(const struct invocation *invocation, const char *name)
{
    return option_text(invocation, name) != NULL;
}

/* Returns what follows the number, or NULL where there is none. */
static const char *read_number(const char *text, double *value)
{
    char *end;
    *value = strtod(text, &end);
    bool decimal = strspn(text, "+-.0123456789eE") >= (size_t)(end - text);
    return end > text && decimal && isfinite(*value) ? end : NULL;
}

bool parse_number(const char *text, double *value)
{
    double number;
    const char *rest = read_number(text, &number);
    if (rest && !*rest)
        *value = number;
    return rest && !*rest;
}

bool option_number(const struct invocation *invocation, const char *name, double *value)
{
    const char *text = option_text(invocation, name);
    if (!text || parse_number(text, value))
        return true;
    command_usage(invocation, "--%s needs a number, not \"%s\"", name, text);
    return false;
}

bool option_duration(const struct invocation *invocation, const char *name, double *seconds)
{
    static const struct {
        const char *name;
        double seconds;
    } units[] = {{"", 1}, {"s", 1}, {"ms", 0.001}, {"m", 60}, {"min", 60}, {"h", 3600}, {"d", 86400}};
    const char *text = option_text(invocation, name);
    if (!text)
        return true;
    double number;
    const char *unit = read_number(text, &number);
    for (size_t i = 0; unit && number > 0 && i < sizeof units / sizeof *units; i++) {
        if (strcmp(unit, units[i].name) == 0) {
            *seconds = number * units[i].seconds;
            return true;
        }
    }
    command_usage(invocation, "--%s needs a time above 0, such as 90, 90s, 5m or 1.5h, not \"%s\"", name,
                  text);
    return false;
}

__attribute__((format(printf, 1, 0))) static void complain(const char *format, va_list args)
{
    char message[2048];
    vsnprintf(message, sizeof message, format, args);
    fflush(stdout);
    fputs("perfusionctl: ", stderr);
    print_text(stderr, message);
    fputc('\n', stderr);
}

int command_fail(int exit_code, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    complain(format, args);
    va_end(args);
    return exit_code;
}

int command_usage(const struct invocation *invocation, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    complain(format, args);
    va_end(args);
    const struct command *command = invocation->command;
    fprintf(stderr, "See \"perfusionctl %s%s--help\".\n", command ? command->name : "", command ? " " : "");
    return EXIT_USAGE;
}

static void on_signal(int number)
{
    (void)number;
    interrupted = 1;
}

void command_catch_interrupt(void)
{
    struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_RESETHAND}, hangup;
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    sigaction(SIGHUP, NULL, &hangup);
    if (hangup.sa_handler != SIG_IGN) /* under nohup, it goes on */
        sigaction(SIGHUP, &action, NULL);
}

bool command_interrupted(void)
{
    return interrupted;
}
