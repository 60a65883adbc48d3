#include "simulator/board.h"

extern const struct sim_board sim_board_ldf;
extern const struct sim_board sim_board_wireless_oximeter;
extern const struct sim_board sim_board_plethysmograph;
extern const struct sim_board sim_board_nirs;
extern const struct sim_board sim_board_valsalva;
extern const struct sim_board sim_board_contec_v5;
extern const struct sim_board sim_board_contec_v7;
extern const struct sim_board sim_board_contec_hid;
extern const struct sim_board sim_board_berrymed;
extern const struct sim_board sim_board_nonin;
extern const struct sim_board sim_board_text;

/* clang-format off */
const struct sim_board *const sim_boards[] = {
    &sim_board_ldf,
    &sim_board_wireless_oximeter,
    &sim_board_plethysmograph,
    &sim_board_nirs,
    &sim_board_valsalva,
    &sim_board_contec_v5,
    &sim_board_contec_v7,
    &sim_board_contec_hid,
    &sim_board_berrymed,
    &sim_board_nonin,
    &sim_board_text,
    NULL,
};
/* clang-format on */
