#include "cli/command.h"

#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/number.h"
#include "cli/output.h"

enum { MESSAGE_SIZE = 2048 }; /* room for a problem's message and a path */

static volatile sig_atomic_t interrupted; /* by this signal, or 0 */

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

bool option_number(const struct invocation *invocation, const char *name, double *value)
{
    const char *text = option_text(invocation, name);
    if (!text)
        return true;

    if (!number_parse(text, value)) {
        command_usage(invocation, "--%s needs a number, not \"%s\"", name, text);
        return false;
    }
    return true;
}

bool option_duration(const struct invocation *invocation, const char *name, double *seconds)
{
    const char *text = option_text(invocation, name);
    if (!text)
        return true;

    if (!duration_parse(text, seconds)) {
        command_usage(invocation, "--%s needs a time above 0, such as 90, 90s, 5m or 1.5h, not \"%s\"", name,
                      text);
        return false;
    }
    return true;
}

void command_print(const struct invocation *invocation, const cJSON *result,
                   void (*print)(const cJSON *result))
{
    if (invocation->json)
        print_json(result);
    else if (print)
        print(result);
}

__attribute__((format(printf, 1, 0))) static void print_message(const char *format, va_list args)
{
    char message[MESSAGE_SIZE];
    vsnprintf(message, sizeof message, format, args);

    /* Where both streams go to one place, the message must follow the output that it is about. */
    fflush(stdout);
    fputs("perfusionctl: ", stderr);
    print_line(stderr, message);
}

void command_warn(const char *format, ...)
{
    va_list args;
    va_start(args, format);
    print_message(format, args);
    va_end(args);
}

int command_fail(int exit_code, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    print_message(format, args);
    va_end(args);
    return exit_code;
}

int command_usage(const struct invocation *invocation, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    print_message(format, args);
    va_end(args);

    if (invocation->command)
        fprintf(stderr, "See \"perfusionctl %s --help\".\n", invocation->command->name);
    else
        fputs("See \"perfusionctl --help\".\n", stderr);
    return EXIT_USAGE;
}

bool command_may_ask(const struct invocation *invocation)
{
    return isatty(STDIN_FILENO) && !invocation->json && !option_given(invocation, "yes");
}

bool command_ask(FILE *out, const char *question)
{
    fprintf(out, "%s [y/N] ", question);
    fflush(out);

    char answer[MESSAGE_SIZE];
    if (!fgets(answer, sizeof answer, stdin)) {
        clearerr(stdin);
        return false;
    }
    return answer[0] == 'y' || answer[0] == 'Y';
}

int command_confirm(struct invocation *invocation, const struct confirmation *confirmation)
{
    if (option_given(invocation, "yes"))
        return EXIT_OK;
    if (!command_may_ask(invocation))
        return command_usage(invocation, "%s", confirmation->unconfirmed);

    if (confirmation->show) {
        int exit_code = confirmation->show(invocation);
        if (exit_code != EXIT_OK)
            return exit_code;
        putchar('\n');
    }

    if (command_ask(stdout, confirmation->question))
        return EXIT_OK;
    if (confirmation->declined)
        command_warn("%s", confirmation->declined);
    return EXIT_FAILED;
}

static void on_signal(int number)
{
    interrupted = number;
}

void command_catch_interrupt(void)
{
    const struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_RESETHAND};
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);

    /* Under nohup a hang-up is ignored, and must stay so. */
    struct sigaction hangup;
    sigaction(SIGHUP, NULL, &hangup);
    if (hangup.sa_handler != SIG_IGN)
        sigaction(SIGHUP, &action, NULL);
}

bool command_interrupted(void)
{
    return interrupted != 0;
}

bool command_take_back_ctrl_c(void)
{
    if (interrupted != SIGINT)
        return false;
    interrupted = 0;
    command_catch_interrupt();
    return true;
}
