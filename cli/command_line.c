#include "cli/command_line.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "base/buffer.h"
#include "cli/command_table.h"

const struct command_option common_options[] = {
    {.name = "json", .help = "print JSON, for scripts"},
    {.name = "url", .value = "URL", .help = "the daemon's address; left out, a local one is found"},
    {.name = "token-file", .value = "FILE", .help = "the file with the token on its first line"},
    {.name = "ca-file", .value = "FILE", .help = "the certificate to trust for https"},
    {.name = "help", .help = "show this help", .letter = 'h'},
    {.name = "version", .help = "show the version"},
    {0},
};

/* `word` is -L, -LVALUE, --NAME or --NAME=VALUE. */
static bool names_option(const char *word, const struct command_option *option)
{
    if (word[1] != '-')
        return word[1] == option->letter;

    const char *name = word + 2;
    size_t length = strcspn(name, "=");
    return strlen(option->name) == length && strncmp(option->name, name, length) == 0;
}

static const struct command_option *find_among(const struct command_option *options, const char *word)
{
    for (const struct command_option *option = options; option->name; option++) {
        if (names_option(word, option))
            return option;
    }
    return NULL;
}

/* `command` is NULL before its name has come. */
static const struct command_option *find_option(const struct command *command, const char *word)
{
    const struct command_option *option = NULL;
    if (command && command->options)
        option = find_among(command->options, word);
    if (!option)
        option = find_among(common_options, word);
    return option;
}

/* The VALUE of --NAME=VALUE, -LVALUE or -L=VALUE, else NULL. */
static const char *attached_value(const char *word)
{
    bool is_long = word[1] == '-';
    const char *rest = word + 2;
    if (is_long)
        rest += strcspn(rest, "=");

    if (*rest == '\0')
        return NULL;
    if (*rest == '=')
        return rest + 1;
    return rest;
}

/* Moves `at` on where the value is the next word. */
static int parse_option(struct invocation *invocation, char **argv, int *at)
{
    const char *word = argv[*at];
    const struct command_option *option = find_option(invocation->command, word);
    if (!option)
        return command_usage(invocation, "there is no option %.*s", (int)strcspn(word, "="), word);

    const char *value = attached_value(word);
    bool is_switch = !option->value;
    if (is_switch) {
        if (value)
            return command_usage(invocation, "--%s takes no value", option->name);
        value = "";
    } else if (!value) {
        *at += 1;
        value = argv[*at];
        if (!value)
            return command_usage(invocation, "--%s needs a value: %s", option->name, option->value);
    }

    if (invocation->option_count == COMMAND_MAX_OPTIONS)
        return command_usage(invocation, "at most %d options can be given", COMMAND_MAX_OPTIONS);
    invocation->options[invocation->option_count++] = (struct given_option){
        .name = option->name,
        .value = value,
    };
    return EXIT_OK;
}

/* `parent` is a subcommand's first word, or "". */
static const struct command *find_command(const char *parent, const char *word)
{
    char name[128];
    const char *space = *parent ? " " : "";
    snprintf(name, sizeof name, "%s%s%s", parent, space, word);

    for (const struct command *const *command = commands; *command; command++) {
        if (strcmp((*command)->name, name) == 0)
            return *command;
    }
    return NULL;
}

/* Names the commands that start like it, so that "exam" and "session" lead somewhere. */
static int refuse_command(const struct invocation *invocation, const char *word)
{
    enum { COMPARED_LETTERS = 4 }; /* as many as "exam" has */

    struct buffer advice = {0};
    for (const struct command *const *command = commands; *command; command++) {
        if (strncmp((*command)->name, word, COMPARED_LETTERS) != 0)
            continue;
        buffer_add_text(&advice, advice.length == 0 ? "; try " : ", ");
        buffer_add_text(&advice, (*command)->name);
    }

    const char *ending = advice.length > 0 ? advice.data : "";
    int exit_code = command_usage(invocation, "there is no command \"%s\"%s", word, ending);
    buffer_free(&advice);
    return exit_code;
}

/* Moves `at` on where the name has two words of which the first is no command, as in "exam start". */
static int parse_command_name(struct invocation *invocation, char **argv, int *at)
{
    const char *word = argv[*at];
    const char *next = argv[*at + 1];

    invocation->command = find_command("", word);
    if (invocation->command)
        return EXIT_OK;

    if (next)
        invocation->command = find_command(word, next);
    if (!invocation->command)
        return refuse_command(invocation, word);

    *at += 1;
    return EXIT_OK;
}

/* The first word after a command's name may choose a subcommand. */
static void add_argument(struct invocation *invocation, char *word)
{
    const struct command *subcommand = NULL;
    if (invocation->argc == 0)
        subcommand = find_command(invocation->command->name, word);

    if (subcommand)
        invocation->command = subcommand;
    else
        invocation->argv[invocation->argc++] = word;
}

/* "-" and negative numbers are arguments. */
static bool is_option(const char *word)
{
    if (word[0] != '-' || word[1] == '\0')
        return false;

    bool is_number = word[1] == '.' || isdigit((unsigned char)word[1]);
    return !is_number;
}

int parse_command_line(struct invocation *invocation, int argc, char **argv)
{
    static char help_option[] = "--help";
    if (argc > 1 && strcmp(argv[1], "help") == 0)
        argv[1] = help_option;

    /* The arguments are gathered at the front of argv, over words that have been read already. */
    invocation->argv = argv;

    bool options_ended = false;
    int exit_code = EXIT_OK;
    for (int at = 1; at < argc && exit_code == EXIT_OK; at++) {
        if (!options_ended && strcmp(argv[at], "--") == 0)
            options_ended = true;
        else if (!options_ended && is_option(argv[at]))
            exit_code = parse_option(invocation, argv, &at);
        else if (!invocation->command)
            exit_code = parse_command_name(invocation, argv, &at);
        else
            add_argument(invocation, argv[at]);
    }

    argv[invocation->argc] = NULL;
    return exit_code;
}
