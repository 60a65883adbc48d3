#include "simulator/oximeter_clip.h"

#include <math.h>

#include "simulator/body.h"
#include "simulator/clamp.h"
#include "simulator/noise.h"
#include "simulator/replay.h"

/* The times and sizes below are choices of the model, and were not measured on a device. */

enum { SEARCH_MS = 1500 }; /* from a finger going in to the first reading */

/* These devices scale their wave to fill the display. All are shares of its height. */
#define WAVE_FOOT 0.15
#define WAVE_HEIGHT 0.65
#define WAVE_FLOOR 0.01
#define WAVE_NOISE 0.003

#define BEATS_PER_MOTION 25 /* so a motion of 4 % moves the wave by a beat's height */
#define BEEP_PHASE 0.2      /* the beat's flag is set for this first share of a beat */
#define STRENGTH_PER_PCT 3  /* bars of signal strength for each % of perfusion index */
#define MAX_STRENGTH 8      /* the top of the range in struct commercial_sample */

enum { REPLAY_SPO2, REPLAY_PULSE }; /* the replayed columns */

static uint32_t finger_ms; /* how long the finger has been in, up to SEARCH_MS */

void oximeter_clip_reset(bool power_on)
{
    (void)power_on;
    finger_ms = SEARCH_MS;
}

void oximeter_clip_step(void)
{
    if (body.sensor_off)
        finger_ms = 0;
    else if (finger_ms < SEARCH_MS)
        finger_ms++;

    /* The wave beats at the replayed pulse. */
    if (replay_columns() > REPLAY_PULSE && replay_held(REPLAY_PULSE) > 0)
        body.pulse_bpm = fmin(replay_held(REPLAY_PULSE), BODY_MAX_PULSE_BPM);
}

struct commercial_reading oximeter_clip_reading(void)
{
    if (finger_ms < SEARCH_MS || body.pulse_bpm == 0)
        return commercial_no_reading;

    struct commercial_reading reading = {
        .pulse_bpm = body.pulse_bpm,
        .spo2_pct = body.spo2_pct,
        .perfusion_index_pct = body.perfusion_index_pct,
    };
    if (replay_columns() > REPLAY_SPO2)
        reading.spo2_pct = replay_held(REPLAY_SPO2);
    if (replay_columns() > REPLAY_PULSE)
        reading.pulse_bpm = replay_held(REPLAY_PULSE);
    return reading;
}

struct commercial_sample oximeter_clip_sample(uint16_t pleth_max)
{
    if (body.sensor_off) {
        return (struct commercial_sample){
            .pleth = NAN,
            .sensor_off = true,
            .reading = commercial_no_reading,
        };
    }

    double wave = body.wave - BEATS_PER_MOTION * body.motion;
    double height = WAVE_FOOT + WAVE_HEIGHT * wave + WAVE_NOISE * body.noise * noise_gauss();
    return (struct commercial_sample){
        .pleth = clamp(height, WAVE_FLOOR, 1) * pleth_max,
        .strength = fmin(STRENGTH_PER_PCT * body.perfusion_index_pct, MAX_STRENGTH),
        .beat = body.pulse_bpm > 0 && body.phase < BEEP_PHASE,
        .searching = finger_ms < SEARCH_MS,
        .artifact = body.movement >= 1,
        .reading = oximeter_clip_reading(),
    };
}
