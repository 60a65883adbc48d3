/* Robust averages of a few values. */
#pragma once

/* Ascending, in time that grows with the square of their count. */
void sort_few(float *values, int count);

/* Sorts the values. NaN for none. */
float median_of_few(float *values, int count);

/* Sorts the values, and averages their middle half. Unlike a median, it lies between two kinds of values that
 * alternate. NaN for none. */
float trimmed_mean_of_few(float *values, int count);
