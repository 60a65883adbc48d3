#include "columns/plan.h"

#include <assert.h>
#include <stdio.h>
#include <string.h>

#include "base/choices.h"
#include "base/memory.h"
#include "columns/channel_name.h"
#include "columns/names.h"
#include "core/signal/beer_lambert.h"
#include "core/signal/vitals.h"

enum { NO_CHANNEL = -1 };

struct planner {
    struct stream_plan *plan;
    const struct plan_request *request;
    struct notes *notes;
    struct problem *problem;
    struct column *columns;
    bool has_lone_light;
    struct column_choice choice; /* its indexes are `chosen` */
    size_t chosen[PLAN_MAX_COLUMNS + MAX_SIGNALS];
};

/* For a file that cannot be planned until the user gives the option `key`. */
static bool ask_for(struct planner *planner, const char *key, const char *message)
{
    problem_set(planner->problem, "bad_file", "%s", message);
    snprintf(planner->problem->key, sizeof planner->problem->key, "%s", key);
    return false;
}

static void choose(struct planner *planner, size_t column)
{
    for (size_t i = 0; i < planner->choice.count; i++) {
        if (planner->chosen[i] == column)
            return;
    }
    planner->chosen[planner->choice.count++] = column;
}

static void choose_columns(struct planner *planner, size_t count)
{
    const struct plan_request *request = planner->request;
    for (size_t i = 0; i < request->only_count; i++)
        choose(planner, request->only[i]);
    for (size_t i = 0; i < count && !request->only; i++) {
        if (column_holds_numbers(&planner->columns[i]))
            choose(planner, i);
    }
    for (size_t i = 0; i < request->signals.count; i++)
        choose(planner, request->signals.columns[i]);
}

static void note_signals(const struct planner *planner)
{
    const struct signals *signals = &planner->plan->signals;
    char names[MAX_SIGNALS * (COLUMN_NAME_SIZE + sizeof "'' and ")];
    const char *first = planner->columns[signals->columns[0]].name;
    if (signals->count == 1)
        snprintf(names, sizeof names, "'%s'", first);
    else
        snprintf(names, sizeof names, "'%s' and '%s'", first, planner->columns[signals->columns[1]].name);

    if (signals->has_rivals)
        notes_add(planner->notes,
                  "of several columns that fit, the signal is taken from %s; "
                  "--kind and --column choose otherwise",
                  names);
    if (signals->is_assumed && planner->plan->kind == KIND_RED_IR)
        notes_add(planner->notes, "%s were taken for red and infrared light; --column overrules that", names);
}

/* Such light keeps its name, and falls with each beat. */
static bool take_lone_light(struct planner *planner)
{
    struct stream_plan *plan = planner->plan;
    int light = signals_find_lone_light(&planner->choice);
    bool is_open = plan->kind == KIND_PLAIN || plan->kind == KIND_SPO2;
    if (light == NO_COLUMN || !is_open || planner->request->rate_hz < VITALS_MIN_RATE_HZ)
        return false;

    plan->kind = KIND_PPG;
    plan->signals = (struct signals){.count = 1, .columns = {(size_t)light}};
    planner->has_lone_light = true;
    notes_add(planner->notes,
              "'%s' was taken for raw light, which falls with each beat; "
              "--kind ppg takes it for a wave that rises",
              planner->columns[light].name);
    return true;
}

static bool choose_signals(struct planner *planner)
{
    struct stream_plan *plan = planner->plan;
    const struct plan_request *request = planner->request;
    plan->kind = request->kind;
    if (plan->kind == KIND_UNKNOWN) {
        plan->kind = signals_guess_kind(&planner->choice, request->rate_hz);
        if (take_lone_light(planner))
            return true;
    }
    size_t needed = signals_needed(plan->kind);
    if (needed == 0)
        return true;

    plan->signals = request->signals;
    if (plan->signals.count == 0)
        plan->signals = signals_find(&planner->choice, plan->kind);
    bool has_one_twice = needed == 2 && plan->signals.columns[0] == plan->signals.columns[1];
    if (plan->signals.count != needed || has_one_twice)
        return ask_for(planner, "column",
                       needed == 2 ? "this kind needs two columns; name them with --column"
                                   : "this kind needs one column; name it with --column");
    note_signals(planner);
    return true;
}

/* Flow stays flow where its pulse is asked for, so that the pulse is sought in the same way. */
static bool is_flow_wave(const struct planner *planner)
{
    const struct stream_plan *plan = planner->plan;
    if (plan->kind == KIND_PPG)
        return planner->columns[plan->signals.columns[0]].role == COLUMN_PERFUSION;
    return plan->kind == KIND_PERFUSION;
}

static void give_signals_their_roles(struct planner *planner)
{
    const struct stream_plan *plan = planner->plan;
    for (size_t i = 0; i < plan->signals.count; i++)
        planner->columns[plan->signals.columns[i]].role = signal_role(plan->kind, i);
}

bool column_is_companion(const struct column *column, const char *const *companions)
{
    if (!companions)
        return false;
    if (column->role == COLUMN_PULSE)
        return choice_index(companions, "pulse_bpm") >= 0;

    char name[STREAM_NAME_SIZE];
    channel_name_of(name, column);
    return choice_index(companions, name) >= 0;
}

/* Light from our own board needs its other slots beside it. */
static void keep_signals_only(struct planner *planner)
{
    const struct signals *signals = &planner->plan->signals;
    const char *first = planner->columns[signals->columns[0]].name;
    if (planner->plan->kind == KIND_NIRS && light_own_led(first) != LIGHT_NO_LED)
        return;

    size_t companions[STREAM_MAX_CHANNELS - MAX_SIGNALS];
    size_t count = 0;
    for (size_t i = 0; i < planner->choice.count && count < COUNT_OF(companions); i++) {
        if (column_is_companion(&planner->columns[planner->chosen[i]], planner->request->companions))
            companions[count++] = planner->chosen[i];
    }

    memcpy(planner->chosen, signals->columns, sizeof signals->columns);
    planner->choice.count = signals->count;
    for (size_t i = 0; i < count; i++)
        choose(planner, companions[i]);
}

int stream_plan_find_column(const struct stream_plan *plan, int column)
{
    for (size_t i = 0; i < plan->desc.channel_count; i++) {
        if ((int)plan->columns[i] == column)
            return (int)i;
    }
    return NO_CHANNEL;
}

static bool add_channels(struct planner *planner)
{
    struct stream_plan *plan = planner->plan;
    size_t count = planner->choice.count;
    if (count == 0)
        return problem_set(planner->problem, "bad_file",
                           "the table has no column of numbers beside its time");
    if (count > STREAM_MAX_CHANNELS)
        return problem_set(planner->problem, "too_large",
                           "the table has more than %d columns of numbers; choose among them with --only",
                           STREAM_MAX_CHANNELS);

    for (size_t i = 0; i < count; i++) {
        const struct column *column = &planner->columns[planner->chosen[i]];
        plan->columns[i] = planner->chosen[i];
        channel_from_column(&plan->desc, column);
        readings_watch(&plan->readings, i, column);
    }
    for (size_t i = 0; i < plan->signals.count; i++)
        plan->signal_channels[i] = stream_plan_find_column(plan, (int)plan->signals.columns[i]);
    return true;
}

/* Another channel that has the name gives way. With NULL for the unit, that stays. */
static void rename_channel(struct stream_desc *desc, int channel, const char *name, const char *unit)
{
    if (channel == NO_CHANNEL)
        return;

    int holder = stream_find_channel(desc, name);
    if (holder >= 0 && holder != channel)
        channel_make_unique(desc, (size_t)holder, name);
    snprintf(desc->channels[channel].name, STREAM_NAME_SIZE, "%s", name);
    if (unit)
        snprintf(desc->channels[channel].unit, STREAM_UNIT_SIZE, "%s", unit);
}

/* The kind's own signal comes before any other column with the role. */
static int find_channel_with(const struct planner *planner, enum column_role role)
{
    const struct stream_plan *plan = planner->plan;
    if (plan->signals.count == 1 && planner->columns[plan->signals.columns[0]].role == role)
        return plan->signal_channels[0];
    return stream_plan_find_column(plan, signals_find_role(&planner->choice, role));
}

static const struct column *column_of(const struct planner *planner, int channel)
{
    assert(channel >= 0 && (size_t)channel < planner->plan->desc.channel_count);
    return &planner->columns[planner->plan->columns[channel]];
}

/* The channel that gets the usual name for the role. One that has its name already keeps it, unless the user
 * has said what it is. */
static int find_channel_for(const struct planner *planner, enum column_role role)
{
    int channel = find_channel_with(planner, role);
    if (channel == NO_CHANNEL)
        return NO_CHANNEL;
    const struct column *column = column_of(planner, channel);
    bool is_chosen = column->is_by_hand || planner->request->kind != KIND_UNKNOWN;
    return column->is_channel && !is_chosen ? NO_CHANNEL : channel;
}

/* Examinations, alarms and exports go by these names, so a column that means something else loses them. */
static void free_misleading_names(struct planner *planner)
{
    static const struct {
        const char *name;
        enum column_role role;
    } reserved[] = {
        {"pleth", COLUMN_PLETH},    {"pulse_bpm", COLUMN_PULSE},     {"spo2_pct", COLUMN_SPO2},
        {"flow", COLUMN_PERFUSION}, {"perfusion", COLUMN_PERFUSION}, {"perfusion_pu", COLUMN_PERFUSION},
    };
    struct stream_desc *desc = &planner->plan->desc;
    for (size_t i = 0; i < COUNT_OF(reserved); i++) {
        int holder = stream_find_channel(desc, reserved[i].name);
        if (holder >= 0 && column_of(planner, holder)->role != reserved[i].role)
            channel_make_unique(desc, (size_t)holder, reserved[i].name);
    }
}

static void name_flow(struct planner *planner)
{
    struct stream_desc *desc = &planner->plan->desc;
    int flow = find_channel_for(planner, COLUMN_PERFUSION);
    if (flow == NO_CHANNEL || strcmp(desc->channels[flow].name, "flow") == 0) /* as our own board names it */
        return;
    if (strcasestr(desc->channels[flow].unit, "pu"))
        rename_channel(desc, flow, "perfusion_pu", "PU");
    else
        rename_channel(desc, flow, "perfusion", NULL);
}

/* An examination takes the first of these names that it finds, which must not be another column than the one
 * that the user chose. */
static void put_chosen_flow_first(struct planner *planner)
{
    static const char *const by_preference[] = {"perfusion_pu", "flow"};
    struct stream_plan *plan = planner->plan;
    if (plan->kind != KIND_PERFUSION || planner->request->signals.count == 0)
        return;

    for (size_t i = 0; i < COUNT_OF(by_preference); i++) {
        int holder = stream_find_channel(&plan->desc, by_preference[i]);
        if (holder == plan->signal_channels[0])
            return;
        if (holder >= 0)
            channel_make_unique(&plan->desc, (size_t)holder, by_preference[i]);
    }
}

/* Instruments also give haemoglobin in g/dL or in units of their own, which are no changes in micromoles. */
static void name_haemoglobin(struct planner *planner, enum column_role role, const char *name)
{
    int channel = find_channel_for(planner, role);
    if (channel == NO_CHANNEL)
        return;
    const struct column *column = column_of(planner, channel);
    if (name_is_micromolar(column->unit) || (column->is_by_hand && !column->unit[0]))
        rename_channel(&planner->plan->desc, channel, name, "uM");
}

static void name_known_channels(struct planner *planner)
{
    struct stream_desc *desc = &planner->plan->desc;
    rename_channel(desc, find_channel_for(planner, COLUMN_PLETH), "pleth", NULL);
    rename_channel(desc, find_channel_for(planner, COLUMN_PULSE), "pulse_bpm", "bpm");
    rename_channel(desc, find_channel_for(planner, COLUMN_SPO2), "spo2_pct", "%");
    name_flow(planner);
    put_chosen_flow_first(planner);
    name_haemoglobin(planner, COLUMN_O2HB, "o2hb_um");
    name_haemoglobin(planner, COLUMN_HHB, "hhb_um");
    name_haemoglobin(planner, COLUMN_THB, "thb_um");

    /* PI may also be a pulsatility index, or in a maker's own scale. */
    int index = find_channel_for(planner, COLUMN_PERFUSION_INDEX);
    if (index != NO_CHANNEL && column_of(planner, index)->is_by_hand)
        rename_channel(desc, index, "perfusion_index_pct", "%");
    free_misleading_names(planner);
}

/* In the order of the signals: as the user gave them, else from the columns' names, else our board's. */
static bool choose_wavelengths(struct planner *planner, float wavelengths_nm[LIGHT_WAVELENGTHS])
{
    struct stream_plan *plan = planner->plan;
    const float *given_nm = planner->request->wavelengths_nm;
    float named_nm[LIGHT_WAVELENGTHS];
    for (int i = 0; i < LIGHT_WAVELENGTHS; i++)
        named_nm[i] = name_wavelength_nm(column_of(planner, plan->signal_channels[i])->name, true);

    bool is_given = given_nm[0] > 0;
    bool are_named = named_nm[0] > 0 && named_nm[1] > 0;
    if (is_given && are_named && (named_nm[0] != given_nm[0] || named_nm[1] != given_nm[1]))
        notes_add(planner->notes, "the columns' names say %g,%g nm, but --wavelengths says %g,%g",
                  named_nm[0], named_nm[1], given_nm[0], given_nm[1]);

    struct probe probe = probe_default;
    plan->knows_wavelengths = is_given || named_nm[0] > 0 || named_nm[1] > 0;
    if (plan->knows_wavelengths) {
        memcpy(probe.wavelengths_nm, is_given ? given_nm : named_nm, sizeof probe.wavelengths_nm);
    } else if (light_own_led(column_of(planner, plan->signal_channels[0])->name) == 1) {
        probe.wavelengths_nm[0] = probe_default.wavelengths_nm[1];
        probe.wavelengths_nm[1] = probe_default.wavelengths_nm[0];
    }
    memcpy(wavelengths_nm, probe.wavelengths_nm, sizeof probe.wavelengths_nm);
    if (!probe_check(&probe))
        return true;
    return ask_for(planner, "wavelengths",
                   "the columns' names tell no two usable wavelengths; "
                   "give them with --wavelengths, or use --kind plain");
}

static bool plan_light(struct planner *planner)
{
    struct stream_plan *plan = planner->plan;
    float wavelengths_nm[LIGHT_WAVELENGTHS];
    if (!choose_wavelengths(planner, wavelengths_nm))
        return false;

    const int *channels = plan->signal_channels;
    int first_led = light_own_led(plan->desc.channels[channels[0]].name);
    int second_led = light_own_led(plan->desc.channels[channels[1]].name);
    bool are_own_leds = first_led != LIGHT_NO_LED && second_led != LIGHT_NO_LED;
    for (int i = 0; i < LIGHT_WAVELENGTHS && !are_own_leds; i++) {
        char name[STREAM_NAME_SIZE];
        light_name_intensity(name, wavelengths_nm[i]);
        rename_channel(&plan->desc, channels[i], name, NULL);
    }

    bool is_in_order = are_own_leds ? first_led < second_led : channels[0] < channels[1];
    int first = is_in_order ? 0 : 1;
    plan->light = light_at(&plan->desc, channels[first], channels[1 - first]);
    plan->wavelengths_nm[0] = wavelengths_nm[first];
    plan->wavelengths_nm[1] = wavelengths_nm[1 - first];
    return true;
}

/* One of our own exports gets back the name that its stream had. */
static const char *plain_stream_name(const struct stream_desc *desc)
{
    static const struct {
        const char *channel, *stream;
    } known[] = {
        {"o2hb_um", "haemoglobin"},     {"led1_snr_db", "quality"},    {"interval_s", "beats"},
        {"pulse_bpm", "vitals"},        {"pressure_mmhg", "pressure"}, {"red_baseline", "raw"},
        {"ch1_photocell_v", "signals"},
    };
    for (size_t i = 0; i < COUNT_OF(known); i++) {
        if (stream_find_channel(desc, known[i].channel) >= 0)
            return known[i].stream;
    }
    return PLAN_PLAIN_STREAM;
}

static const char *stream_name(const struct planner *planner)
{
    const struct stream_plan *plan = planner->plan;
    switch (plan->kind) {
    case KIND_PPG:
        return planner->has_lone_light ? "light" : "pleth";
    case KIND_RED_IR:
        return "light";
    case KIND_NIRS:
        if (light_own_led(plan->desc.channels[plan->light.lit[0]].name) != LIGHT_NO_LED)
            return "phases";
        return "intensity";
    case KIND_PERFUSION:
        return "flow";
    case KIND_SPO2:
        return "vitals";
    default:
        return plain_stream_name(&plan->desc);
    }
}

/* 0 for an uneven stream. A wave keeps its mean rate even if its times jitter, and beats never have one. */
static double stream_rate_hz(const struct planner *planner)
{
    const struct plan_request *request = planner->request;
    if (strcmp(planner->plan->desc.name, "beats") == 0)
        return 0;
    if (request->is_uneven && request->rate_hz < VITALS_MIN_RATE_HZ)
        return 0;
    return request->rate_hz;
}

static void plan_pulse(struct planner *planner, bool is_flow)
{
    struct stream_plan *plan = planner->plan;
    if (plan->kind != KIND_PPG && plan->kind != KIND_RED_IR && plan->kind != KIND_PERFUSION)
        return;

    const struct channel *channels = plan->desc.channels;
    struct pulse_source *pulse = &plan->pulse;
    *pulse = (struct pulse_source){.falls = planner->request->invert || planner->has_lone_light};
    pulse->is_flow = is_flow && !pulse->falls;
    memcpy(pulse->stream, plan->desc.name, STREAM_NAME_SIZE);
    if (plan->kind == KIND_RED_IR) {
        memcpy(pulse->red, channels[plan->signal_channels[0]].name, STREAM_NAME_SIZE);
        memcpy(pulse->infrared, channels[plan->signal_channels[1]].name, STREAM_NAME_SIZE);
    } else {
        memcpy(pulse->wave, channels[plan->signal_channels[0]].name, STREAM_NAME_SIZE);
        pulse->has_own_spo2 = stream_find_channel(&plan->desc, "spo2_pct") >= 0;
    }
}

bool stream_plan_derives(const struct stream_plan *plan, const char *stream)
{
    if (plan->kind == KIND_NIRS && !plan->has_own_haemoglobin)
        return strcmp(stream, "haemoglobin") == 0 || strcmp(stream, "quality") == 0;
    if (!plan->pulse.stream[0])
        return false;
    if (strcmp(stream, "beats") == 0)
        return !plan->has_own_beats;
    return strcmp(stream, "vitals") == 0 && !plan->pulse.beats_only;
}

static bool plan_stream(struct planner *planner, bool is_flow)
{
    struct stream_plan *plan = planner->plan;
    const char *name = planner->request->stream;
    snprintf(plan->desc.name, sizeof plan->desc.name, "%s", name ? name : stream_name(planner));
    plan->desc.rate_hz = stream_rate_hz(planner);
    plan_pulse(planner, is_flow);

    if (stream_plan_derives(plan, plan->desc.name))
        return problem_invalid(planner->problem, "stream",
                               "the stream '%s' is derived from this file; choose another name",
                               plan->desc.name);
    return true;
}

bool stream_plan_make(struct stream_plan *plan, struct column *columns, size_t count,
                      const struct plan_request *request, struct notes *notes, struct problem *problem)
{
    assert(count <= PLAN_MAX_COLUMNS);
    *plan = (struct stream_plan){0};
    struct planner planner = {
        .plan = plan,
        .request = request,
        .notes = notes,
        .problem = problem,
        .columns = columns,
        .choice = {.columns = columns, .indexes = planner.chosen},
    };
    choose_columns(&planner, count);
    if (!choose_signals(&planner))
        return false;

    bool is_flow = is_flow_wave(&planner);
    if (!planner.has_lone_light)
        give_signals_their_roles(&planner);
    if (request->wants_signals_only && plan->signals.count > 0)
        keep_signals_only(&planner);
    if (!add_channels(&planner))
        return false;

    name_known_channels(&planner);
    if (plan->kind == KIND_NIRS && !plan_light(&planner))
        return false;
    return plan_stream(&planner, is_flow);
}
