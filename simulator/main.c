/* perfusion-sim: a board's real firmware on simulated hardware, behind a pseudo-terminal. */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>

#include "simulator/card.h"
#include "simulator/loop.h"
#include "simulator/noise.h"
#include "simulator/options.h"
#include "simulator/replay.h"

static bool load_replay(const struct options *options)
{
    const struct sim_board *board = options->board;
    if (!board->replay_help) {
        fprintf(stderr, "perfusion-sim: the %s board cannot replay a recording\n", board->name);
        return false;
    }
    if (board->replays_trend)
        replay_expect_trend();
    if (!replay_load(options->replay, options->columns, options->table))
        return false;
    if (replay_columns() >= board->replay_min_columns && replay_columns() <= board->replay_max_columns)
        return true;
    fprintf(stderr, "perfusion-sim: %zu columns do not suit this board; name them with --column: %s\n",
            replay_columns(), board->replay_help);
    return false;
}

static bool open_log(struct terminal *terminal, const char *path)
{
    terminal->log_fd = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    if (terminal->log_fd < 0)
        fprintf(stderr, "perfusion-sim: cannot write %s: %s\n", path, strerror(errno));
    return terminal->log_fd >= 0;
}

static void explain_terminal(const struct terminal *terminal, int error)
{
    if (error == -EEXIST)
        fprintf(stderr, "perfusion-sim: %s exists and is no symbolic link; choose another --link\n",
                terminal->link);
    else
        fprintf(stderr, "perfusion-sim: cannot make the terminal %s: %s\n",
                terminal->link ? terminal->link : "", strerror(-error));
}

static bool simulate(const struct options *options)
{
    static struct terminal terminal = {.log_fd = -1};
    if (options->log && !open_log(&terminal, options->log))
        return false;
    if (options->card && !card_insert(options->card))
        return false;
    terminal.link = options->link;
    loop_catch_signals();
    int error = terminal_open(&terminal);
    if (!error) {
        puts(terminal.path);
        noise_seed(options->seed);
        machine_start(options->board, &terminal);
        error = loop_run(&terminal);
        terminal_close(&terminal);
    }
    if (error)
        explain_terminal(&terminal, error);
    return !error;
}

int main(int argc, char **argv)
{
    struct options options;
    setvbuf(stdout, NULL, _IOLBF, 0);
    enum options_outcome outcome = options_parse(&options, argc, argv);
    if (outcome != OPTIONS_RUN)
        return outcome == OPTIONS_ANSWERED ? EXIT_SUCCESS : 2;
    bool done = (!options.replay || load_replay(&options)) && simulate(&options);
    replay_close();
    return done ? EXIT_SUCCESS : EXIT_FAILURE;
}
