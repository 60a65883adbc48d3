#include "files/import_plan.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "formats/channel_name.h"
#include "formats/light.h"

enum { NONE = -1, SLOWEST_WAVE_HZ = 8 };

struct planner {
    struct import_plan *plan;
    struct import *import;
    struct table *table;
    int signals[2]; /* the channels that the kind is about */
};

static const struct table_column *column_of(const struct planner *planner, size_t channel)
{
    return &planner->table->columns[planner->plan->columns[channel]];
}

/* Returns the column's channel, which is added if need be. */
static int add_channel(struct planner *planner, size_t column)
{
    struct import_plan *plan = planner->plan;
    for (size_t i = 0; i < plan->desc.channel_count; i++) {
        if (plan->columns[i] == column)
            return (int)i;
    }
    if (plan->desc.channel_count == STREAM_MAX_CHANNELS)
        return task_fail(planner->import->task, "too_large",
                         "the table has more than %d columns of numbers; choose among them with --only",
                         STREAM_MAX_CHANNELS);
    plan->columns[plan->desc.channel_count] = column;
    channel_from_column(&plan->desc, planner->table->columns[column].name,
                        planner->table->columns[column].unit);
    return (int)plan->desc.channel_count - 1;
}

/* Takes the next name from a list with commas, and returns its column. */
static int next_listed(struct planner *planner, const char **list)
{
    char name[TABLE_NAME_SIZE];
    size_t length = strcspn(*list, ",");
    snprintf(name, sizeof name, "%.*s", (int)length, *list);
    *list += length + ((*list)[length] == ',');
    int column = table_find(planner->table, name);
    return column < 0 ? task_fail(planner->import->task, "bad_file", "%s", planner->table->problem.message)
                      : column;
}

static int add_listed_columns(struct planner *planner, const char *list)
{
    int status = 0;
    while (*list && status >= 0 && (status = next_listed(planner, &list)) >= 0) {
        if (planner->table->columns[status].role == TABLE_ROLE_MARKER)
            planner->plan->takes_markers = true;
        else
            status = add_channel(planner, (size_t)status);
    }
    /* LabChart's comments are in no column. */
    planner->plan->takes_markers |= table_find_role(planner->table, TABLE_ROLE_MARKER) < 0;
    return status < 0 ? status : 0;
}

static int add_all_columns(struct planner *planner)
{
    const struct table *table = planner->table;
    planner->plan->takes_markers = true;
    for (size_t i = 0; i < table->column_count; i++) {
        const struct table_column *column = &table->columns[i];
        if (column->role == TABLE_ROLE_TEXT && strncmp(column->name, "column ", 7) != 0)
            task_note(planner->import->task, "'%s' holds text and was left out", column->name);
        bool has_numbers = column->role != TABLE_ROLE_TEXT && column->role != TABLE_ROLE_TIME &&
                           column->role != TABLE_ROLE_MARKER;
        if (has_numbers && add_channel(planner, i) < 0)
            return -EINVAL;
    }
    return 0;
}

/* Of an ECG's heart rate and an oximeter's pulse, the pulse is ours. */
static int find_role(const struct planner *planner, enum table_role role)
{
    int found = NONE;
    for (size_t i = planner->plan->desc.channel_count; i-- > 0;) {
        bool is_heart = tolower((unsigned char)column_of(planner, i)->name[0]) == 'h';
        if (column_of(planner, i)->role == role && !(is_heart && found != NONE))
            found = (int)i;
    }
    return found;
}

/* From a name like "690nm", "S1_D1 690 nm" or just "690"; else 0. */
static float wavelength_nm(const char *name)
{
    for (const char *c = name; *c; c++) {
        if (!isdigit((unsigned char)*c) || (c > name && isdigit((unsigned char)c[-1])))
            continue;
        char *end;
        long number = strtol(c, &end, 10);
        bool has_unit = strncasecmp(end + strspn(end, " _(["), "nm", 2) == 0;
        if (number >= PROBE_MIN_NM && number <= PROBE_MAX_NM && (has_unit || (c == name && !*end)))
            return (float)number;
    }
    return 0;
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
        if (wavelength_nm(column_of(planner, i)->name) > 0 && found++ < 2)
            planner->signals[found - 1] = (int)i;
    }
    return found == 2;
}

static bool find_signals(struct planner *planner, enum import_kind kind)
{
    int *signals = planner->signals;
    if (kind == IMPORT_NIRS)
        return find_intensities(planner);
    if (kind == IMPORT_RED_IR) {
        signals[0] = find_role(planner, TABLE_ROLE_RED);
        signals[1] = find_role(planner, TABLE_ROLE_INFRARED);
        /* Beside its baseline a signal is only the pulsing part of the light, which tells no saturation. */
        return signals[0] != NONE && signals[1] != NONE &&
               stream_find_channel(&planner->plan->desc, "red_baseline") < 0;
    }
    signals[0] = find_role(planner, kind == IMPORT_PPG    ? TABLE_ROLE_PLETH
                                    : kind == IMPORT_SPO2 ? TABLE_ROLE_SPO2
                                                          : TABLE_ROLE_PERFUSION);
    if (kind == IMPORT_PERFUSION && stream_find_channel(&planner->plan->desc, "flow") >= 0)
        signals[0] = stream_find_channel(&planner->plan->desc, "flow");
    return signals[0] != NONE || kind == IMPORT_PLAIN;
}

static void guess_kind(struct planner *planner)
{
    static const enum import_kind kinds[] = {IMPORT_RED_IR,    IMPORT_NIRS, IMPORT_PPG,
                                             IMPORT_PERFUSION, IMPORT_SPO2, IMPORT_PLAIN};
    const enum import_kind *kind = kinds;
    bool is_trend = planner->table->rate_hz < SLOWEST_WAVE_HZ && find_role(planner, TABLE_ROLE_SPO2) != NONE;
    while (is_trend ? *kind != IMPORT_SPO2 : !find_signals(planner, *kind))
        kind++;
    find_signals(planner, planner->import->kind = *kind);
}

static int choose_signals(struct planner *planner)
{
    struct import *import = planner->import;
    size_t wanted = import->kind == IMPORT_RED_IR || import->kind == IMPORT_NIRS ? 2 : 1, given = 0;
    if (import->kind == IMPORT_UNKNOWN && import->column)
        return task_fail(import->task, "invalid_params",
                         "--column says which column holds the signal, so it needs --kind; --only chooses "
                         "the columns to import");
    if (import->kind == IMPORT_UNKNOWN)
        guess_kind(planner);
    if (!import->column && find_signals(planner, import->kind))
        return 0;
    for (; !import->column && planner->plan->desc.channel_count == wanted && given < wanted; given++)
        planner->signals[given] = (int)given;
    const char *list = import->column ? import->column : "";
    for (; *list && given < wanted; given++) {
        int column = next_listed(planner, &list);
        if (column < 0 || (planner->signals[given] = add_channel(planner, (size_t)column)) < 0)
            return -EINVAL;
        planner->table->columns[column].role = TABLE_ROLE_NUMBER; /* the user knows better than its name */
    }
    if (given < wanted || *list || (wanted == 2 && planner->signals[0] == planner->signals[1]))
        return task_fail(import->task, "bad_file", "this kind needs %s; name %s with --column",
                         wanted == 2 ? "two columns" : "one column", wanted == 2 ? "them" : "it");
    return 0;
}

/* Another channel that has the name gives way. */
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

static int chosen_or_found(const struct planner *planner, enum import_kind kind, enum table_role role,
                           const char *name)
{
    int named = stream_find_channel(&planner->plan->desc, name);
    if (planner->import->kind == kind && planner->import->column)
        return planner->signals[0];
    int found = named >= 0 ? named : find_role(planner, role);
    return found == NONE && planner->import->kind == kind ? planner->signals[0] : found;
}

static void name_known_channels(struct planner *planner)
{
    const struct channel *channels = planner->plan->desc.channels;
    rename_channel(planner, chosen_or_found(planner, IMPORT_PPG, TABLE_ROLE_PLETH, "pleth"), "pleth", NULL);
    rename_channel(planner, chosen_or_found(planner, IMPORT_UNKNOWN, TABLE_ROLE_PULSE, "pulse_bpm"),
                   "pulse_bpm", "bpm");
    rename_channel(planner, chosen_or_found(planner, IMPORT_SPO2, TABLE_ROLE_SPO2, "spo2_pct"), "spo2_pct",
                   "%");
    int flow = chosen_or_found(planner, IMPORT_PERFUSION, TABLE_ROLE_PERFUSION, "perfusion_pu");
    if (flow != NONE && strcmp(channels[flow].name, "flow") != 0) {
        bool in_pu = strcasestr(channels[flow].unit, "pu") != NULL;
        rename_channel(planner, flow, in_pu ? "perfusion_pu" : "perfusion", in_pu ? "PU" : NULL);
    }
}

static int name_intensities(struct planner *planner)
{
    struct import *import = planner->import;
    if (strcmp(planner->plan->desc.channels[planner->signals[0]].name, "led1_v") == 0)
        return 0;
    for (int i = 0; i < 2; i++) {
        if (!import->has_wavelengths)
            import->probe.wavelengths_nm[i] =
                wavelength_nm(column_of(planner, (size_t)planner->signals[i])->name);
        char name[STREAM_NAME_SIZE];
        snprintf(name, sizeof name, LIGHT_INTENSITY_PREFIX "%.0fnm", import->probe.wavelengths_nm[i]);
        rename_channel(planner, planner->signals[i], name, NULL);
    }
    if (probe_check(&import->probe))
        return task_fail(import->task, "bad_file",
                         "the columns' names tell no two usable wavelengths; give them with --wavelengths, "
                         "or use --kind plain");
    if (planner->signals[0] > planner->signals[1]) { /* from here on they go by the channels' order */
        float first = import->probe.wavelengths_nm[0];
        import->probe.wavelengths_nm[0] = import->probe.wavelengths_nm[1];
        import->probe.wavelengths_nm[1] = first;
    }
    import->has_wavelengths = true;
    return 0;
}

static const char *stream_name(const struct planner *planner)
{
    static const char *const by_channel[][2] = {
        {"o2hb_um", "haemoglobin"},     {"led1_snr_db", "quality"},    {"interval_s", "beats"},
        {"pulse_bpm", "vitals"},        {"pressure_mmhg", "pressure"}, {"red_baseline", "raw"},
        {"ch1_photocell_v", "signals"},
    };
    static const char *const by_kind[] = {
        [IMPORT_PPG] = "pleth",      [IMPORT_RED_IR] = "light", [IMPORT_NIRS] = "intensity",
        [IMPORT_PERFUSION] = "flow", [IMPORT_SPO2] = "vitals",  [IMPORT_PLAIN] = "table",
    };
    enum import_kind kind = planner->import->kind;
    if (kind == IMPORT_NIRS && stream_find_channel(&planner->plan->desc, "led1_v") >= 0)
        return "phases";
    for (size_t i = 0; kind == IMPORT_PLAIN && i < sizeof by_channel / sizeof *by_channel; i++) {
        if (stream_find_channel(&planner->plan->desc, by_channel[i][0]) >= 0)
            return by_channel[i][1];
    }
    return by_kind[kind];
}

static void plan_pulse(struct planner *planner)
{
    struct import_plan *plan = planner->plan;
    enum import_kind kind = planner->import->kind;
    if (kind != IMPORT_PPG && kind != IMPORT_RED_IR && kind != IMPORT_PERFUSION)
        return;
    plan->pulse =
        (struct pulse_source){.falls = planner->import->invert, .is_flow = kind == IMPORT_PERFUSION};
    memcpy(plan->pulse.stream, plan->desc.name, STREAM_NAME_SIZE);
    memcpy(kind == IMPORT_RED_IR ? plan->pulse.red : plan->pulse.wave,
           plan->desc.channels[planner->signals[0]].name, STREAM_NAME_SIZE);
    if (kind == IMPORT_RED_IR)
        memcpy(plan->pulse.infrared, plan->desc.channels[planner->signals[1]].name, STREAM_NAME_SIZE);
}

static int name_stream(struct planner *planner)
{
    struct import *import = planner->import;
    struct stream_desc *desc = &planner->plan->desc;
    snprintf(desc->name, sizeof desc->name, "%s", import->stream ? import->stream : stream_name(planner));
    bool is_beats = strcmp(desc->name, "beats") == 0;
    desc->rate_hz = !is_beats && (planner->table->even || planner->table->rate_hz >= SLOWEST_WAVE_HZ)
                        ? planner->table->rate_hz
                        : 0;
    plan_pulse(planner);
    bool is_taken = import->kind == IMPORT_NIRS
                        ? strcmp(desc->name, "haemoglobin") == 0 || strcmp(desc->name, "quality") == 0
                        : planner->plan->pulse.stream[0] && (is_beats || strcmp(desc->name, "vitals") == 0);
    return is_taken ? task_fail(import->task, "invalid_params",
                                "the stream '%s' is derived from this file; choose another name", desc->name)
                    : 0;
}

int import_plan_make(struct import_plan *plan, struct import *import, struct table *table)
{
    *plan = (struct import_plan){0};
    struct planner planner = {.plan = plan, .import = import, .table = table, .signals = {NONE, NONE}};
    int status = import->only ? add_listed_columns(&planner, import->only) : add_all_columns(&planner);
    if (status < 0 || (status = choose_signals(&planner)) < 0)
        return status;
    if (plan->desc.channel_count == 0)
        return task_fail(import->task, "bad_file", "the table has no column of numbers beside its time");
    name_known_channels(&planner);
    if (import->kind == IMPORT_NIRS && (status = name_intensities(&planner)) < 0)
        return status;
    return name_stream(&planner);
}
