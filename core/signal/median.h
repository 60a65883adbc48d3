/* The median of a few values. */
#pragma once

/* Ascending, in time that grows with the square of their count. */
void sort_few(float *values, int count);

/* Sorts the values. NaN for none. */
float median_of_few(float *values, int count);
