/* The file on the tissue oximeter's SD card, which holds the packets that the board also streams. It has
 * no clock: time is the count of cycles, those lost to damage included. */
#include <errno.h>
#include <math.h>
#include <string.h>
#include <unistd.h>

#include "files/import.h"
#include "model/file_task.h"
#include "protocol/nirs_streams.h"

enum { CHUNK_SIZE = 1 << 16, MAX_PARTS = 256 };

/* A part has one set of settings, and so one zero point. */
struct part {
    int64_t from_us;
    double rate_hz;
};

struct card {
    struct import *import;
    bool is_storing;
    struct nirs_settings settings;
    bool starts_part, has_ended;
    int64_t next_us; /* of the next cycle, since the first */
    long cycles, cycles_lost;
    size_t part_count;
    struct part parts[MAX_PARTS];
    struct stream_desc desc;
    struct import_sink sink;
};

bool import_is_card(void)
{
    uint8_t bytes[CHUNK_SIZE];
    ssize_t count = pread(HELPER_FILE_FD, bytes, sizeof bytes, 0);
    struct nirs_decoder decoder;
    struct nirs_message message;
    nirs_decoder_init(&decoder);
    for (ssize_t i = 0; i < count; i++) {
        if (nirs_decode(&decoder, bytes[i], &message) && message.type == NIRS_CYCLE)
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
    if (status == 0 && card->part_count > 1)
        status = import_add_marker(card->import, t_us,
                                   card->has_ended ? "a new recording starts, after a pause of unknown length"
                                                   : "the board's settings changed");
    return status;
}

static int take_cycle(struct card *card, const struct nirs_message *message)
{
    int64_t period_us = llround(1e6 / card->settings.rate_hz),
            origin_us = card->is_storing ? card->import->start_us : 0;
    int lost = card->cycles++ > 0 ? message->cycles_lost : 0;
    int64_t expected_us = origin_us + card->next_us, t_us = expected_us + lost * period_us;
    card->cycles_lost += lost;
    card->next_us = t_us + period_us - origin_us;
    int status = card->starts_part ? start_part(card, t_us) : 0;
    card->has_ended = false;
    if (status < 0 || !card->is_storing || (status = import_add_gap(card->import, expected_us, t_us)) < 0)
        return status;
    double row[NIRS_PHASES_CHANNELS];
    nirs_cycle_to_row(&message->cycle, row);
    return import_sink_add(&card->sink, t_us, row);
}

static int take_message(struct card *card, const struct nirs_message *message)
{
    if (message->type == NIRS_CYCLE)
        return take_cycle(card, message);
    const struct nirs_settings *settings =
        message->type == NIRS_END ? &nirs_default_settings : &message->settings;
    card->has_ended |= message->type == NIRS_END;
    card->starts_part |= card->has_ended || !nirs_settings_equal(settings, &card->settings);
    card->settings = *settings;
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
    };
    card->sink = (struct import_sink){.import = import, .desc = &card->desc};
    struct nirs_decoder decoder;
    nirs_decoder_init(&decoder);
    uint8_t bytes[CHUNK_SIZE];
    int status = 0;
    ssize_t count;
    off_t size = lseek(HELPER_FILE_FD, 0, SEEK_END);
    for (off_t offset = 0; status == 0 && offset < size; offset += count) {
        if ((count = pread(HELPER_FILE_FD, bytes, sizeof bytes, offset)) <= 0)
            status = task_fail(import->task, "bad_file", "cannot read the file: %s", strerror(errno));
        struct nirs_message message;
        for (ssize_t i = 0; status == 0 && i < count; i++)
            status = nirs_decode(&decoder, bytes[i], &message) ? take_message(card, &message) : 0;
        if (status == 0)
            status =
                task_progress(import->task, (is_storing + (double)offset / (double)size) * IMPORT_STORED / 2);
    }
    return import_sink_close(&card->sink, status);
}

int import_card(struct import *import)
{
    struct card card;
    if (import->kind != IMPORT_UNKNOWN && import->kind != IMPORT_NIRS)
        return task_fail(import->task, "bad_file",
                         "this is the file of a tissue oximeter's SD card; leave out --kind");
    import->kind = IMPORT_NIRS;
    int status = read_card(&card, import, false);
    if (status < 0 || (status = import_begin(import, (double)card.next_us / 1e6, "nirs")) < 0 ||
        (status = read_card(&card, import, true)) < 0)
        return status;
    if (!card.has_ended)
        task_note(import->task, "the file has no end mark, so it was cut off; its %ld whole cycles were kept",
                  card.cycles);
    if (card.cycles_lost > 0)
        task_note(import->task, "%ld cycles were damaged and are gaps", card.cycles_lost);
    for (size_t i = 0; status == 0 && i < card.part_count; i++) {
        int64_t to_us = i + 1 < card.part_count ? card.parts[i + 1].from_us : INT64_MAX;
        status = import_derive_haemoglobin(import, card.desc.name, card.parts[i].from_us, to_us,
                                           card.parts[i].rate_hz);
    }
    return status;
}
