/* perfusionctl: finds the command, parses its options and runs it. */
#include <stdio.h>

#include "cli/client.h"
#include "cli/command_line.h"

static int run(struct invocation *invocation)
{
    const struct command *command = invocation->command;
    if (invocation->argc < command->min_args)
        return command_usage(invocation, "%s needs %s", command->name, command->arguments);
    if (invocation->argc > command->max_args)
        return command_usage(invocation, "%s does not take the argument \"%s\"", command->name,
                             invocation->argv[command->max_args]);
    invocation->json = option_given(invocation, "json");
    invocation->client = client_new(option_text(invocation, "url"), option_text(invocation, "token-file"),
                                    option_text(invocation, "ca-file"));
    int code = command->run(invocation);
    client_free(invocation->client);
    return code;
}

static int dispatch(int argc, char **argv)
{
    struct invocation invocation = {0};
    int code = parse_command_line(&invocation, argc, argv);
    if (code != EXIT_OK)
        return code;
    if (option_given(&invocation, "version")) {
        puts("perfusionctl " PERFUSION_VERSION);
        return EXIT_OK;
    }
    bool asked = option_given(&invocation, "help");
    if (!invocation.command) {
        print_overview(asked ? stdout : stderr);
        return asked ? EXIT_OK : EXIT_USAGE;
    }
    if (asked)
        print_help(invocation.command);
    return asked ? EXIT_OK : run(&invocation);
}

int main(int argc, char **argv)
{
    int code = dispatch(argc, argv);
    if ((fflush(stdout) != 0 || ferror(stdout)) && code == EXIT_OK)
        return command_fail(EXIT_FILE, "cannot write the output; is the disk full?");
    return code;
}
