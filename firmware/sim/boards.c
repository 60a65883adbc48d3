#include "firmware/sim/board.h"

extern const struct sim_board sim_board_ldf;

const struct sim_board *const sim_boards[] = {
    &sim_board_ldf,
    NULL,
};
