/* SNIRF as a recording's source: one source and detector, the auxiliary channels, and the stimuli as
 * markers. */
#include <float.h>
#include <math.h>
#include <string.h>
#include <unistd.h>

#include "base/calendar.h"
#include "base/clock.h"
#include "base/memory.h"
#include "base/number.h"
#include "columns/names.h"
#include "formats/export/export.h"
#include "formats/recording/trial.h"
#include "formats/snirf/reader.h"

enum {
    /* A month at 100 Hz. A few compressed bytes can claim any number of rows. */
    MOST_ROWS = 1 << 28,
    MOST_STIMULI = MARKS_MAX,
    /* To read the structure of a file with the most measurements takes a few seconds. */
    STRUCTURE_CPU_S = 15,
    RATE_ROWS = 1024, /* whose steps settle the rate */
};

static const char DAMAGED_FILE[] = "this SNIRF or HDF5 file is cut off or damaged; copy it again";

/* In Unix time, the year 2001. Some programs write the times so. */
static const double EARLIEST_UNIX_S = 1e9;
static const double LATEST_UNIX_S = 1e10;

/* A writer may put a block of its own first, of 512 bytes or twice that any number of times. MATLAB does, and
 * its files are refused under their own name. */
static bool recognises(const struct file_head *head)
{
    enum { SMALLEST_USER_BLOCK = 512 };
    static const char signature[] = "\x89HDF\r\n\x1a\n";
    if (file_head_starts_with(head, "MATLAB"))
        return false;

    char found[sizeof signature - 1];
    off_t at = 0;
    while (pread(head->fd, found, sizeof found, at) == sizeof found) {
        if (memcmp(found, signature, sizeof found) == 0)
            return true;
        at = at > 0 ? 2 * at : SMALLEST_USER_BLOCK;
    }
    return false;
}

void snirf_get_tag(const struct snirf_reader *reader, const char *name, char text[SNIRF_TEXT_SIZE])
{
    char tags[SNIRF_PATH_SIZE];
    snprintf(tags, sizeof tags, "%s/metaDataTags", reader->root);
    hdf5_get_text(&reader->file, tags, name, 0, text, SNIRF_TEXT_SIZE);
}

/* Times */

/* The mean of the first steps that are no gaps, which undoes the rounding of the times. */
static double usual_step(const struct hdf5_table *times, size_t rows)
{
    double steps[RATE_ROWS];
    size_t count = rows < RATE_ROWS ? rows : RATE_ROWS;
    if (count < 2 || !hdf5_list_read(times, 0, count, steps))
        return NAN;

    count--;
    for (size_t i = 0; i < count; i++) {
        steps[i] = steps[i + 1] - steps[i];
        if (!(steps[i] > 0))
            return NAN;
    }
    qsort(steps, count, sizeof *steps, number_compare);

    double longest = 1.5 * steps[count / 2];
    double sum = 0;
    size_t used = 0;
    for (; used < count && steps[used] <= longest; used++)
        sum += steps[used];
    return sum / (double)used;
}

/* Returns NULL, or what is wrong with it. */
static const char *open_series(struct snirf_reader *reader, const char *path, struct snirf_series *series)
{
    if (!hdf5_table_open(&reader->file, path, "dataTimeSeries", &series->values))
        return "has no samples that can be read";
    if (series->values.rows > MOST_ROWS)
        return "has more than 268 million rows";
    if (!hdf5_table_open(&reader->file, path, "time", &series->times))
        return "has no times that can be read";

    size_t times = series->times.rows > 1 ? series->times.rows : series->times.columns;
    series->has_time_list = times == series->values.rows;
    double first[2];
    if ((!series->has_time_list && times != 2) || !hdf5_list_read(&series->times, 0, 2, first))
        return "has another number of times than of samples, or only one";

    double step = series->has_time_list ? usual_step(&series->times, times) : first[1];
    series->first_s = first[0] * reader->time_unit_s;
    series->step_s = step * reader->time_unit_s;
    bool has_rate = series->step_s >= 1 / TABLE_HIGHEST_RATE_HZ && series->step_s <= 1 / TABLE_LOWEST_RATE_HZ;
    if (!has_rate || !(fabs(series->first_s) < LATEST_UNIX_S))
        return "has times that do not rise at a possible rate";
    return NULL;
}

static void close_series(struct snirf_series *series)
{
    hdf5_table_close(&series->values);
    hdf5_table_close(&series->times);
}

const char *snirf_add_series(struct recording_source *source, const char *path)
{
    struct snirf_reader *reader = source->state;
    if (source->group_count == SOURCE_MAX_GROUPS)
        return "has too many streams";

    struct snirf_series *series = &reader->series[source->group_count];
    const char *fault = open_series(reader, path, series);
    bool is_auxiliary = source->group_count > 0;
    if (!fault && is_auxiliary && series->values.columns > STREAM_MAX_CHANNELS)
        fault = "has too many columns";
    if (fault) {
        close_series(series);
        return fault;
    }
    source->groups[source->group_count++].rate_hz = number_round_as_shown(1 / series->step_s);
    return NULL;
}

static bool parse_start(const char *text, struct told_start *start)
{
    struct moment moment;
    if (!calendar_parse(text, strlen(text), &moment) || !moment.has_date || moment.day[0] == CALENDAR_NO_DAY)
        return false;

    *start = (struct told_start){
        .kind = moment.has_zone ? START_UTC : START_LOCAL,
        .us = (moment.day[0] * S_PER_DAY - moment.zone_s) * US_PER_S + moment.clock_us,
    };
    return true;
}

static void take_start(struct recording_source *source)
{
    struct snirf_reader *reader = source->state;
    char exact[SNIRF_TEXT_SIZE], date[SNIRF_TEXT_SIZE], time[SNIRF_TEXT_SIZE], both[2 * SNIRF_TEXT_SIZE];
    snirf_get_tag(reader, "FirstSampleTime", exact);
    snirf_get_tag(reader, "MeasurementDate", date);
    snirf_get_tag(reader, "MeasurementTime", time);
    snprintf(both, sizeof both, "%sT%s", date, time);

    double first_s = reader->series[0].first_s;
    reader->is_own = parse_start(exact, &source->start);
    char guess[SNIRF_TEXT_SIZE];
    snirf_get_tag(reader, "StartIsGuess", guess);
    if (strcmp(guess, "true") == 0)
        source->start.doubt = START_MARKED_DOUBT;
    if (reader->is_own)
        return;

    if (first_s >= EARLIEST_UNIX_S)
        source->start = (struct told_start){.kind = START_UTC, .us = us_from_seconds(first_s)};
    else if (parse_start(both, &source->start))
        source->start.us += us_from_seconds(first_s);
    else if (parse_start(date, &source->start))
        source->start.doubt = "the file tells the date but not the time";
}

/* Auxiliary channels and stimuli */

bool snirf_find_numbered(const struct snirf_reader *reader, const char *kind, int number,
                         char path[SNIRF_PATH_SIZE])
{
    char name[sizeof "stim2147483647"];
    snprintf(name, sizeof name, "%s%d", kind, number);
    snprintf(path, SNIRF_PATH_SIZE, "%s/%s", reader->root, name);
    return hdf5_has(&reader->file, reader->root, name);
}

/* A sensor with several axes has a column for each. */
static void add_auxiliary_columns(struct recording_source *source, const char *path, size_t count)
{
    struct snirf_reader *reader = source->state;
    char name[SNIRF_TEXT_SIZE], unit[SNIRF_TEXT_SIZE];
    hdf5_get_text(&reader->file, path, "name", 0, name, sizeof name);
    hdf5_get_text(&reader->file, path, "dataUnit", 0, unit, sizeof unit);

    for (size_t i = 0; i < count; i++) {
        char numbered[COLUMN_NAME_SIZE];
        snprintf(numbered, sizeof numbered, "%s %zu", name, i + 1);
        size_t place = source->column_count++;
        source->columns[place] = column_named(count > 1 ? numbered : name, unit, place);
        if (!column_holds_numbers(&source->columns[place]))
            source->columns[place].role = COLUMN_NUMBER;

        reader->columns[place] = (struct snirf_column){.index = i, .factor = 1};
        source->group_of[place] = (unsigned char)(source->group_count - 1);
    }
}

static void add_auxiliary(struct recording_source *source, const char *path, int number)
{
    struct snirf_reader *reader = source->state;
    size_t group = source->group_count;
    bool has_room = source->column_count + STREAM_MAX_CHANNELS <= SNIRF_MAX_COLUMNS;
    const char *fault = has_room ? snirf_add_series(source, path) : "follows too many columns";
    if (fault) {
        notes_add(source->notes, "auxiliary channel %d %s, and was left out", number, fault);
        return;
    }

    add_auxiliary_columns(source, path, reader->series[group].values.columns);
    snprintf(source->groups[group].stream, STREAM_NAME_SIZE, "aux%d", number);
}

static void add_auxiliaries(struct recording_source *source)
{
    char path[SNIRF_PATH_SIZE];
    for (int number = 1; snirf_find_numbered(source->state, "aux", number, path); number++) {
        if (number > SNIRF_MAX_AUXILIARIES) {
            notes_add(source->notes, "only the first %d auxiliary channels were read", number - 1);
            return;
        }
        add_auxiliary(source, path, number);
    }
}

static double duration_of(const struct snirf_reader *reader)
{
    const struct snirf_series *series = &reader->series[0];
    double last;
    if (series->has_time_list && hdf5_list_read(&series->times, series->values.rows - 1, 1, &last))
        return last * reader->time_unit_s - series->first_s + series->step_s;
    return (double)series->values.rows * series->step_s;
}

/* The specification has stimuli in seconds whatever the file's unit of time, but some programs use that. The
 * last onset shows which. */
static double stimulus_unit_s(const struct snirf_reader *reader, double last_onset, double duration_s)
{
    bool fits_seconds = last_onset <= reader->series[0].first_s + duration_s;
    return fits_seconds ? 1 : reader->time_unit_s;
}

/* Each row is a trial: its onset, its duration and its amplitude. */
static void add_stimulus(struct snirf_reader *reader, const char *path, double duration_s)
{
    char name[MARK_TEXT_SIZE];
    hdf5_get_text(&reader->file, path, "name", 0, name, sizeof name);
    struct hdf5_table trials;
    hdf5_table_open(&reader->file, path, "data", &trials);

    /* A single trial may have been written as a list. */
    bool is_list = trials.columns == 1;
    size_t count = is_list ? 1 : trials.rows;
    double last_onset = count > 0 ? hdf5_table_get(&trials, count - 1, 0) : 0;
    double unit_s = stimulus_unit_s(reader, last_onset, duration_s);
    for (size_t row = 0; row < count && reader->trial_count <= 2 * (size_t)MARKS_MAX; row++) {
        reader->trial_count++;
        double t = hdf5_table_get(&trials, row, 0) * unit_s - reader->series[0].first_s;
        double length = is_list ? hdf5_table_get(&trials, 1, 0) : hdf5_table_get(&trials, row, 1);
        double length_s = length * unit_s;

        bool is_own_span = reader->is_own && length_s > 0 && isfinite(t);
        if (is_own_span && strcmp(name, EXPORT_GAP_LABEL) == 0)
            spans_add(&reader->gaps, t, t + length_s);
        else if (is_own_span)
            marks_add_span(&reader->marks, t, length_s,
                           strcmp(name, EXPORT_ARTEFACT_LABEL) == 0 ? NULL : name);
        else
            marks_add(&reader->marks, t, length_s, duration_s, name[0] ? name : "stimulus");
    }
    hdf5_table_close(&trials);
}

static int open_data(struct recording_source *source)
{
    struct snirf_reader *reader = source->state;
    bool is_numbered = hdf5_has(&reader->file, "", "nirs1");
    if (!is_numbered && !hdf5_has(&reader->file, "", "nirs"))
        return source_fail(source, "this is an HDF5 file, but not SNIRF; save its channels as CSV");
    snprintf(reader->root, sizeof reader->root, "%s", is_numbered ? "/nirs1" : "/nirs");
    if (hdf5_has(&reader->file, "", "nirs2") || hdf5_has(&reader->file, reader->root, "data2"))
        notes_add(source->notes, "the file holds several blocks of data, and only the first was read");

    char unit[SNIRF_TEXT_SIZE];
    snirf_get_tag(reader, "TimeUnit", unit);
    reader->time_unit_s = name_time_unit_s(unit) > 0 ? name_time_unit_s(unit) : 1;

    char path[SNIRF_PATH_SIZE];
    snprintf(path, sizeof path, "%s/data1", reader->root);
    const char *fault = snirf_add_series(source, path);
    return fault ? source_fail(source, "the file %s", fault) : 0;
}

static int read_structure(struct recording_source *source, const char *path)
{
    struct snirf_reader *reader = NEW(struct snirf_reader);
    source->state = reader;
    source->columns = allocated(calloc(SNIRF_MAX_COLUMNS, sizeof *source->columns));
    reader->last_t = NAN;
    if (!hdf5_reader_open(&reader->file, path))
        return source_fail(source, DAMAGED_FILE);

    int status = open_data(source);
    if (status == 0)
        status = snirf_choose_measurements(source);
    if (status < 0)
        return status;

    take_start(source);
    reader->marks.are_own = reader->is_own;
    status = reader->is_own ? snirf_take_own_streams(source) : 0;
    if (status < 0)
        return status;
    if (status == 0)
        add_auxiliaries(source);

    char stimulus[SNIRF_PATH_SIZE];
    double duration_s = duration_of(reader);
    for (int number = 1; number <= MOST_STIMULI && snirf_find_numbered(reader, "stim", number, stimulus);
         number++)
        add_stimulus(reader, stimulus, duration_s);
    return 0;
}

struct opening {
    struct recording_source *source;
    const char *path;
};

static void try_structure(void *context)
{
    const struct opening *opening = context;
    read_structure(opening->source, opening->path);
}

/* HDF5 has no checksums on its older structures, and trusts them. */
static int open_snirf(struct recording_source *source, const char *path)
{
    if (!trial_survives(try_structure, &(struct opening){.source = source, .path = path}, STRUCTURE_CPU_S))
        return source_fail(source, DAMAGED_FILE);

    /* A unit that was lost must not pass for one that was left out, which has a default. */
    int status = read_structure(source, path);
    const struct snirf_reader *reader = source->state;
    if (*reader->file.has_damaged_text)
        return source_fail(source, DAMAGED_FILE);
    return status;
}

/* Samples */

static bool read_values(const struct recording_source *source, size_t column, size_t first, size_t count,
                        double *values)
{
    const struct snirf_reader *reader = source->state;
    const struct snirf_column *own = &reader->columns[column];
    const struct hdf5_table *table = &reader->series[source->group_of[column]].values;
    if (own->values.dataset > 0)
        table = &own->values;
    if (!hdf5_table_read(table, first, count, own->index, values))
        return false;

    for (size_t i = 0; i < count; i++) {
        values[i] = (values[i] + own->offset) * own->factor;
        if (!(fabs(values[i]) <= FLT_MAX))
            values[i] = NAN;
    }
    return true;
}

static size_t peek_column(struct recording_source *source, size_t column, double *values, size_t most)
{
    const struct snirf_reader *reader = source->state;
    size_t rows = reader->series[source->group_of[column]].values.rows;
    size_t count = rows < most ? rows : most;
    return read_values(source, column, 0, count, values) ? count : 0;
}

static void select_column(struct recording_source *source, size_t column)
{
    struct snirf_reader *reader = source->state;
    if (reader->selected_count == COUNT_OF(reader->selected))
        return;

    reader->selected[reader->selected_count++] = column;
    if (!reader->columns[column].piece)
        reader->columns[column].piece = allocated(calloc(SNIRF_PIECE_ROWS, sizeof(double)));
}

static int read_pieces(struct recording_source *source)
{
    static const char damaged[] = "the file is damaged, or compressed in a way that is not known";
    struct snirf_reader *reader = source->state;
    const struct snirf_series *series = &reader->series[reader->group];
    size_t left = series->values.rows - reader->next_row;
    size_t count = left < SNIRF_PIECE_ROWS ? left : SNIRF_PIECE_ROWS;

    if (series->has_time_list && !hdf5_list_read(&series->times, reader->next_row, count, reader->times))
        return source_fail(source, damaged);
    for (size_t i = 0; i < count; i++) {
        double file_s = series->first_s + (double)(reader->next_row + i) * series->step_s;
        if (series->has_time_list)
            file_s = reader->times[i] * reader->time_unit_s;
        reader->times[i] = file_s - reader->series[0].first_s;
    }

    for (size_t i = 0; i < reader->selected_count; i++) {
        size_t column = reader->selected[i];
        bool is_member = source->group_of[column] == reader->group;
        if (is_member && !read_values(source, column, reader->next_row, count, reader->columns[column].piece))
            return source_fail(source, damaged);
    }
    return 0;
}

/* Returns 0 for a row that is left out, such as one before the optical data begin, or one that fills a gap of
 * our own export. */
static int read_sample(struct recording_source *source, struct source_row *row)
{
    struct snirf_reader *reader = source->state;
    size_t at = reader->next_row % SNIRF_PIECE_ROWS;
    int status = at == 0 ? read_pieces(source) : 0;
    if (status < 0)
        return status;
    reader->next_row++;

    size_t count = 0;
    bool has_value = false;
    for (size_t i = 0; i < reader->selected_count; i++) {
        size_t column = reader->selected[i];
        if (source->group_of[column] != reader->group)
            continue;
        reader->values[count] = reader->columns[column].piece[at];
        if (!isnan(reader->values[count]))
            has_value = true;
        count++;
    }

    double t = reader->times[at];
    bool is_out_of_order = !(t < LATEST_UNIX_S) || t - reader->last_t < 1 / TABLE_HIGHEST_RATE_HZ;
    if (is_out_of_order && reader->group > 0) {
        notes_add(source->notes, "in %s, rows whose times do not rise were left out",
                  source->groups[reader->group].stream);
        return 0;
    }
    if (is_out_of_order)
        return source_fail(source, "the file is damaged: its times do not rise at row %zu", reader->next_row);
    if (t < 0 && reader->next_row == 1 && reader->group > 0)
        notes_add(source->notes, "in %s, the rows before the light's first were left out",
                  source->groups[reader->group].stream);
    if (t < 0 || (reader->group == 0 && !has_value && spans_cover(&reader->gaps, t)))
        return 0;

    *row = (struct source_row){
        .group = reader->group,
        .t = t,
        .values = reader->values,
        .after_gap = t - reader->last_t > SOURCE_GAP_STEPS * reader->series[reader->group].step_s,
    };
    reader->last_t = t;
    return 1;
}

static bool is_group_selected(const struct recording_source *source)
{
    const struct snirf_reader *reader = source->state;
    for (size_t i = 0; i < reader->selected_count; i++) {
        if (source->group_of[reader->selected[i]] == reader->group)
            return true;
    }
    return false;
}

static int read_row(struct recording_source *source, struct source_row *row)
{
    struct snirf_reader *reader = source->state;
    while (reader->group < source->group_count) {
        size_t rows = is_group_selected(source) ? reader->series[reader->group].values.rows : 0;
        while (reader->next_row < rows) {
            int status = read_sample(source, row);
            if (status != 0)
                return status;
        }
        reader->group++;
        reader->next_row = 0;
        reader->last_t = NAN;
    }
    return marks_read(&reader->marks, source->notes, row);
}

static int rewind_snirf(struct recording_source *source)
{
    struct snirf_reader *reader = source->state;
    reader->group = 0;
    reader->next_row = 0;
    reader->last_t = NAN;
    reader->marks.next = 0;
    return 0;
}

static double progress(const struct recording_source *source)
{
    const struct snirf_reader *reader = source->state;
    if (reader->group >= source->group_count)
        return 1;

    double share = (double)reader->next_row / (double)reader->series[reader->group].values.rows;
    return ((double)reader->group + share) / (double)source->group_count;
}

static void close_snirf(struct recording_source *source)
{
    struct snirf_reader *reader = source->state;
    if (!reader)
        return;

    for (size_t group = 0; group < SOURCE_MAX_GROUPS; group++)
        close_series(&reader->series[group]);
    for (size_t i = 0; i < source->column_count; i++) {
        hdf5_table_close(&reader->columns[i].values);
        free(reader->columns[i].piece);
    }
    hdf5_reader_close(&reader->file);

    marks_free(&reader->marks);
    spans_free(&reader->gaps);
    free(source->columns);
    free(reader);
}

const struct recording_format snirf_format = {
    .name = "SNIRF",
    .recognises = recognises,
    .open = open_snirf,
    .peek = peek_column,
    .select = select_column,
    .read = read_row,
    .rewind = rewind_snirf,
    .progress = progress,
    .close = close_snirf,
};
