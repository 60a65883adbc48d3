#include "simulator/options.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "simulator/body.h"
#include "simulator/loop.h"

static const char usage[] =
    "Usage: perfusion-sim BOARD [OPTION]...\n"
    "Runs a board's firmware on simulated hardware, and prints the path of its terminal.\n\n"
    "  --link PATH            keep a symbolic link to the terminal\n"
    "  --speed N|max          run faster than real time; give the daemon's device clock=counter\n"
    "  --seed N               choose the noise [1]\n"
    "  --replay FILE          let a recording stand in for the body\n"
    "  --column NAME[,NAME]   the recording's columns\n"
    "  --rate HZ              its rate, if it has no times; also --time-unit, --separator and\n"
    "                         the other flags for tables that `perfusionctl import --help` lists\n"
    "  --log FILE             keep the bytes that the board sent\n"
    "  --card FOLDER          the nirs board's SD card\n"
    "  --set KEY=VALUE        set a key; so do --KEY=VALUE and, for 1, --KEY\n"
    "  --help, --version\n\n"
    "While it runs, a line of KEY=VALUE ... on standard input sets keys, and the line `state`\n"
    "prints what the hardware is doing. Keys are listed with [default; range].\n";

static void print_board_help(const struct sim_board *board)
{
    printf("\nBoard %s: %s\n", board->name, board->summary);
    if (board->replay_help)
        printf("  %-22s %s\n", "--replay", board->replay_help);
    for (size_t i = 0; i < SIM_MAX_KEY_TABLES && board->keys[i]; i++)
        keys_print_help(board->keys[i], stdout);
}

static void print_help(const struct sim_board *only)
{
    printf("%s\nThe body:\n", usage);
    keys_print_help(body_keys, stdout);
    puts("\nTime and faults:");
    keys_print_help(loop_keys, stdout);
    keys_print_help(machine_keys, stdout);
    for (const struct sim_board *const *board = sim_boards; *board; board++)
        if (!only || only == *board)
            print_board_help(*board);
}

static const struct sim_board *find_board(const char *name)
{
    for (const struct sim_board *const *board = sim_boards; *board; board++)
        if (strcmp((*board)->name, name) == 0)
            return *board;
    return NULL;
}

static void ask_for_board(void)
{
    fputs("perfusion-sim: the first argument must be a board:", stderr);
    for (const struct sim_board *const *board = sim_boards; *board; board++)
        fprintf(stderr, " %s", (*board)->name);
    fputs("; see --help\n", stderr);
}

static void add_keys(const struct sim_board *board)
{
    keys_add(body_keys);
    keys_add(loop_keys);
    keys_add(machine_keys);
    for (size_t i = 0; i < SIM_MAX_KEY_TABLES && board->keys[i]; i++)
        keys_add(board->keys[i]);
}

static bool complain(const char *argument, const char *problem)
{
    fprintf(stderr, "perfusion-sim: %s: %s\n", argument, problem);
    return false;
}

static bool set_keys(const char *argument, const char *line)
{
    char error[KEYS_ERROR_SIZE];
    return keys_apply(line, error) || complain(argument, error);
}

static const char **text_option(struct options *options, const char *name)
{
    if (strcmp(name, "link") == 0)
        return &options->link;
    if (strcmp(name, "log") == 0)
        return &options->log;
    if (strcmp(name, "card") == 0)
        return &options->card;
    if (strcmp(name, "replay") == 0)
        return &options->replay;
    return strcmp(name, "column") == 0 ? &options->columns : NULL;
}

static bool take_option(struct options *options, const char *argument, const char *name, const char *value)
{
    char *end, line[256];
    const char **text = text_option(options, name);
    if (text) {
        *text = value;
        return true;
    }
    if (strcmp(name, "set") == 0)
        return set_keys(argument, value);
    if (strcmp(name, "seed") == 0) {
        options->seed = strtoull(value, &end, 10);
        return (isdigit((unsigned char)*value) && !*end) || complain(argument, "takes a whole number");
    }
    if (table_option_exists(name)) {
        const char *complaint = table_option_set(&options->table, name, value);
        options->describes_table = true;
        return !complaint || complain(argument, complaint);
    }
    snprintf(line, sizeof line, "%s=%s", name, value);
    return set_keys(argument, line);
}

static bool needs_value(struct options *options, const char *name)
{
    return text_option(options, name) || strcmp(name, "set") == 0 || strcmp(name, "seed") == 0 ||
           table_option_exists(name) || strcmp(name, "speed") == 0;
}

/* Takes --NAME=VALUE, --NAME VALUE or --NAME, and advances past it. */
static bool take_argument(struct options *options, char ***cursor)
{
    char name[64];
    const char *argument = *(*cursor)++, *next = **cursor;
    if (argument[0] != '-' || argument[1] != '-')
        return complain(argument, "is no option; see --help");
    snprintf(name, sizeof name, "%.*s", (int)strcspn(argument + 2, "="), argument + 2);
    const char *equals = strchr(argument, '=');
    if (equals)
        return take_option(options, argument, name, equals + 1);
    if (next && strncmp(next, "--", 2) != 0)
        return take_option(options, argument, name, *(*cursor)++);
    return needs_value(options, name) ? complain(argument, "needs a value; see --help")
                                      : set_keys(argument, name);
}

static bool answer_question(const struct sim_board *board, char **arguments)
{
    for (; *arguments; arguments++) {
        if (strcmp(*arguments, "--help") == 0 || strcmp(*arguments, "-h") == 0) {
            print_help(board);
            return true;
        }
        if (strcmp(*arguments, "--version") == 0) {
            puts("perfusion-sim " PERFUSION_VERSION);
            return true;
        }
    }
    return false;
}

enum options_outcome options_parse(struct options *options, int argc, char **argv)
{
    *options = (struct options){.board = argc > 1 ? find_board(argv[1]) : NULL, .seed = 1};
    if (answer_question(options->board, argv))
        return OPTIONS_ANSWERED;
    if (!options->board) {
        ask_for_board();
        return OPTIONS_WRONG;
    }
    add_keys(options->board);
    for (char **cursor = argv + 2; *cursor;)
        if (!take_argument(options, &cursor))
            return OPTIONS_WRONG;
    if (!options->replay && (options->columns || options->describes_table)) {
        complain("--column, --rate and the like", "describe a recording; name it with --replay");
        return OPTIONS_WRONG;
    }
    return OPTIONS_RUN;
}
