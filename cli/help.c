/* The texts of --help. */
#include <string.h>

#include "cli/command_line.h"
#include "cli/command_table.h"

static void print_options(FILE *out, const char *heading, const struct command_option *options)
{
    if (options)
        fprintf(out, "\n%s:\n", heading);
    for (const struct command_option *option = options; option && option->name; option++) {
        char letter[8] = "", usage[96];
        if (option->letter)
            snprintf(letter, sizeof letter, "-%c, ", option->letter);
        snprintf(usage, sizeof usage, "%s--%s %s", letter, option->name, option->value ? option->value : "");
        fprintf(out, "  %-24s %s\n", usage, option->help);
    }
}

void print_overview(FILE *out)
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

static void print_subcommands(const struct command *parent)
{
    size_t length = strlen(parent->name);
    const char *heading = "\nSubcommands:\n";
    for (const struct command *const *command = commands; *command; command++) {
        if (strncmp((*command)->name, parent->name, length) == 0 && (*command)->name[length] == ' ') {
            printf("%s  %-24s %s\n", heading, (*command)->name, (*command)->summary);
            heading = "";
        }
    }
}

void print_help(const struct command *command)
{
    const char *arguments = command->arguments ? command->arguments : "";
    printf("Usage: perfusionctl %s %s%s[OPTIONS]\n\n%s\n", command->name, arguments, *arguments ? " " : "",
           command->summary);
    print_subcommands(command);
    print_options(stdout, "Options", command->options);
    print_options(stdout, "Common options", common_options);
    if (command->details && *command->details)
        printf("\n%s%s", command->details,
               command->details[strlen(command->details) - 1] == '\n' ? "" : "\n");
}
