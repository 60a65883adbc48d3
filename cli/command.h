/* A command of perfusionctl is one const entry, from which its options are parsed and its --help is made.
 * Declare it in cli/command_table.h and list it in cli/command_table.c. */
#pragma once

#include <cjson/cJSON.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

enum exit_code {
    EXIT_OK = 0,
    EXIT_FAILED = 1,      /* the daemon, the board or the input said no */
    EXIT_USAGE = 2,       /* a mistake in the command line or in a call's parameters */
    EXIT_UNREACHABLE = 3, /* no daemon, or the connection was lost */
    EXIT_DENIED = 4,      /* no token, a wrong one, or a role that may not */
    EXIT_NOT_FOUND = 5,   /* a reason of `not_found`, `*_not_found`, `unknown_*` or `no_such_*` */
    EXIT_DEVICE = 6,      /* a reason of `device_absent` or `timeout` */
    EXIT_FILE = 7,        /* a local file cannot be read or written */
    EXIT_INTERRUPTED = 130,
};

struct command_option {
    const char *name;  /* without the dashes */
    const char *value; /* its placeholder in the help, "SECONDS"; NULL for a switch */
    const char *help;
    char letter; /* the short form, or 0 */
};

#define COMMAND_OPTIONS(...) ((const struct command_option[]){__VA_ARGS__, {0}})

enum { COMMAND_MAX_OPTIONS = 64, ARGS_UNLIMITED = 1 << 20 };

struct invocation {
    const struct command *command;
    int argc; /* the arguments that are not options, after the command's name */
    char **argv;
    bool json; /* --json; this, --url, --token-file, --ca-file and --help belong to every command */
    struct client *client; /* see cli/client.h; it looks for the daemon at its first use */
    size_t option_count;
    struct given_option {
        const char *name, *value;
    } options[COMMAND_MAX_OPTIONS];
};

struct command {
    const char *name;                          /* one word, or two for a subcommand: "devices add" */
    const char *arguments;                     /* for the help: "DEVICE [KEY=VALUE...]", or NULL */
    const char *summary;                       /* one line */
    int (*run)(struct invocation *invocation); /* returns an exit code */
    int min_args, max_args;
    const struct command_option *options;
    const char *details;  /* more help and examples, or NULL */
    bool may_end_exam;    /* so a user at a terminal is asked afterwards whether its cuff is released */
    bool may_add_subject; /* by its --subject, so a user is warned of a code that resembles another */
};

/* The last value given, or NULL. A switch that was given has the value "". */
const char *option_text(const struct invocation *invocation, const char *name);
bool option_given(const struct invocation *invocation, const char *name);

/* These leave `value` alone where the option is left out. On a bad value they say so and return false. */
bool option_number(const struct invocation *invocation, const char *name, double *value);
/* "90", "90s", "5m", "1.5h" or "2d", as seconds above 0. */
bool option_duration(const struct invocation *invocation, const char *name, double *seconds);

/* Prints a result on stdout: with --json as it is, else by `print`, which may be NULL. */
void command_print(const struct invocation *invocation, const cJSON *result,
                   void (*print)(const cJSON *result));

/* Each of these prints "perfusionctl: ..." on stderr, made harmless for a terminal. */

void command_warn(const char *format, ...) __attribute__((format(printf, 1, 2)));
/* Returns `exit_code`. */
int command_fail(int exit_code, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* Points to the command's --help, and returns EXIT_USAGE. */
int command_usage(const struct invocation *invocation, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Whether a person is there to answer: stdin is a terminal, and neither --json nor --yes was given. */
bool command_may_ask(const struct invocation *invocation);
/* Prints the question with "[y/N]", and is true if the answer is yes. */
bool command_ask(FILE *out, const char *question);

/* How a command asks before it does what cannot be undone. */
struct confirmation {
    const char *unconfirmed;                    /* the error where nobody can be asked */
    int (*show)(struct invocation *invocation); /* optional: prints what is at stake; returns an exit code */
    const char *question;
    const char *declined; /* optional: the message after a no */
};

/* EXIT_OK with --yes or after a yes. Any other exit code has been explained. */
int command_confirm(struct invocation *invocation, const struct confirmation *confirmation);

/* From here on the first SIGINT, SIGTERM or SIGHUP only sets a flag and cuts short a wait or a transfer, so
 * that the command can tidy up; calls still work. A second one ends the program. */
void command_catch_interrupt(void);
bool command_interrupted(void);
/* If it was Ctrl-C that interrupted it: forgets that, catches the next one, and is true. */
bool command_take_back_ctrl_c(void);
