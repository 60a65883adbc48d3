/* The discrete Fourier transform of real samples, in place and in single precision, for any power of two
 * from 4 to 16384 and, where size_t allows, beyond. The caller owns the table and the data. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

struct fft_complex {
    float re, im;
};

#define FFT_TABLE_LENGTH(length) ((length) / 4 * 3)

struct fft {
    size_t length;
    const struct fft_complex *twiddles; /* twiddles[k] = exp(-2 pi i k / length) */
};

/* Fills `table`, of FFT_TABLE_LENGTH(length) entries. False if the length is not supported. */
bool fft_init(struct fft *fft, size_t length, struct fft_complex *table);

/* `data` has length / 2 entries. It comes with the samples in pairs (re = x[2n], im = x[2n + 1]) and
 * leaves with bins 0 to length / 2 - 1, unscaled. The first and the last bin are real, so data[0].im
 * holds bin length / 2. */
void fft_real(const struct fft *fft, struct fft_complex *data);
