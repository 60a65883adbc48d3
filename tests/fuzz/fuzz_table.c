/* The reader of recordings on a table, or with the seeds of its other formats. Whatever the file, times rise,
 * values are finite or NaN, an oximeter's readings are possible, and a failure has its words. */
#include <math.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "formats/recording.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void check_values(const struct stream_desc *desc, const double *values)
{
    for (size_t i = 0; i < desc->channel_count; i++) {
        if (isinf(values[i]))
            abort();
    }

    int spo2 = stream_find_channel(desc, "spo2_pct");
    int pulse = stream_find_channel(desc, "pulse_bpm");
    if (spo2 >= 0 && (values[spo2] <= 0 || values[spo2] > 100))
        abort();
    if (pulse >= 0 &&
        (values[pulse] < READING_SLOWEST_PULSE_BPM || values[pulse] > READING_FASTEST_PULSE_BPM))
        abort();
}

static int read_all(struct recording *recording)
{
    int status = recording_plan(recording);
    if (status < 0)
        return status;

    double last[SOURCE_MAX_GROUPS];
    for (size_t i = 0; i < recording->stream_count; i++) {
        double rate_hz = recording->streams[i].desc.rate_hz;
        if (!(rate_hz >= 0 && isfinite(rate_hz)))
            abort();
        last[i] = -1;
    }

    struct recording_row row;
    while ((status = recording_read(recording, &row)) > 0) {
        if (!row.values)
            continue;
        if (!(row.t > last[row.stream] && row.t >= 0 && row.t < 1e12))
            abort();
        check_values(&recording->streams[row.stream].desc, row.values);
        last[row.stream] = row.t;
    }

    struct start start;
    if (status == 0)
        start_settle(&start, &recording->source.start, recording->duration_s, 1800000000000000, NULL,
                     &recording->problem);
    return status;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char path[32];
    int fd = memfd_create("table", 0);
    if (write(fd, data, size) != (ssize_t)size)
        abort();
    snprintf(path, sizeof path, "/proc/self/fd/%d", fd);

    struct recording_options options;
    recording_options_init(&options);
    options.table.rate_hz = size % 8 == 0 ? 100 : 0;
    options.table.bad_cells_are_empty = size % 3 == 0;
    if (size % 5 == 0)
        recording_options_set_kind(&options, (enum stream_kind)(size / 5 % KIND_PLAIN));

    static struct recording recording;
    int status = recording_open(&recording, path, &options);
    if ((status < 0 || read_all(&recording) < 0) && !recording.problem.message[0])
        abort();
    recording_close(&recording);
    close(fd);
    return 0;
}
