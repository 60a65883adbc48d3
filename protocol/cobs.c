#include "protocol/cobs.h"

/* A frame is a series of runs. Each begins with a code, which is its length including the code, and goes on
 * with bytes other than zero. A run stands for those bytes and a zero. The zero is left out after the last
 * run, and after a run of the greatest length. */
enum { FULL_RUN = 0xff };

size_t cobs_encode(const uint8_t *payload, size_t size, uint8_t *frame)
{
    size_t code_at = 0; /* where the current run's code goes, once its length is known */
    size_t length = 1;

    for (size_t i = 0; i < size; i++) {
        bool is_zero = payload[i] == 0;
        if (!is_zero)
            frame[length++] = payload[i];

        bool run_is_full = length - code_at == FULL_RUN;
        bool more_follows = i + 1 < size;
        if (is_zero || (run_is_full && more_follows)) {
            frame[code_at] = (uint8_t)(length - code_at);
            code_at = length;
            length++;
        }
    }

    frame[code_at] = (uint8_t)(length - code_at);
    frame[length] = 0;
    return length + 1;
}

void cobs_reader_init(struct cobs_reader *reader, uint8_t *buffer, size_t capacity)
{
    *reader = (struct cobs_reader){.payload = buffer, .capacity = capacity};
}

static void append(struct cobs_reader *reader, uint8_t byte)
{
    if (reader->size < reader->capacity)
        reader->payload[reader->size++] = byte;
    else
        reader->too_long = true;
}

static void start_run(struct cobs_reader *reader, uint8_t code)
{
    if (!reader->in_frame) {
        cobs_reader_init(reader, reader->payload, reader->capacity);
        reader->in_frame = true;
    }

    if (reader->zero_due)
        append(reader, 0);
    reader->run_left = code - 1;
    reader->zero_due = code != FULL_RUN;
}

static enum cobs_result end_frame(struct cobs_reader *reader)
{
    bool whole = reader->run_left == 0 && !reader->too_long;
    reader->in_frame = false;
    reader->run_left = 0;
    return whole ? COBS_FRAME : COBS_BROKEN;
}

enum cobs_result cobs_read(struct cobs_reader *reader, const uint8_t **bytes, const uint8_t *end)
{
    while (*bytes < end) {
        uint8_t byte = **bytes;
        (*bytes)++;

        if (byte == 0) {
            if (reader->in_frame)
                return end_frame(reader);
        } else if (reader->run_left > 0) {
            reader->run_left--;
            append(reader, byte);
        } else {
            start_run(reader, byte);
        }
    }
    return COBS_MORE;
}
