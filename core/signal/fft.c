#include "core/signal/fft.h"

#include <math.h>

static inline struct fft_complex add(struct fft_complex a, struct fft_complex b)
{
    return (struct fft_complex){.re = a.re + b.re, .im = a.im + b.im};
}

static inline struct fft_complex subtract(struct fft_complex a, struct fft_complex b)
{
    return (struct fft_complex){.re = a.re - b.re, .im = a.im - b.im};
}

static inline struct fft_complex multiply(struct fft_complex a, struct fft_complex b)
{
    return (struct fft_complex){.re = a.re * b.re - a.im * b.im, .im = a.re * b.im + a.im * b.re};
}

static inline struct fft_complex times_minus_i(struct fft_complex a)
{
    return (struct fft_complex){.re = a.im, .im = -a.re};
}

static inline struct fft_complex conjugate(struct fft_complex a)
{
    return (struct fft_complex){.re = a.re, .im = -a.im};
}

static inline struct fft_complex halve(struct fft_complex a)
{
    return (struct fft_complex){.re = a.re / 2, .im = a.im / 2};
}

bool fft_init(struct fft *fft, size_t length, struct fft_complex *table)
{
    if (length < 4 || (length & (length - 1)))
        return false;
    /* One quadrant is computed and the others turned from it, so that the symmetries are exact. */
    size_t quarter = length / 4;
    for (size_t k = 0; k < quarter; k++) {
        float angle = 6.28318530718F * (float)k / (float)length;
        table[k] = (struct fft_complex){.re = cosf(angle), .im = -sinf(angle)};
    }
    for (size_t k = quarter; k < FFT_TABLE_LENGTH(length); k++)
        table[k] = times_minus_i(table[k - quarter]);
    *fft = (struct fft){.length = length, .turns = table};
    return true;
}

/* Two radix-2 passes of decimation in frequency at once, on groups of `span` points. */
static void radix4_pass(const struct fft *fft, struct fft_complex *data, size_t span)
{
    size_t count = fft->length / 2, quarter = span / 4, stride = fft->length / span;
    for (size_t j = 0; j < quarter; j++) {
        struct fft_complex once = fft->turns[j * stride];
        struct fft_complex twice = fft->turns[2 * j * stride];
        struct fft_complex thrice = fft->turns[3 * j * stride];
        for (size_t at = j; at < count; at += span) {
            struct fft_complex *a = data + at, *b = a + quarter, *c = b + quarter, *d = c + quarter;
            struct fft_complex even_sum = add(*a, *c), even_difference = subtract(*a, *c);
            struct fft_complex odd_sum = add(*b, *d), odd_difference = times_minus_i(subtract(*b, *d));
            *a = add(even_sum, odd_sum);
            *b = multiply(subtract(even_sum, odd_sum), twice);
            *c = multiply(add(even_difference, odd_difference), once);
            *d = multiply(subtract(even_difference, odd_difference), thrice);
        }
    }
}

static void last_radix2_pass(struct fft_complex *data, size_t count)
{
    for (size_t at = 0; at < count; at += 2) {
        struct fft_complex a = data[at], b = data[at + 1];
        data[at] = add(a, b);
        data[at + 1] = subtract(a, b);
    }
}

static inline void swap(struct fft_complex *a, struct fft_complex *b)
{
    struct fft_complex kept = *a;
    *a = *b;
    *b = kept;
}

/* Reversal exchanges an index's lowest and highest bit, so one mirrored even index serves four points. */
static void undo_bit_reversal(struct fft_complex *data, size_t count)
{
    struct fft_complex *upper = data + count / 2;
    for (size_t at = 0, mirror = 0; at < count / 2; at += 2) {
        swap(data + at + 1, upper + mirror);
        if (at < mirror) {
            swap(data + at, data + mirror);
            swap(upper + at + 1, upper + mirror + 1);
        }
        size_t bit = count / 4;
        for (; mirror & bit; bit /= 2)
            mirror ^= bit;
        mirror |= bit;
    }
}

/* Parts the transforms of the even and the odd samples, which were run as one, and joins them. */
static void untangle(const struct fft *fft, struct fft_complex *data)
{
    size_t count = fft->length / 2;
    data[0] = (struct fft_complex){.re = data[0].re + data[0].im, .im = data[0].re - data[0].im};
    for (size_t k = 1; k <= count / 2; k++) {
        struct fft_complex low = halve(data[k]), high = halve(conjugate(data[count - k]));
        struct fft_complex even = add(low, high);
        struct fft_complex odd = multiply(times_minus_i(subtract(low, high)), fft->turns[k]);
        data[k] = add(even, odd);
        data[count - k] = conjugate(subtract(even, odd));
    }
}

void fft_real(const struct fft *fft, struct fft_complex *data)
{
    size_t count = fft->length / 2, span = count;
    for (; span >= 4; span /= 4)
        radix4_pass(fft, data, span);
    if (span == 2)
        last_radix2_pass(data, count);
    undo_bit_reversal(data, count);
    untangle(fft, data);
}
