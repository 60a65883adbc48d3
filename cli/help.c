#include "cli/help.h"

#include <assert.h>
#include <string.h>

#include "cli/command_line.h"
#include "cli/command_table.h"

static void print_options(FILE *out, const char *heading, const struct command_option *options)
{
    fprintf(out, "\n%s:\n", heading);
    for (const struct command_option *option = options; option->name; option++) {
        char letter[8] = "";
        if (option->letter)
            snprintf(letter, sizeof letter, "-%c, ", option->letter);

        char usage[96];
        const char *placeholder = option->value ? option->value : "";
        snprintf(usage, sizeof usage, "%s--%s %s", letter, option->name, placeholder);
        fprintf(out, "  %-24s %s\n", usage, option->help);
    }
}

void help_print_overview(FILE *out)
{
    fputs("Usage: perfusionctl COMMAND [ARGUMENTS] [OPTIONS]\n\n"
          "Controls perfusiond, records, and works with recordings.\n\nCommands:\n",
          out);
    for (const struct command *const *command = commands; *command; command++)
        fprintf(out, "  %-18s %s\n", (*command)->name, (*command)->summary);

    print_options(out, "Options", common_options);
    fputs("\nExit codes: 0 done, 1 failed, 2 wrong usage, 3 no daemon, 4 not allowed, 5 not found,\n"
          "6 device absent or silent, 7 a local file, 130 interrupted.\n\n"
          "\"perfusionctl COMMAND --help\" explains a command.\n",
          out);
}

static bool is_subcommand(const struct command *command, const struct command *parent)
{
    size_t length = strlen(parent->name);
    return strncmp(command->name, parent->name, length) == 0 && command->name[length] == ' ';
}

static void print_subcommands(const struct command *parent)
{
    bool has_heading = false;
    for (const struct command *const *command = commands; *command; command++) {
        if (!is_subcommand(*command, parent))
            continue;
        if (!has_heading)
            puts("\nSubcommands:");
        has_heading = true;
        printf("  %-24s %s\n", (*command)->name, (*command)->summary);
    }
}

static void print_details(const char *details)
{
    assert(details[0] != '\0');
    printf("\n%s", details);
    if (details[strlen(details) - 1] != '\n')
        putchar('\n');
}

void help_print_command(const struct command *command)
{
    printf("Usage: perfusionctl %s ", command->name);
    if (command->arguments)
        printf("%s ", command->arguments);
    printf("[OPTIONS]\n\n%s\n", command->summary);

    print_subcommands(command);
    if (command->options)
        print_options(stdout, "Options", command->options);
    print_options(stdout, "Common options", common_options);
    if (command->details)
        print_details(command->details);
}
