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
