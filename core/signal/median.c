#include "core/signal/median.h"

#include <math.h>

void sort_few(float *values, int count)
{
    for (int i = 1; i < count; i++) {
        float value = values[i];
        int place = i;
        while (place > 0 && values[place - 1] > value) {
            values[place] = values[place - 1];
            place--;
        }
        values[place] = value;
    }
}

float median_of_few(float *values, int count)
{
    if (count <= 0)
        return NAN;
    sort_few(values, count);
    return (values[(count - 1) / 2] + values[count / 2]) / 2;
}

float trimmed_mean_of_few(float *values, int count)
{
    if (count <= 4)
        return median_of_few(values, count);
    sort_few(values, count);

    int trimmed = count / 4;
    float sum = 0;
    for (int i = trimmed; i < count - trimmed; i++)
        sum += values[i];
    return sum / (float)(count - 2 * trimmed);
}
