/* The median of a few values. */
#pragma once

/* Sorts the values, in time that grows with the square of their count. NaN for none. */
float median_of_few(float *values, int count);
