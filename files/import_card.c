/* The file on the tissue oximeter's SD card, which holds the packets that the board also streams. It has
 * no clock: time is the count of cycles, those lost to damage included. */
#include <errno.h>
#include <math.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "files/import.h"
#include "files/preview.h"
#include "model/file_task.h"
#include "protocol/nirs_decoder.h"
#include "protocol/nirs_streams.h"

enum { CHUNK_SIZE = 1 << 16 };
enum { MAX_PARTS = 256 }; /* a choice */

/* A part has one set of settings, and so one zero point. */
struct part {
    int64_t from_us;
    double rate_hz;
};

struct card {
    struct import *import;
    bool is_storing; /* else this is the first reading, which only checks and measures */
    struct nirs_settings settings;
    bool starts_part; /* with the next cycle */
    bool has_ended;   /* an end mark has come since the last cycle */
    int64_t next_us;  /* of the next cycle, since the first */
    long cycles, cycles_lost;
    size_t part_count;
    struct part parts[MAX_PARTS];
    struct stream_desc desc;
    struct import_sink sink;
};

/* Of ASCII, also where that is saved as UTF-16. */
static bool could_be_text(uint8_t byte)
{
    return byte == '\0' || (byte >= '\t' && byte <= '\r') || (byte >= ' ' && byte <= '~');
}

/* Even rows of digits can read as a cycle of tiny floats, so a cycle must hold a byte that no table has. */
bool import_is_card(void)
{
    uint8_t bytes[CHUNK_SIZE];
    ssize_t count = pread(HELPER_FILE_FD, bytes, sizeof bytes, 0);

    struct nirs_decoder decoder;
    struct nirs_message message;
    nirs_decoder_init(&decoder);
    size_t text_run = 0;
    for (ssize_t i = 0; i < count; i++) {
        text_run = could_be_text(bytes[i]) ? text_run + 1 : 0;
        bool is_cycle = nirs_decode(&decoder, bytes[i], &message) && message.type == NIRS_CYCLE;
        if (is_cycle && text_run < NIRS_CYCLE_SIZE)
            return true;
    }
    return false;
}

static int start_part(struct card *card, int64_t t_us)
{
    if (card->part_count == MAX_PARTS)
        return task_fail(card->import->task, "too_large",
                         "the file holds more than %d recordings or changes of settings", MAX_PARTS);
    card->parts[card->part_count++] = (struct part){.from_us = t_us, .rate_hz = card->settings.rate_hz};
    card->starts_part = false;
    if (!card->is_storing)
        return 0;

    int status = import_sink_close(&card->sink, 0);
    card->desc.rate_hz = card->settings.rate_hz;
    if (status < 0 || card->part_count == 1)
        return status;

    const char *text = "the board's settings changed";
    if (card->has_ended)
        text = "a new recording starts, after a pause of unknown length";
    return import_add_marker(card->import, t_us, text);
}

static void preview_cycle(struct card *card, int64_t t_us, const double *row)
{
    struct preview *preview = card->import->preview;
    if (card->cycles == 1) {
        card->desc.rate_hz = card->settings.rate_hz;
        preview_add_stream(preview, &card->desc, NULL);
    }
    preview_add_row(preview, 0, seconds_from_us(t_us), row);
}

static int take_cycle(struct card *card, const struct nirs_message *message)
{
    int64_t period_us = llround((double)US_PER_S / card->settings.rate_hz);
    int lost = card->cycles > 0 ? message->cycles_lost : 0;
    card->cycles++;
    card->cycles_lost += lost;

    /* The session's start is not known in the first reading. */
    int64_t origin_us = card->is_storing ? card->import->start_us : 0;
    int64_t expected_us = origin_us + card->next_us;
    int64_t t_us = expected_us + lost * period_us;
    card->next_us += (lost + 1) * period_us;

    int status = 0;
    if (card->starts_part)
        status = start_part(card, t_us);
    card->has_ended = false;
    double row[NIRS_PHASES_CHANNELS];
    nirs_cycle_to_row(&message->cycle, row);
    if (card->import->preview)
        preview_cycle(card, t_us, row);
    if (status < 0 || !card->is_storing)
        return status;

    status = import_add_gap(card->import, expected_us, t_us);
    if (status < 0)
        return status;
    return import_sink_add(&card->sink, t_us, row);
}

static int take_message(struct card *card, const struct nirs_message *message)
{
    if (message->type == NIRS_CYCLE)
        return take_cycle(card, message);

    const struct nirs_settings *settings = &message->settings;
    if (message->type == NIRS_END) {
        settings = &nirs_default_settings;
        card->has_ended = true;
    }
    if (card->has_ended || !nirs_settings_equal(settings, &card->settings))
        card->starts_part = true;
    card->settings = *settings;
    return 0;
}

/* Each of the two readings is half of the work up to IMPORT_STORED. */
static int report_progress(const struct card *card, double share_of_file)
{
    double readings = share_of_file;
    if (card->is_storing)
        readings += 1;
    return task_progress(card->import->task, readings * IMPORT_STORED / 2);
}

static int decode_file(struct card *card)
{
    struct nirs_decoder decoder;
    nirs_decoder_init(&decoder);
    off_t size = lseek(HELPER_FILE_FD, 0, SEEK_END);
    off_t offset = 0;
    while (offset < size) {
        uint8_t bytes[CHUNK_SIZE];
        ssize_t count = pread(HELPER_FILE_FD, bytes, sizeof bytes, offset);
        if (count <= 0)
            return task_fail(card->import->task, "bad_file", "cannot read the file: %s", strerror(errno));

        int status = 0;
        for (ssize_t i = 0; status == 0 && i < count; i++) {
            struct nirs_message message;
            if (nirs_decode(&decoder, bytes[i], &message))
                status = take_message(card, &message);
        }
        if (status == 0)
            status = report_progress(card, (double)offset / (double)size);
        if (status < 0)
            return status;
        offset += count;
    }
    return 0;
}

static int read_card(struct card *card, struct import *import, bool is_storing)
{
    *card = (struct card){
        .import = import,
        .is_storing = is_storing,
        .settings = nirs_default_settings,
        .starts_part = true,
        .desc = nirs_phases_stream,
        .sink = {.import = import, .desc = &card->desc},
    };
    int status = decode_file(card);
    return import_sink_close(&card->sink, status);
}

static int derive_haemoglobin(const struct card *card)
{
    for (size_t i = 0; i < card->part_count; i++) {
        const struct part *part = &card->parts[i];
        int64_t to_us = INT64_MAX;
        if (i + 1 < card->part_count)
            to_us = card->parts[i + 1].from_us;

        struct stream_desc desc = card->desc;
        desc.rate_hz = part->rate_hz;
        struct light_channels light =
            light_at(&desc, stream_find_channel(&desc, "led1_v"), stream_find_channel(&desc, "led2_v"));
        light.reference_v = card->import->options.reference_v;
        int status = import_derive_haemoglobin(card->import, &desc, &light, part->from_us, to_us);
        if (status < 0)
            return status;
    }
    return 0;
}

int import_card(struct import *import)
{
    const struct recording_options *options = &import->options;
    if (import->preview)
        preview_take_card(import->preview);
    if (options->kind != KIND_UNKNOWN && options->kind != KIND_NIRS)
        return task_fail(import->task, "bad_file",
                         "this is the file of a tissue oximeter's SD card; leave out --kind");
    import->kind = KIND_NIRS;
    import->probe = options->probe;
    import->knows_probe = options->has_wavelengths && options->has_distance;

    struct card card;
    int status = read_card(&card, import, false);
    if (status == 0)
        status = import_begin(import, &(struct told_start){.kind = START_UNKNOWN},
                              seconds_from_us(card.next_us), "nirs");
    if (status == 0 && !import->preview)
        status = read_card(&card, import, true);
    if (status < 0)
        return status;

    bool is_head = import->preview && preview_is_of_head(import->preview);
    if (!card.has_ended && !is_head)
        task_note(import->task, "the file has no end mark, so it was cut off; its %ld whole cycles were kept",
                  card.cycles);
    if (card.cycles_lost > 0)
        task_note(import->task, "%ld cycles were damaged and are gaps", card.cycles_lost);
    return import->preview ? 0 : derive_haemoglobin(&card);
}
