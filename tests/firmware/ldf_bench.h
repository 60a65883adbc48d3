/* The laser Doppler firmware on its simulated hardware and a simulated clock, with the test as its host. */
#pragma once

#include "protocol/ldf.h"

enum { BENCH_MAX_FRAMES = 20000 };

struct bench {
    bool send_checks;
    size_t count; /* of the frames that came during the last bench_run() */
    struct ldf_frame frames[BENCH_MAX_FRAMES];
    struct ldf_state status; /* the last one ever */
};

extern struct bench bench;

/* A new board with these keys, with or without the handshake. */
void bench_power_on(const char *keys);
void bench_connect(const char *keys);

void bench_set(const char *keys);
void bench_host_present(bool present);
void bench_send(const struct ldf_frame *frame);
void bench_send_bytes(const uint8_t *bytes, size_t size);
void bench_run(unsigned ms);
size_t bench_count(enum ldf_type type);

/* These send a command and give the board a millisecond. True if the status then says accepted. */
bool bench_command(struct ldf_state command);
bool bench_go(enum ldf_mode mode, enum ldf_action action); /* A is main at 10 mW, B has 5 */

/* From the hardware, not from the firmware: "power_mw", "peak_mw", "dac" or "lit". */
double bench_laser(enum ldf_laser laser, const char *member);
bool bench_dark(void);

double bench_mean_flow(unsigned ms);
