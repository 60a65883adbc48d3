#include "cli/command_line.h"

#include <ctype.h>
#include <string.h>

#include "base/buffer.h"
#include "cli/command_table.h"

const struct command_option common_options[] = {
    {.name = "json", .value = NULL, .help = "print JSON, for scripts"},
    {.name = "url", .value = "URL", .help = "the daemon's address; left out, a local one is found"},
    {.name = "token-file", .value = "FILE", .help = "the file with the token on its first line"},
    {.name = "ca-file", .value = "FILE", .help = "the certificate to trust for https"},
    {.name = "help", .value = NULL, .help = "show this help", .letter = 'h'},
    {.name = "version", .value = NULL, .help = "show the version"},
    {0},
};

static const struct command_option *find_option(const struct command_option *options, const char *word)
{
    size_t length = strcspn(word + 2, "=");
    for (const struct command_option *option = options; option && option->name; option++) {
        bool by_name = strlen(option->name) == length && strncmp(option->name, word + 2, length) == 0;
        if (word[1] == '-' ? by_name : word[1] == option->letter)
            return option;
    }
    return NULL;
}

/* Moves `at` on where the value is the next word. */
static int take_option(struct invocation *invocation, char **argv, int *at)
{
    const char *word = argv[*at];
    const struct command *command = invocation->command;
    const struct command_option *option = command ? find_option(command->options, word) : NULL;
    if (!option)
        option = find_option(common_options, word);
    if (!option)
        return command_usage(invocation, "there is no option %.*s", (int)strcspn(word, "="), word);
    const char *value = word[1] != '-' ? (word[2] ? word + 2 : NULL) : strchr(word, '=');
    if (value && *value == '=')
        value++;
    if (value && !option->value)
        return command_usage(invocation, "--%s takes no value", option->name);
    if (!value)
        value = option->value ? argv[++*at] : "";
    if (!value)
        return command_usage(invocation, "--%s needs a value: %s", option->name, option->value);
    if (invocation->option_count == COMMAND_MAX_OPTIONS)
        return command_usage(invocation, "at most %d options can be given", COMMAND_MAX_OPTIONS);
    invocation->options[invocation->option_count++] = (struct given_option){
        .name = option->name,
        .value = value,
    };
    return EXIT_OK;
}

static const struct command *find_command(const char *parent, const char *word)
{
    char name[128];
    snprintf(name, sizeof name, "%s%s%s", parent, *parent ? " " : "", word);
    for (const struct command *const *command = commands; *command; command++) {
        if (strcmp((*command)->name, name) == 0)
            return *command;
    }
    return NULL;
}

/* Names the commands that start like it, so that "exam" and "session" lead somewhere. */
static int refuse_command(const struct invocation *invocation, const char *word)
{
    enum { LIKE_LENGTH = 4 };
    struct buffer alike = {0};
    for (const struct command *const *command = commands; *command; command++) {
        if (strncmp((*command)->name, word, LIKE_LENGTH) == 0)
            buffer_printf(&alike, "%s%s", alike.length ? ", " : "; try ", (*command)->name);
    }
    int code =
        command_usage(invocation, "there is no command \"%s\"%s", word, alike.length ? alike.data : "");
    buffer_free(&alike);
    return code;
}

static int take_word(struct invocation *invocation, char **argv, int *at)
{
    const struct command *parent = invocation->command, *named = NULL;
    char *word = argv[*at];
    if (invocation->argc == 0)
        named = find_command(parent ? parent->name : "", word);
    if (!named && !parent && argv[*at + 1] && (named = find_command(word, argv[*at + 1])))
        ++*at;
    if (named)
        invocation->command = named;
    else if (parent)
        invocation->argv[invocation->argc++] = word;
    else
        return refuse_command(invocation, word);
    return EXIT_OK;
}

/* "-" and negative numbers are arguments. */
static bool is_option(const char *word)
{
    return word[0] == '-' && word[1] && word[1] != '.' && !isdigit((unsigned char)word[1]);
}

int parse_command_line(struct invocation *invocation, int argc, char **argv)
{
    static char help_option[] = "--help";
    bool options_ended = false;
    int code = EXIT_OK;
    invocation->argv = argv;
    if (argc > 1 && strcmp(argv[1], "help") == 0)
        argv[1] = help_option;
    for (int at = 1; at < argc && code == EXIT_OK; at++) {
        if (!options_ended && strcmp(argv[at], "--") == 0)
            options_ended = true;
        else if (!options_ended && is_option(argv[at]))
            code = take_option(invocation, argv, &at);
        else
            code = take_word(invocation, argv, &at);
    }
    argv[invocation->argc] = NULL;
    return code;
}
