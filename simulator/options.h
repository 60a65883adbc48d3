/* perfusion-sim's command line. */
#pragma once

#include "formats/table.h"
#include "simulator/board.h"

struct options {
    const struct sim_board *board;
    const char *link, *log, *card, *replay, *columns;
    struct table_options table;
    bool describes_table; /* one of the flags for tables was given */
    uint64_t seed;
};

enum options_outcome {
    OPTIONS_RUN,
    OPTIONS_ANSWERED, /* --help or --version */
    OPTIONS_WRONG,
};

/* Also makes the board's keys known and sets them. Help, the version and mistakes are printed here. */
enum options_outcome options_parse(struct options *options, int argc, char **argv);
