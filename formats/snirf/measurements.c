/* What the columns of a SNIRF file's data are: which source and detector, and light of which wavelength or
 * which haemoglobin. One pair of source and detector is read, as one probe. */
#include <float.h>
#include <math.h>
#include <string.h>

#include "base/choices.h"
#include "base/json.h"
#include "base/memory.h"
#include "columns/light.h"
#include "columns/names.h"
#include "core/signal/beer_lambert.h"
#include "formats/snirf/reader.h"

/* The specification's numbers for the types of data. */
enum { CONTINUOUS_WAVE_AMPLITUDE = 1, PROCESSED = 99999 };

/* Both leave room for the largest caps, and for the auxiliary channels beside a pair's columns. */
enum { MOST_MEASUREMENTS = 20000, MOST_OF_A_PAIR = STREAM_MAX_CHANNELS - SNIRF_MAX_AUXILIARIES - 1 };

struct pair {
    int source, detector;
};

struct measurements {
    const struct snirf_reader *reader;
    char probe[SNIRF_PATH_SIZE];
    char lists[SNIRF_PATH_SIZE]; /* the group of arrays that version 1.2 allows; else empty */
    size_t count;
    struct pair *pairs; /* by measurement */
};

static void list_path(const struct measurements *all, size_t index, char path[SNIRF_PATH_SIZE])
{
    snprintf(path, SNIRF_PATH_SIZE, "%s/data1/measurementList%zu", all->reader->root, index + 1);
}

/* The value at `index` of a list, or NaN. */
static double get_listed(const struct hdf5_reader *file, const char *group, const char *name, size_t index)
{
    struct hdf5_table table;
    double value = NAN;
    if (hdf5_table_open(file, group, name, &table) && !hdf5_list_read(&table, index, 1, &value))
        value = NAN;
    hdf5_table_close(&table);
    return value;
}

/* A positive whole number, or 0. */
static int get_index(const struct measurements *all, size_t index, const char *name)
{
    char path[SNIRF_PATH_SIZE];
    list_path(all, index, path);

    const struct hdf5_reader *file = &all->reader->file;
    double number =
        all->lists[0] ? get_listed(file, all->lists, name, index) : hdf5_get_number(file, path, name);
    return number >= 1 && number <= PROCESSED ? (int)number : 0;
}

static void get_text(const struct measurements *all, size_t index, const char *name,
                     char text[SNIRF_TEXT_SIZE])
{
    char path[SNIRF_PATH_SIZE];
    list_path(all, index, path);
    if (all->lists[0])
        hdf5_get_text(&all->reader->file, all->lists, name, index, text, SNIRF_TEXT_SIZE);
    else
        hdf5_get_text(&all->reader->file, path, name, 0, text, SNIRF_TEXT_SIZE);
}

static bool is_same_pair(struct pair a, struct pair b)
{
    return a.source == b.source && a.detector == b.detector;
}

static bool is_first_of_its_pair(const struct measurements *all, size_t index)
{
    for (size_t i = 0; i < index; i++) {
        if (is_same_pair(all->pairs[i], all->pairs[index]))
            return false;
    }
    return true;
}

static bool is_wanted(struct pair pair, const struct recording_options *options)
{
    bool has_source = options->source == 0 || options->source == pair.source;
    return has_source && (options->detector == 0 || options->detector == pair.detector);
}

static void add_part(struct recording_source *source, struct pair pair, bool is_chosen)
{
    char text[SNIRF_TEXT_SIZE];
    snprintf(text, sizeof text, "S%d-D%d", pair.source, pair.detector);
    cJSON *options = source_add_part(source, text, is_chosen);

    snprintf(text, sizeof text, "%d", pair.source);
    json_add_text(options, "source", text);
    snprintf(text, sizeof text, "%d", pair.detector);
    json_add_text(options, "detector", text);
}

/* The first that the options allow. */
static int choose_pair(struct recording_source *source, const struct measurements *all, struct pair *chosen)
{
    size_t wanted = 0;
    for (size_t i = 0; i < all->count; i++) {
        if (!is_first_of_its_pair(all, i))
            continue;
        bool is_candidate = is_wanted(all->pairs[i], source->options);
        if (is_candidate && wanted == 0)
            *chosen = all->pairs[i];
        add_part(source, all->pairs[i], is_candidate && wanted == 0);
        if (is_candidate)
            wanted++;
    }

    char list[SOURCE_PART_LIST_SIZE];
    source_list_parts(source, list);
    if (wanted == 0)
        return source_fail(source,
                           "the file has no such source and detector, but only %s; "
                           "choose among them with --source and --detector",
                           list);
    if (wanted > 1)
        notes_add(source->notes,
                  "of the file's sources and detectors (%s), only S%d-D%d was read; "
                  "--source and --detector choose another pair",
                  list, chosen->source, chosen->detector);
    return 0;
}

/* The factor to micromoles a litre, or 0 for another unit. */
static double to_micromolar(const char *unit)
{
    if (name_is_micromolar(unit))
        return 1;
    if (choice_index(CHOICES("mM", "mmol/L", "mmol/l"), unit) >= 0)
        return 1e3;
    return choice_index(CHOICES("M", "mol/L", "mol/l"), unit) >= 0 ? 1e6 : 0;
}

static enum column_role role_of_processed(const char *label)
{
    if (strcasecmp(label, "HbO") == 0)
        return COLUMN_O2HB;
    if (strcasecmp(label, "HbR") == 0)
        return COLUMN_HHB;
    return strcasecmp(label, "HbT") == 0 ? COLUMN_THB : COLUMN_NUMBER;
}

/* Only a continuous wave's amplitude is light that haemoglobin can be computed from. */
static void add_column(struct recording_source *source, const struct measurements *all, size_t index)
{
    struct snirf_reader *reader = source->state;
    size_t place = source->column_count++;
    struct snirf_column *own = &reader->columns[place];
    *own = (struct snirf_column){.index = index, .factor = 1};

    char data[SNIRF_PATH_SIZE];
    snprintf(data, sizeof data, "%s/data1", reader->root);
    double offset = get_listed(&reader->file, data, "dataOffset", index);
    if (isfinite(offset))
        own->offset = offset;

    char label[SNIRF_TEXT_SIZE], unit[SNIRF_TEXT_SIZE], name[COLUMN_NAME_SIZE];
    get_text(all, index, "dataTypeLabel", label);
    get_text(all, index, "dataUnit", unit);
    int type = get_index(all, index, "dataType");
    size_t wavelength = (size_t)get_index(all, index, "wavelengthIndex");
    double nm = wavelength > 0 ? get_listed(&reader->file, all->probe, "wavelengths", wavelength - 1) : NAN;

    enum column_role role = type == PROCESSED ? role_of_processed(label) : COLUMN_NUMBER;
    if (role != COLUMN_NUMBER) {
        snprintf(name, sizeof name, "%s", label);
        if (to_micromolar(unit) > 0) {
            own->factor = to_micromolar(unit);
            snprintf(unit, sizeof unit, "uM");
        } else {
            notes_add(source->notes, "the file gives %s in no unit of concentration, so it is kept as it is",
                      label);
        }
    } else if (type == CONTINUOUS_WAVE_AMPLITUDE) {
        snprintf(name, sizeof name, "%.0fnm", nm);
        role = COLUMN_INTENSITY;
    } else {
        snprintf(name, sizeof name, "%s at %.0f", label[0] ? label : "value", nm);
        notes_add(source->notes,
                  "the file holds data of type %d, which are no plain light, so no haemoglobin "
                  "is computed from them",
                  type);
    }

    source->columns[place] = column_named(name, unit, place);
    source->columns[place].role = role;
}

/* Haemoglobin is computed from two wavelengths. These are the most common, one on either side of the point
 * where both haemoglobins absorb alike. */
static const float USUAL_NM[LIGHT_WAVELENGTHS] = {760, 850};

static int find_nearest_light(const struct recording_source *source, float wanted_nm)
{
    int nearest = NO_COLUMN;
    float least_nm = INFINITY;
    for (size_t i = 0; i < source->column_count; i++) {
        float nm = name_wavelength_nm(source->columns[i].name, true);
        if (source->columns[i].role == COLUMN_INTENSITY && nm > 0 && fabsf(nm - wanted_nm) < least_nm) {
            nearest = (int)i;
            least_nm = fabsf(nm - wanted_nm);
        }
    }
    return nearest;
}

/* The others stay as plain numbers, under the same kind of name. */
static void choose_two_wavelengths(struct recording_source *source)
{
    int chosen[LIGHT_WAVELENGTHS];
    struct probe probe = probe_default;
    for (int i = 0; i < LIGHT_WAVELENGTHS; i++) {
        chosen[i] = find_nearest_light(source, USUAL_NM[i]);
        if (chosen[i] == NO_COLUMN)
            return;
        probe.wavelengths_nm[i] = name_wavelength_nm(source->columns[chosen[i]].name, true);
    }
    if (probe_check(&probe) != NULL)
        return;

    for (int i = 0; i < (int)source->column_count; i++) {
        struct column *column = &source->columns[i];
        if (column->role != COLUMN_INTENSITY || i == chosen[0] || i == chosen[1])
            continue;

        column->role = COLUMN_NUMBER;
        snprintf(column->alias, sizeof column->alias, "%.*s", COLUMN_ALIAS_SIZE - 1, column->name);
        snprintf(column->name, sizeof column->name, LIGHT_INTENSITY_PREFIX "%s", column->alias);
        column->unit_is_apart = true;
        if (!source->options->column)
            notes_add(source->notes,
                      "of the file's wavelengths, haemoglobin is computed from %g and %g nm; --kind nirs and "
                      "--column choose two others",
                      probe.wavelengths_nm[0], probe.wavelengths_nm[1]);
    }
}

static double length_unit_cm(const struct snirf_reader *reader)
{
    static const char *const names[] = {"m", "cm", "mm", NULL};
    static const double sizes_cm[] = {100, 1, 0.1};

    char unit[SNIRF_TEXT_SIZE];
    snirf_get_tag(reader, "LengthUnit", unit);
    int index = choice_index(names, unit);
    return index >= 0 ? sizes_cm[index] : NAN;
}

/* In the file's unit, or NaN. */
static double measure_distance(const struct measurements *all, struct pair pair, const char *sources_name,
                               const char *detectors_name)
{
    struct hdf5_table sources, detectors;
    hdf5_table_open(&all->reader->file, all->probe, sources_name, &sources);
    hdf5_table_open(&all->reader->file, all->probe, detectors_name, &detectors);

    double distance = sources.columns == 2 || sources.columns == 3 ? 0 : NAN;
    for (size_t axis = 0; axis < sources.columns && !isnan(distance); axis++) {
        double from = hdf5_table_get(&sources, (size_t)pair.source - 1, axis);
        double to = hdf5_table_get(&detectors, (size_t)pair.detector - 1, axis);
        distance = hypot(distance, to - from);
    }
    hdf5_table_close(&sources);
    hdf5_table_close(&detectors);
    return distance;
}

static int read_pair(struct recording_source *source, const struct measurements *all)
{
    struct pair pair = {0};
    int status = choose_pair(source, all, &pair);
    if (status < 0)
        return status;

    for (size_t i = 0; i < all->count; i++) {
        if (!is_same_pair(all->pairs[i], pair))
            continue;
        if (source->column_count == MOST_OF_A_PAIR)
            return source_refuse_size(
                source, "the file has more than %d measurements for one source and detector", MOST_OF_A_PAIR);
        add_column(source, all, i);
    }
    choose_two_wavelengths(source);

    double distance = measure_distance(all, pair, "sourcePos3D", "detectorPos3D");
    if (!(distance > 0))
        distance = measure_distance(all, pair, "sourcePos2D", "detectorPos2D");
    double distance_cm = distance * length_unit_cm(all->reader);
    if (distance_cm < FLT_MAX)
        source->probe.distance_cm = (float)distance_cm;
    return 0;
}

int snirf_choose_measurements(struct recording_source *source)
{
    const struct snirf_reader *reader = source->state;
    struct measurements all = {.reader = reader, .count = reader->series[0].values.columns};
    if (all.count > MOST_MEASUREMENTS)
        return source_refuse_size(source, "the file has more than %d measurements", MOST_MEASUREMENTS);

    snprintf(all.probe, sizeof all.probe, "%s/probe", reader->root);
    if (hdf5_has(&reader->file, reader->root, "data1/measurementLists"))
        snprintf(all.lists, sizeof all.lists, "%s/data1/measurementLists", reader->root);

    int status = 0;
    all.pairs = allocated(calloc(all.count, sizeof *all.pairs));
    for (size_t i = 0; i < all.count && status == 0; i++) {
        all.pairs[i].source = get_index(&all, i, "sourceIndex");
        all.pairs[i].detector = get_index(&all, i, "detectorIndex");
        if (all.pairs[i].source == 0 || all.pairs[i].detector == 0)
            status = source_fail(
                source, "the file is damaged: column %zu of its data has no source or detector", i + 1);
    }
    if (status == 0)
        status = read_pair(source, &all);
    free(all.pairs);
    return status;
}
