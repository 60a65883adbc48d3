/* Any board that prints lines of numbers. The decoder finds the lines' layout, and that gives columns. The
 * first rows then settle the streams, and from there on each row is a sample. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/text.h"
#include "columns/names.h"
#include "columns/values.h"
#include "core/signal/spo2_curve.h"
#include "daemon/drivers/text/naming.h"
#include "daemon/drivers/text/pace.h"
#include "daemon/drivers/text/streams.h"
#include "daemon/drivers/text/time_column.h"
#include "protocol/text/decoder.h"
#include "protocol/time_units.h"

enum {
    /* The first rows are gathered for so long, where they must show the rate or what a column holds. It is a
     * choice between a quick start and two beats of a pulse. */
    GATHER_S = 2,
    /* An Arduino takes 2 s to start after its port is opened, and the rows may have to be gathered. */
    PATIENCE_S = 5,
    MESSAGE_SIZE = 120,
    /* Of so many rows, so many lost ones are no chance damage. Both are choices: a sketch that prints a
     * sample in two lines of several values seems to lose half of them. */
    ROWS_JUDGED = 100,
    TOO_MANY_LOST = 30,
};

/* Lines that come so many times too fast are a recording that is played in a hurry. If they were live, a
 * pulse of up to 120 bpm would seem slower than any that is reported, so no wrong one can be shown. */
static const double REPLAY_PACE = 4.5;

enum stage { STAGE_SEARCHING, STAGE_REFUSED, STAGE_GATHERING, STAGE_MEASURING };

struct text_board {
    struct text_decoder decoder;
    enum stage stage;
    struct problem refusal;

    /* These outlast the link, since a board prints its header only when it starts. */
    struct name_list header;
    struct text_streams streams;
    char message[MESSAGE_SIZE]; /* the last line, if it was readable and no row */

    struct column columns[NUMBER_LINE_MAX_VALUES];
    size_t column_count;
    int time_index; /* NO_COLUMN where the rows are counted */
    struct time_column time;
    struct pace pace;
    uint32_t rows_judged, rows_lost; /* since the last verdict, which is the next member */
    bool loses_many;

    struct first_rows first;
    int64_t layout_us, row_us; /* when the layout was found, and when the last row came */
    uint64_t refused_rows;
};

static const struct field settings[] = {
    {.name = "rate_hz",
     .label = "Lines a second",
     .type = FIELD_NUMBER,
     .unit = "Hz",
     .min = TEXT_SLOWEST_HZ,
     .max = TEXT_FASTEST_HZ,
     .group = "Lines"},
    {.name = "columns",
     .label = "Names of bare numbers, such as: red, ir",
     .type = FIELD_TEXT,
     .group = "Lines"},
    {.name = "time_column",
     .label = "Time column, by name or number, in place of a rate",
     .type = FIELD_TEXT,
     .group = "Lines"},
    {.name = "time_unit",
     .label = "Unit of the time column",
     .type = FIELD_CHOICE,
     .choices = CHOICES("auto", "s", "ms", "us"),
     .fallback = "auto",
     .group = "Lines"},
    {.name = "invert",
     .label = "The pulse wave falls with each beat",
     .type = FIELD_BOOLEAN,
     .fallback = "false",
     .group = "Lines"},
    {.name = "keep_spikes",
     .label = "Keep lone spikes, which may be damaged lines",
     .type = FIELD_BOOLEAN,
     .fallback = "false",
     .group = "Lines"},
    {0},
};

static bool check_settings(const cJSON *given, struct problem *problem)
{
    struct name_list names;
    if (names_from_setting(json_text(given, "columns"), &names))
        return true;
    return problem_invalid(problem, "columns",
                           "columns must be up to %d names between commas, such as red,ir",
                           NUMBER_LINE_MAX_VALUES);
}

/* Measuring */

static void count_lost(struct device *device, uint32_t rows)
{
    device_count(device, "lines_damaged", rows);
    device_lose_samples(device, "samples_lost");
}

static void judge_losses(struct device *device, uint32_t lost)
{
    struct text_board *board = device_state(device);
    board->rows_judged += 1 + lost;
    board->rows_lost += lost;
    if (board->rows_judged < ROWS_JUDGED)
        return;

    board->loses_many = board->rows_lost >= TOO_MANY_LOST;
    board->rows_judged = 0;
    board->rows_lost = 0;
    device_warn(
        device, "lines_differ", board->loses_many,
        "many lines do not fit the others: print all values of a sample in one line, and check the cable");
}

static void emit_row(struct device *device, const struct text_row *row)
{
    struct text_board *board = device_state(device);
    judge_losses(device, row->lost_before);
    if (row->lost_before > 0)
        count_lost(device, row->lost_before);

    if (board->time_index == NO_COLUMN) {
        device_clock_count(device, (1.0 + row->lost_before) / board->streams.plan.desc.rate_hz);
    } else if (isnan(row->values[board->time_index])) {
        count_lost(device, 1);
        return;
    } else {
        time_column_follow(&board->time, device, row->values[board->time_index]);
    }
    text_streams_emit(&board->streams, device, row);
}

/* Where the expected rate comes from, and what to do about it. */
static const char *rate_advice(const struct text_board *board)
{
    if (board->time_index != NO_COLUMN)
        return "the time column tells: correct its unit";
    if (board->loses_many)
        return "are set: first make the lines alike";
    return "are set: correct the rate";
}

/* A wrong rate makes a wrong pulse, but leaves the samples and the saturation as they are. */
static void judge_pace(struct device *device)
{
    struct text_board *board = device_state(device);
    const struct pace *pace = &board->pace;
    bool trusts_count = strcmp(device_setting_text(device, "clock"), "counter") == 0;
    if (trusts_count || !pace_observe(&board->pace, device_clock_us(device), device_uptime_us(device)))
        return;

    bool hides_pulse = pace->is_in_doubt && pace->factor < REPLAY_PACE && board->streams.plan.pulse.stream[0];
    device_withhold_pulse(device, hides_pulse);

    double rate_hz = board->streams.plan.desc.rate_hz;
    char message[2 * MESSAGE_SIZE];
    snprintf(message, sizeof message, "about %g lines come a second, and not the %g that %s. %s",
             rate_to_three_digits(pace->factor * rate_hz), rate_hz, rate_advice(board),
             hides_pulse ? "Until then no pulse is given, and times are wrong"
                         : "Until then times are wrong");
    device_warn(device, "wrong_rate", pace->is_wrong, message);
}

/* Gathering the first rows */

static double time_unit_s(struct device *device, double usual_step)
{
    const struct text_board *board = device_state(device);
    const struct column *column = &board->columns[board->time_index];

    const char *const hints[] = {device_setting_text(device, "time_unit"), column->unit, column->name};
    for (size_t i = 0; i < COUNT_OF(hints); i++) {
        double unit_s = name_time_unit_s(hints[i]);
        if (unit_s > 0)
            return unit_s;
    }
    return time_column_guess_unit(usual_step, device_setting(device, "rate_hz"));
}

/* The mean step of the time column in the first rows. It is NaN or not positive where they tell none. */
static double first_mean_step(const struct text_board *board)
{
    const struct first_rows *first = &board->first;
    double span =
        first->rows[first->count - 1].values[board->time_index] - first->rows[0].values[board->time_index];
    return span / (double)(first->count - 1);
}

static bool has_gathered_enough(struct device *device)
{
    const struct text_board *board = device_state(device);
    double count = (double)board->first.count;
    if (board->first.count == TEXT_FIRST_ROWS)
        return true;

    if (board->time_index != NO_COLUMN) {
        double step = first_mean_step(board);
        return count >= SPIKE_FILTER_ROWS && (count - 1) * step * time_unit_s(device, step) >= GATHER_S;
    }

    bool values_may_matter = false;
    for (size_t i = 0; i < board->column_count; i++)
        values_may_matter |= values_matter(&board->columns[i]);
    return !values_may_matter || count >= GATHER_S * device_setting(device, "rate_hz");
}

/* NaN if the time column tells none. */
static double settle_rate(struct device *device)
{
    struct text_board *board = device_state(device);
    double set_hz = device_setting(device, "rate_hz");
    if (board->time_index == NO_COLUMN)
        return set_hz;

    double times[TEXT_FIRST_ROWS];
    first_rows_column(&board->first, (size_t)board->time_index, times);
    double unit_s = time_unit_s(device, time_column_usual_step(times, board->first.count));
    if (!time_column_start(&board->time, times, board->first.count, unit_s))
        return NAN;
    return isnan(set_hz) ? board->time.rate_hz : set_hz;
}

static void warn_of_missing_names(struct device *device)
{
    const struct text_board *board = device_state(device);
    bool has_unnamed = false;
    for (size_t i = 0; i < board->column_count; i++)
        has_unnamed |= column_holds_numbers(&board->columns[i]) && column_is_unnamed(&board->columns[i]);

    device_warn(device, "no_names", has_unnamed && board->streams.plan.kind == KIND_PLAIN,
                "the numbers have no names, so no pulse is derived: name them in the device's settings, "
                "such as red, ir or pleth");
}

static void start_measuring(struct device *device)
{
    struct text_board *board = device_state(device);
    struct first_rows *first = &board->first;

    double rate_hz = settle_rate(device);
    if (isnan(rate_hz)) {
        /* The next rows may do better, as after a restart of the board. */
        problem_set(&board->refusal, "bad_time_column",
                    "the times in '%s' do not rise at a usable rate: check the time column and its unit, or "
                    "set the lines a second instead",
                    board->columns[board->time_index].name);
        first->count = 0;
        board->layout_us = device_uptime_us(device);
        return;
    }
    if (!text_streams_declare(&board->streams, device, board->columns, board->column_count, first, rate_hz)) {
        problem_set(&board->refusal, "no_columns", "the lines hold no measurement beside their time");
        board->stage = STAGE_REFUSED;
        return;
    }

    board->stage = STAGE_MEASURING;
    board->refusal = (struct problem){0};
    device_note_frame(device);
    warn_of_missing_names(device);

    /* Nothing is missing before the first row. */
    first->rows[0].lost_before = 0;
    for (size_t i = 0; i < first->count; i++)
        emit_row(device, &first->rows[i]);
}

/* What the decoder finds */

static bool name_columns(struct device *device, const struct number_line *example)
{
    struct text_board *board = device_state(device);
    struct name_list given;
    names_from_setting(device_setting_text(device, "columns"), &given);

    bool is_bare = example->values[example->count - 1].label.size == 0;
    if (is_bare && given.count > 0 && given.count != example->count)
        return problem_set(&board->refusal, "wrong_columns",
                           "the count of numbers in a line is %zu, but that of the names in the device's "
                           "settings is %zu: give a name to each",
                           example->count, given.count);

    /* A header says nothing about values that have labels. */
    names_make_columns(example, given.count == 0 && is_bare ? &board->header : &given, board->columns);
    board->column_count = example->count;
    return true;
}

/* A logger's stamp is a last column. Nothing tells the length of a tick, so ticks are of no use. */
static void add_loggers_time(struct text_board *board, enum log_clock clock)
{
    static const char *const units[] = {
        [LOG_CLOCK_MS] = "ms",
        [LOG_CLOCK_SECONDS] = "s",
        [LOG_CLOCK_OF_DAY] = "s",
        [LOG_CLOCK_COUNT] = "",
    };
    if (clock == LOG_CLOCK_NONE || clock == LOG_CLOCK_TICKS)
        return;
    board->columns[board->column_count] = column_named("time", units[clock], board->column_count);
    board->column_count++;
}

/* A column that is named like a time is used by itself only where no rate is set. */
static bool find_time(struct device *device)
{
    struct text_board *board = device_state(device);
    const char *wanted = device_setting_text(device, "time_column");
    board->time_index = NO_COLUMN;

    if (wanted[0]) {
        struct problem missing;
        board->time_index = columns_find(board->columns, board->column_count, wanted, &missing);
        if (board->time_index == NO_COLUMN)
            return problem_set(&board->refusal, "bad_time_column", "check the time column: %s",
                               missing.message);
        board->columns[board->time_index].role = COLUMN_TIME;
        return true;
    }
    if (!isnan(device_setting(device, "rate_hz")))
        return true;

    board->time_index = columns_find_role(board->columns, board->column_count, COLUMN_TIME);
    if (board->time_index != NO_COLUMN)
        return true;
    return problem_set(&board->refusal, "no_rate",
                       "the lines tell no time: give their rate (rate_hz) or a time column in the device's "
                       "settings");
}

static void on_layout(void *context, const struct log_line *example)
{
    struct device *device = context;
    struct text_board *board = device_state(device);

    /* A time column starts anew with the layout, and the rows before may have been of another sketch. */
    if (board->stage == STAGE_MEASURING) {
        device_event(device, "warning", "the board's lines have changed their layout");
        device_restart_clock(device);
    }

    board->refusal = (struct problem){0};
    board->first.count = 0;
    board->refused_rows = 0;
    board->pace = (struct pace){0};
    board->layout_us = device_uptime_us(device);
    board->stage = STAGE_REFUSED;
    if (!name_columns(device, &example->numbers))
        return;
    add_loggers_time(board, example->clock);
    if (find_time(device))
        board->stage = STAGE_GATHERING;
}

static void on_row(void *context, const struct text_row *row)
{
    struct device *device = context;
    struct text_board *board = device_state(device);
    board->message[0] = '\0';
    board->row_us = device_uptime_us(device);

    if (board->stage == STAGE_MEASURING) {
        emit_row(device, row);
    } else if (board->stage == STAGE_GATHERING) {
        board->first.rows[board->first.count++] = *row;
        if (has_gathered_enough(device))
            start_measuring(device);
    } else if (board->row_us > board->layout_us) {
        board->refused_rows++;
    }
}

/* At a wrong speed, bytes beyond ASCII and control characters abound. */
static bool is_readable(const char *text, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        if ((text[i] < ' ' && text[i] != '\t') || text[i] > '~')
            return false;
    }
    return size >= strlen("OK!");
}

static void on_words(void *context, const char *text, size_t size)
{
    struct device *device = context;
    struct text_board *board = device_state(device);
    text_clean(board->message, sizeof board->message, text, is_readable(text, size) ? size : 0);

    /* A new header in the midst of bare numbers comes from a new sketch, whose columns may be others. */
    const struct number_line *layout = &board->decoder.layout.numbers;
    bool has_new_header = names_consider_header(&board->header, text, size);
    bool renames = has_new_header && board->header.count == layout->count &&
                   layout->values[layout->count - 1].label.size == 0 &&
                   !device_setting_text(device, "columns")[0];
    if (renames)
        on_layout(device, &board->decoder.layout);
}

/* The driver */

static void init(struct device *device)
{
    device_count(device, "lines_damaged", 0);
    device_count(device, "lines_skipped", 0);
}

static void start_over(struct device *device)
{
    struct text_board *board = device_state(device);
    const struct text_listener listener = {
        .context = device,
        .layout = on_layout,
        .row = on_row,
        .words = on_words,
    };
    text_decoder_init(&board->decoder, listener, device_setting(device, "keep_spikes") > 0);

    board->stage = STAGE_SEARCHING;
    board->refusal = (struct problem){0};
    device_withhold_pulse(device, false);
    device_set_progress(device, "waiting for lines of numbers");
}

static void receive(struct device *device, const uint8_t *bytes, size_t size)
{
    struct text_board *board = device_state(device);
    bool has_fitted = text_decoder_push(&board->decoder, bytes, size);
    device_count(device, "lines_skipped", board->decoder.lines_skipped);
    board->decoder.lines_skipped = 0;

    if (has_fitted && device_connected(device) && !board->refusal.reason)
        device_note_frame(device);
    if (has_fitted && board->stage == STAGE_MEASURING)
        judge_pace(device);
}

/* Rows that come slower than they should, or stop, do not wait for the rest. */
static void tick(struct device *device)
{
    const struct text_board *board = device_state(device);
    bool is_overdue = device_uptime_us(device) - board->layout_us > (GATHER_S * US_PER_S + US_PER_S / 2);
    if (board->stage == STAGE_GATHERING && board->first.count >= SPIKE_FILTER_ROWS && is_overdue)
        start_measuring(device);
}

static bool explain(struct device *device, struct problem *problem)
{
    const struct text_board *board = device_state(device);
    const struct problem *refusal = &board->refusal;
    double counted_s = seconds_from_us(board->row_us - board->layout_us);

    if (refusal->reason && strcmp(refusal->reason, "no_rate") == 0 && counted_s >= 1)
        problem_set(problem, refusal->reason, "%s. About %.3g lines come a second", refusal->message,
                    (double)board->refused_rows / counted_s);
    else if (refusal->reason)
        *problem = *refusal;
    else if (board->message[0])
        problem_set(problem, "no_numbers", "the board prints no lines of numbers. Its last words were \"%s\"",
                    board->message);
    else
        return false;
    return true;
}

const struct driver text_driver = {
    .name = "text",
    .summary = "Any board that prints lines of numbers, such as an Arduino, ESP32 or Pico",
    .title = "Custom board",
    .line = {.baud = 115200},
    .settings = settings,
    .spo2_curve = &spo2_curve_generic,
    .patience_s = PATIENCE_S,
    .silence_hint = "Does the sketch print the same values in every line, at this speed?",
    .state_size = sizeof(struct text_board),
    .init = init,
    .open = start_over,
    .receive = receive,
    .tick = tick,
    .check_settings = check_settings,
    .explain = explain,
};
