#include "files/import_plan.h"

#include <assert.h>
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "core/signal/vitals.h"
#include "formats/channel_name.h"
#include "formats/light.h"

enum { NONE = -1, MOST_SIGNALS = 2 };

/* No pulse is derived from fewer samples a second, so a slower table is a trend. */
enum { SLOWEST_WAVE_HZ = VITALS_MIN_RATE_HZ };

struct planner {
    struct import_plan *plan;
    struct import *import;
    struct table *table;
    int signals[MOST_SIGNALS]; /* the channels that the kind is about */
};

static const struct table_column *column_of(const struct planner *planner, size_t channel)
{
    assert(channel < planner->plan->desc.channel_count);
    return &planner->table->columns[planner->plan->columns[channel]];
}

static int find_channel(const struct planner *planner, const char *name)
{
    return stream_find_channel(&planner->plan->desc, name);
}

/* Returns the column's channel, which is added if need be. */
static int add_channel(struct planner *planner, size_t index)
{
    struct import_plan *plan = planner->plan;
    size_t count = plan->desc.channel_count;
    for (size_t i = 0; i < count; i++) {
        if (plan->columns[i] == index)
            return (int)i;
    }
    if (count == STREAM_MAX_CHANNELS)
        return task_fail(planner->import->task, "too_large",
                         "the table has more than %d columns of numbers; choose among them with --only",
                         STREAM_MAX_CHANNELS);

    const struct table_column *column = &planner->table->columns[index];
    plan->columns[count] = index;
    channel_from_column(&plan->desc, column->name, column->unit);
    return (int)count;
}

/* Takes the next name from a list with commas, and returns its column. */
static int next_listed(struct planner *planner, const char **list)
{
    char name[TABLE_NAME_SIZE];
    size_t length = strcspn(*list, ",");
    snprintf(name, sizeof name, "%.*s", (int)length, *list);
    *list += length;
    if (**list == ',')
        (*list)++;

    int column = table_find(planner->table, name);
    if (column < 0)
        return task_fail_with(planner->import->task, &planner->table->problem);
    return column;
}

static int add_listed_columns(struct planner *planner, const char *list)
{
    /* LabChart's comments are in no column, so no list can name them. */
    if (table_find_role(planner->table, TABLE_ROLE_MARKER) < 0)
        planner->plan->takes_markers = true;

    while (*list) {
        int column = next_listed(planner, &list);
        if (column < 0)
            return column;
        if (planner->table->columns[column].role == TABLE_ROLE_MARKER) {
            planner->plan->takes_markers = true;
            continue;
        }

        int channel = add_channel(planner, (size_t)column);
        if (channel < 0)
            return channel;
    }
    return 0;
}

static int add_all_columns(struct planner *planner)
{
    const struct table *table = planner->table;
    planner->plan->takes_markers = true;
    for (size_t i = 0; i < table->column_count; i++) {
        const struct table_column *column = &table->columns[i];
        bool is_unnamed = strncmp(column->name, "column ", strlen("column ")) == 0;
        if (column->role == TABLE_ROLE_TEXT && !is_unnamed)
            task_note(planner->import->task, "'%s' holds text and was left out", column->name);
        if (!table_holds_numbers(column))
            continue;

        int channel = add_channel(planner, i);
        if (channel < 0)
            return channel;
    }
    return 0;
}

/* The first channel with the role, but for names like "HR": of an ECG's heart rate and an oximeter's pulse,
 * the pulse is ours. Where there are only such names, it is the last of them. */
static int find_role(const struct planner *planner, enum table_role role)
{
    int found = NONE;
    for (size_t i = 0; i < planner->plan->desc.channel_count; i++) {
        const struct table_column *column = column_of(planner, i);
        if (column->role != role)
            continue;
        found = (int)i;
        bool is_heart_rate = tolower((unsigned char)column->name[0]) == 'h';
        if (!is_heart_rate)
            break;
    }
    return found;
}

/* From a name like "690nm", "S1_D1 690 nm" or just "690"; else 0. */
static float wavelength_nm(const char *name)
{
    const char *rest = name;
    for (;;) {
        const char *digits = strpbrk(rest, "0123456789");
        if (!digits)
            return 0;
        char *end;
        long number = strtol(digits, &end, 10);

        const char *unit = end + strspn(end, " _([");
        bool has_unit = strncasecmp(unit, "nm", strlen("nm")) == 0;
        bool is_whole_name = digits == name && !*end;
        bool is_in_range = number >= PROBE_MIN_NM && number <= PROBE_MAX_NM;
        if (is_in_range && (has_unit || is_whole_name))
            return (float)number;
        rest = end;
    }
}

static bool find_intensities(struct planner *planner)
{
    struct light_channels light;
    if (light_find(&planner->plan->desc, &light)) {
        memcpy(planner->signals, light.lit, sizeof light.lit);
        return true;
    }

    size_t found = 0;
    for (size_t i = 0; i < planner->plan->desc.channel_count; i++) {
        if (wavelength_nm(column_of(planner, i)->name) == 0)
            continue;
        if (found == LIGHT_WAVELENGTHS)
            return false; /* only the user can choose among more */
        planner->signals[found++] = (int)i;
    }
    return found == LIGHT_WAVELENGTHS;
}

static bool find_red_and_infrared(struct planner *planner)
{
    planner->signals[0] = find_role(planner, TABLE_ROLE_RED);
    planner->signals[1] = find_role(planner, TABLE_ROLE_INFRARED);
    if (planner->signals[0] == NONE || planner->signals[1] == NONE)
        return false;

    /* Beside its baseline a signal is only the pulsing part of the light, which tells no saturation. */
    return find_channel(planner, "red_baseline") < 0;
}

/* Returns whether the table has what the kind needs. */
static bool find_signals(struct planner *planner, enum import_kind kind)
{
    assert(kind != IMPORT_UNKNOWN);
    int *signal = &planner->signals[0];
    switch (kind) {
    case IMPORT_NIRS:
        return find_intensities(planner);
    case IMPORT_RED_IR:
        return find_red_and_infrared(planner);
    case IMPORT_PPG:
        *signal = find_role(planner, TABLE_ROLE_PLETH);
        break;
    case IMPORT_SPO2:
        *signal = find_role(planner, TABLE_ROLE_SPO2);
        break;
    case IMPORT_PERFUSION:
        *signal = find_channel(planner, "flow");
        if (*signal < 0)
            *signal = find_role(planner, TABLE_ROLE_PERFUSION);
        break;
    default: /* a plain table needs nothing */
        return true;
    }
    return *signal != NONE;
}

static enum import_kind guess_kind(struct planner *planner)
{
    bool is_slow = planner->table->rate_hz < SLOWEST_WAVE_HZ;
    if (is_slow && find_role(planner, TABLE_ROLE_SPO2) != NONE)
        return IMPORT_SPO2;

    static const enum import_kind by_preference[] = {IMPORT_RED_IR, IMPORT_NIRS, IMPORT_PPG, IMPORT_PERFUSION,
                                                     IMPORT_SPO2};
    for (size_t i = 0; i < COUNT_OF(by_preference); i++) {
        if (find_signals(planner, by_preference[i]))
            return by_preference[i];
    }
    return IMPORT_PLAIN;
}

static size_t signals_needed(enum import_kind kind)
{
    return kind == IMPORT_RED_IR || kind == IMPORT_NIRS ? 2 : 1;
}

static int fail_without_signals(struct planner *planner)
{
    struct task *task = planner->import->task;
    if (signals_needed(planner->import->kind) == 2)
        return task_fail(task, "bad_file", "this kind needs two columns; name them with --column");
    return task_fail(task, "bad_file", "this kind needs one column; name it with --column");
}

static int take_listed_signals(struct planner *planner, const char *list)
{
    size_t needed = signals_needed(planner->import->kind);
    size_t given = 0;
    for (; *list && given < needed; given++) {
        int column = next_listed(planner, &list);
        if (column < 0)
            return column;
        int channel = add_channel(planner, (size_t)column);
        if (channel < 0)
            return channel;

        planner->signals[given] = channel;
        planner->table->columns[column].role = TABLE_ROLE_NUMBER; /* the user knows better than its name */
    }

    bool is_right_count = given == needed && !*list;
    bool has_one_twice = given == 2 && planner->signals[0] == planner->signals[1];
    if (!is_right_count || has_one_twice)
        return fail_without_signals(planner);
    return 0;
}

static int choose_signals(struct planner *planner)
{
    struct import *import = planner->import;
    if (import->column && import->kind == IMPORT_UNKNOWN)
        return task_fail(import->task, "invalid_params",
                         "--column says which column holds the signal, so it needs --kind; "
                         "--only chooses the columns to import");
    if (import->column)
        return take_listed_signals(planner, import->column);

    if (import->kind == IMPORT_UNKNOWN)
        import->kind = guess_kind(planner);
    if (find_signals(planner, import->kind))
        return 0;

    /* Names do not matter in a table that has just as many columns as the kind needs. */
    size_t needed = signals_needed(import->kind);
    if (planner->plan->desc.channel_count != needed)
        return fail_without_signals(planner);
    for (size_t i = 0; i < needed; i++)
        planner->signals[i] = (int)i;
    return 0;
}

/* Another channel that has the name gives way. With NULL for the unit, that stays. */
static void rename_channel(struct planner *planner, int channel, const char *name, const char *unit)
{
    struct stream_desc *desc = &planner->plan->desc;
    if (channel == NONE || strcmp(desc->channels[channel].name, name) == 0)
        return;

    int holder = stream_find_channel(desc, name);
    if (holder >= 0)
        channel_make_unique(desc, (size_t)holder, name);
    snprintf(desc->channels[channel].name, STREAM_NAME_SIZE, "%s", name);
    if (unit)
        snprintf(desc->channels[channel].unit, STREAM_UNIT_SIZE, "%s", unit);
}

static int find_by_name_or_role(const struct planner *planner, const char *name, enum table_role role)
{
    int channel = find_channel(planner, name);
    if (channel >= 0)
        return channel;
    return find_role(planner, role);
}

/* The channel with the signal of `kind`. Where that is the import's kind, the user's choice of a column
 * comes before names and roles, and a signal that was only assumed comes after them. */
static int find_signal_of(const struct planner *planner, enum import_kind kind, const char *name,
                          enum table_role role)
{
    int found = find_by_name_or_role(planner, name, role);
    if (planner->import->kind == kind && (planner->import->column || found == NONE))
        return planner->signals[0];
    return found;
}

static void name_known_channels(struct planner *planner)
{
    int pleth = find_signal_of(planner, IMPORT_PPG, "pleth", TABLE_ROLE_PLETH);
    rename_channel(planner, pleth, "pleth", NULL);
    int pulse = find_by_name_or_role(planner, "pulse_bpm", TABLE_ROLE_PULSE);
    rename_channel(planner, pulse, "pulse_bpm", "bpm");
    int spo2 = find_signal_of(planner, IMPORT_SPO2, "spo2_pct", TABLE_ROLE_SPO2);
    rename_channel(planner, spo2, "spo2_pct", "%");

    int flow = find_signal_of(planner, IMPORT_PERFUSION, "perfusion_pu", TABLE_ROLE_PERFUSION);
    if (flow == NONE)
        return;
    const struct channel *channel = &planner->plan->desc.channels[flow];
    if (strcmp(channel->name, "flow") == 0) /* as our own exports name it */
        return;
    if (strcasestr(channel->unit, "pu"))
        rename_channel(planner, flow, "perfusion_pu", "PU");
    else
        rename_channel(planner, flow, "perfusion", NULL);
}

static int name_intensities(struct planner *planner)
{
    struct import *import = planner->import;
    float *wavelengths_nm = import->probe.wavelengths_nm;
    bool is_from_our_board = strcmp(planner->plan->desc.channels[planner->signals[0]].name, "led1_v") == 0;
    if (is_from_our_board)
        return 0;

    for (int i = 0; i < LIGHT_WAVELENGTHS; i++) {
        int channel = planner->signals[i];
        if (!import->has_wavelengths)
            wavelengths_nm[i] = wavelength_nm(column_of(planner, (size_t)channel)->name);
        char name[STREAM_NAME_SIZE];
        snprintf(name, sizeof name, LIGHT_INTENSITY_PREFIX "%.0fnm", wavelengths_nm[i]);
        rename_channel(planner, channel, name, NULL);
    }
    if (probe_check(&import->probe))
        return task_fail(import->task, "bad_file",
                         "the columns' names tell no two usable wavelengths; "
                         "give them with --wavelengths, or use --kind plain");

    /* From here on the wavelengths go by the channels' order. */
    if (planner->signals[0] > planner->signals[1]) {
        float first = wavelengths_nm[0];
        wavelengths_nm[0] = wavelengths_nm[1];
        wavelengths_nm[1] = first;
    }
    import->has_wavelengths = true;
    return 0;
}

/* One of our own exports gets back the name that its stream had. */
static const char *plain_stream_name(const struct planner *planner)
{
    static const struct {
        const char *channel, *stream;
    } known[] = {
        {"o2hb_um", "haemoglobin"},     {"led1_snr_db", "quality"},    {"interval_s", "beats"},
        {"pulse_bpm", "vitals"},        {"pressure_mmhg", "pressure"}, {"red_baseline", "raw"},
        {"ch1_photocell_v", "signals"},
    };
    for (size_t i = 0; i < COUNT_OF(known); i++) {
        if (find_channel(planner, known[i].channel) >= 0)
            return known[i].stream;
    }
    return IMPORT_PLAIN_STREAM;
}

static const char *stream_name(const struct planner *planner)
{
    if (planner->import->stream)
        return planner->import->stream;

    switch (planner->import->kind) {
    case IMPORT_PPG:
        return "pleth";
    case IMPORT_RED_IR:
        return "light";
    case IMPORT_NIRS:
        if (find_channel(planner, "led1_v") >= 0)
            return "phases";
        return "intensity";
    case IMPORT_PERFUSION:
        return "flow";
    case IMPORT_SPO2:
        return "vitals";
    default:
        return plain_stream_name(planner);
    }
}

/* 0 for an uneven stream. A wave keeps its mean rate even if its times jitter, and beats never have one. */
static double stream_rate_hz(const struct planner *planner)
{
    const struct table *table = planner->table;
    if (strcmp(planner->plan->desc.name, "beats") == 0)
        return 0;
    if (table->even || table->rate_hz >= SLOWEST_WAVE_HZ)
        return table->rate_hz;
    return 0;
}

static void plan_pulse(struct planner *planner)
{
    enum import_kind kind = planner->import->kind;
    if (kind != IMPORT_PPG && kind != IMPORT_RED_IR && kind != IMPORT_PERFUSION)
        return;

    const struct stream_desc *desc = &planner->plan->desc;
    struct pulse_source *pulse = &planner->plan->pulse;
    *pulse = (struct pulse_source){.falls = planner->import->invert, .is_flow = kind == IMPORT_PERFUSION};
    memcpy(pulse->stream, desc->name, STREAM_NAME_SIZE);
    if (kind == IMPORT_RED_IR) {
        memcpy(pulse->red, desc->channels[planner->signals[0]].name, STREAM_NAME_SIZE);
        memcpy(pulse->infrared, desc->channels[planner->signals[1]].name, STREAM_NAME_SIZE);
    } else {
        memcpy(pulse->wave, desc->channels[planner->signals[0]].name, STREAM_NAME_SIZE);
    }
}

static bool will_be_derived(const struct planner *planner, const char *stream)
{
    if (planner->import->kind == IMPORT_NIRS)
        return strcmp(stream, "haemoglobin") == 0 || strcmp(stream, "quality") == 0;
    if (planner->plan->pulse.stream[0])
        return strcmp(stream, "beats") == 0 || strcmp(stream, "vitals") == 0;
    return false;
}

static int plan_stream(struct planner *planner)
{
    struct stream_desc *desc = &planner->plan->desc;
    snprintf(desc->name, sizeof desc->name, "%s", stream_name(planner));
    desc->rate_hz = stream_rate_hz(planner);
    plan_pulse(planner);

    if (will_be_derived(planner, desc->name))
        return task_fail(planner->import->task, "invalid_params",
                         "the stream '%s' is derived from this file; choose another name", desc->name);
    return 0;
}

int import_plan_make(struct import_plan *plan, struct import *import, struct table *table)
{
    *plan = (struct import_plan){0};
    struct planner planner = {.plan = plan, .import = import, .table = table, .signals = {NONE, NONE}};

    int status;
    if (import->only)
        status = add_listed_columns(&planner, import->only);
    else
        status = add_all_columns(&planner);
    if (status == 0)
        status = choose_signals(&planner);
    if (status < 0)
        return status;
    if (plan->desc.channel_count == 0)
        return task_fail(import->task, "bad_file", "the table has no column of numbers beside its time");

    name_known_channels(&planner);
    if (import->kind == IMPORT_NIRS) {
        status = name_intensities(&planner);
        if (status < 0)
            return status;
    }
    return plan_stream(&planner);
}
