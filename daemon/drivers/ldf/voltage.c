/* Watches the photodiode's mean voltage: warns where it spoils the flow, and regulates it on request. */
#include <math.h>

#include "daemon/drivers/ldf/ldf.h"

enum { SECONDS_TO_JUDGE = 2, SECONDS_TO_CALIBRATE = 3 };
static const double LOW_V = 0.5, HIGH_V = 2.8;
/* A pulse moves the voltage by a few percent; a probe that moves, by far more. */
static const double UNSTEADY_SHARE = 0.25;
/* Over half a step, so that the power does not hunt between two. */
static const double DEAD_BAND_MW = 0.7;

static struct ldf_voltage *voltage_of(struct device *device)
{
    return &((struct ldf *)device_state(device))->voltage;
}

void ldf_restart_voltage(struct device *device)
{
    voltage_of(device)->seconds = 0;
    voltage_of(device)->present.count = 0;
}

static struct ldf_second sum_recent(const struct ldf_voltage *voltage, unsigned seconds)
{
    struct ldf_second sum = {.dc_min = INFINITY};
    for (unsigned back = 1; back <= seconds && back <= voltage->seconds; back++) {
        const struct ldf_second *second = &voltage->recent[(voltage->seconds - back) % LDF_RECENT_SECONDS];
        sum.dc_sum += second->dc_sum;
        sum.flow_sum += second->flow_sum;
        sum.dc_min = fmin(sum.dc_min, second->dc_min);
        sum.dc_max = fmax(sum.dc_max, second->dc_max);
        sum.count += second->count;
    }
    return sum;
}

static void warn(struct device *device, bool low, bool high, bool unsteady)
{
    device_warn(device, "voltage_low", low,
                "too little light comes back: place the probe on the skin, or raise the power");
    device_warn(device, "voltage_high", high,
                "the mean voltage is above 2.8 V: lower the power, or shade the probe");
    device_warn(device, "voltage_unsteady", unsteady,
                "the mean voltage is unsteady: fasten the probe and keep it still");
}

void ldf_clear_voltage_warnings(struct device *device)
{
    warn(device, false, false, false);
}

static void regulate(struct device *device, double mean_v)
{
    struct ldf *ldf = device_state(device);
    const struct ldf_state *board = &ldf->commands.board;
    if (board->main_laser == LDF_LASER_EXTERNAL || board->action != LDF_PLAY)
        return;
    if (ldf->voltage.target_v == 0) {
        ldf->voltage.target_v = round(fmin(fmax(mean_v, 0.9), 2.5) * 100) / 100;
        device_set_number(device, "target_dc_v", ldf->voltage.target_v);
    }
    int power_mw = board->power_mw[board->main_laser];
    double wanted_mw = power_mw * ldf->voltage.target_v / mean_v;
    int next_mw = power_mw + (wanted_mw > power_mw ? 1 : -1);
    if (fabs(wanted_mw - power_mw) > DEAD_BAND_MW && next_mw >= 1 &&
        next_mw <= ldf_max_power_mw(board->main_laser))
        ldf_trim_power(device, (uint8_t)next_mw);
}

static void judge(struct device *device)
{
    struct ldf_second recent = sum_recent(voltage_of(device), SECONDS_TO_JUDGE);
    double mean_v = recent.dc_sum / recent.count;
    bool low = mean_v < LOW_V;
    bool unsteady = !low && recent.dc_max - recent.dc_min > UNSTEADY_SHARE * mean_v;
    warn(device, low, mean_v > HIGH_V, unsteady);
    /* A probe that has come off may point anywhere: that is no moment for more power. */
    if (voltage_of(device)->regulating && !low && !unsteady)
        regulate(device, mean_v);
}

void ldf_watch_voltage(struct device *device, const struct ldf_flow *flow, int64_t board_ms)
{
    struct ldf_voltage *voltage = voltage_of(device);
    struct ldf_second *present = &voltage->present;
    if (present->count == 0) {
        *present = (struct ldf_second){.dc_min = flow->dc_v, .dc_max = flow->dc_v};
        voltage->second_start_ms = board_ms;
    }
    present->dc_sum += flow->dc_v;
    present->flow_sum += flow->volume * flow->speed_hz;
    present->dc_min = flow->dc_v < present->dc_min ? flow->dc_v : present->dc_min;
    present->dc_max = flow->dc_v > present->dc_max ? flow->dc_v : present->dc_max;
    present->count++;
    if (board_ms >= voltage->second_start_ms && board_ms - voltage->second_start_ms < 1000)
        return;
    voltage->recent[voltage->seconds++ % LDF_RECENT_SECONDS] = *present;
    present->count = 0;
    if (voltage->seconds >= SECONDS_TO_JUDGE)
        judge(device);
}

double ldf_mean_flow(struct device *device, const char *key)
{
    const struct ldf *ldf = device_state(device);
    (void)key;
    bool fresh = device_connected(device) && ldf->commands.board.action == LDF_PLAY &&
                 ldf->samples.counting && ldf->samples.board_ms - ldf->voltage.second_start_ms < 2000;
    if (!fresh || ldf->voltage.seconds < SECONDS_TO_CALIBRATE)
        return NAN;
    struct ldf_second recent = sum_recent(&ldf->voltage, LDF_RECENT_SECONDS);
    return round(recent.flow_sum / recent.count * 1000) / 1000;
}
