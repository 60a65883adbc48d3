#include "model/exam/kinds/flow.h"

const char *const flow_channels[] = {"perfusion_pu", "flow", "perfusion", NULL};

const struct control_value flow_start_controls[] = {
    {.name = "mode", .type = CONTROL_WORD, .word = "flow"},
    {.name = "action", .type = CONTROL_WORD, .word = "play"},
    {0},
};

const char flow_start_label[] = "Light the laser and begin";
