#include "core/signal/fft.h"

#include <math.h>

#include "core/pi.h"

/* The table is built from quadrants, so it needs a point in each. */
enum { MIN_LENGTH = 4 };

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
    bool power_of_two = (length & (length - 1)) == 0;
    if (length < MIN_LENGTH || !power_of_two)
        return false;

    /* One quadrant is computed and the others turned from it, so that the symmetries are exact. */
    size_t quarter = length / 4;
    for (size_t k = 0; k < quarter; k++) {
        float angle = TWO_PI_F * (float)k / (float)length;
        table[k] = (struct fft_complex){.re = cosf(angle), .im = -sinf(angle)};
    }
    for (size_t k = quarter; k < FFT_TABLE_LENGTH(length); k++)
        table[k] = times_minus_i(table[k - quarter]);

    *fft = (struct fft){.length = length, .twiddles = table};
    return true;
}

/* Two radix-2 passes of decimation in frequency at once, on groups of `span` points. */
static void radix4_pass(const struct fft *fft, struct fft_complex *data, size_t span)
{
    size_t count = fft->length / 2;
    size_t quarter = span / 4;
    size_t stride = fft->length / span;

    for (size_t j = 0; j < quarter; j++) {
        struct fft_complex once = fft->twiddles[j * stride];
        struct fft_complex twice = fft->twiddles[2 * j * stride];
        struct fft_complex thrice = fft->twiddles[3 * j * stride];
        for (size_t at = j; at < count; at += span) {
            struct fft_complex *a = data + at;
            struct fft_complex *b = a + quarter;
            struct fft_complex *c = b + quarter;
            struct fft_complex *d = c + quarter;

            struct fft_complex even_sum = add(*a, *c);
            struct fft_complex even_difference = subtract(*a, *c);
            struct fft_complex odd_sum = add(*b, *d);
            struct fft_complex odd_difference = times_minus_i(subtract(*b, *d));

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
        struct fft_complex a = data[at];
        struct fft_complex b = data[at + 1];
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
    size_t mirror = 0;
    for (size_t at = 0; at < count / 2; at += 2) {
        swap(data + at + 1, upper + mirror);
        if (at < mirror) {
            swap(data + at, data + mirror);
            swap(upper + at + 1, upper + mirror + 1);
        }

        /* Adds one to the mirrored index, with the carry running downwards. */
        size_t bit = count / 4;
        while (mirror & bit) {
            mirror ^= bit;
            bit /= 2;
        }
        mirror |= bit;
    }
}

/* The even and the odd samples were transformed together, as real and imaginary parts. This separates their
 * transforms, and combines them into that of the whole block. */
static void split_real_transform(const struct fft *fft, struct fft_complex *data)
{
    size_t count = fft->length / 2;
    data[0] = (struct fft_complex){.re = data[0].re + data[0].im, .im = data[0].re - data[0].im};
    for (size_t k = 1; k <= count / 2; k++) {
        struct fft_complex low = halve(data[k]);
        struct fft_complex high = halve(conjugate(data[count - k]));
        struct fft_complex even = add(low, high);
        struct fft_complex odd = multiply(times_minus_i(subtract(low, high)), fft->twiddles[k]);
        data[k] = add(even, odd);
        data[count - k] = conjugate(subtract(even, odd));
    }
}

void fft_real(const struct fft *fft, struct fft_complex *data)
{
    size_t count = fft->length / 2;
    size_t span = count;
    while (span >= 4) {
        radix4_pass(fft, data, span);
        span /= 4;
    }
    if (span == 2)
        last_radix2_pass(data, count);

    undo_bit_reversal(data, count);
    split_real_transform(fft, data);
}
