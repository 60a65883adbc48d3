/* One run of the helper process, as model/file_task.h describes it. */
#pragma once

#include <cjson/cJSON.h>
#include <stdbool.h>
#include <uv.h>

#include "model/file_task.h"

struct helper {
    /* Set by the caller. `received` may keep nothing of its line. */
    void (*received)(struct helper *helper, const cJSON *line);
    /* Called once, when the handles are closed. `fault` is empty unless the process failed to run its course.
     */
    void (*ended)(struct helper *helper, const char *fault);

    uv_process_t process;
    uv_pipe_t output;
    uv_timer_t silence;
    int open_handles;
    bool is_running;
    char fault[160];
    size_t length;
    char line[HELPER_LINE_SIZE];
};

/* Borrows the request and the file's descriptor for the call. A failure to start also leads to `ended`. */
void helper_start(struct helper *helper, uv_loop_t *loop, const cJSON *request, int file_fd);
void helper_kill(struct helper *helper);
