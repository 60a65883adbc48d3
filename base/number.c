#include "base/number.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "protocol/bytes.h"
#include "protocol/time_units.h"

/* clang-format off */
static const double powers_of_ten[] = {
    1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8,  1e9,  1e10, 1e11, 1e12, 1e13,
    1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22, 1e23, 1e24, 1e25, 1e26, 1e27,
    1e28, 1e29, 1e30, 1e31, 1e32, 1e33, 1e34, 1e35, 1e36, 1e37, 1e38, 1e39, 1e40, 1e41,
    1e42, 1e43, 1e44, 1e45, 1e46, 1e47, 1e48, 1e49, 1e50, 1e51, 1e52, 1e53, 1e54,
};
static const char digit_pairs[] =
    "00010203040506070809101112131415161718192021222324252627282930313233343536373839404142434445464748495"
    "051525354555657585960616263646566676869707172737475767778798081828384858687888990919293949596979899";
/* clang-format on */

enum {
    LAST_EXACT_POWER = 22,       /* that a double holds */
    LAST_EXACT_SCALE = 12,       /* that a double holds even when multiplied by 25 bits */
    MAX_SCANNED_DIGITS = 800,    /* more than can decide how a double is rounded */
    HUGE_EXPONENT = 1000 * 1000, /* overflows a double whatever its digits are, but not a long */
};

struct decimal {
    uint32_t digits;
    int exponent; /* the value is digits x 10^exponent */
};

char *number_print_padded(char *out, uint32_t value, int width)
{
    int left = width;
    for (; left >= 2; left -= 2, value /= 100)
        memcpy(out + left - 2, digit_pairs + 2 * (value % 100), 2);
    if (left)
        *out = (char)('0' + value % 10);
    return out + width;
}

/* With few branches, since every printed sample passes through here. */
static int count_digits(uint32_t value)
{
    if (value < 100000)
        return 1 + (value > 9) + (value > 99) + (value > 999) + (value > 9999);
    return 6 + (value > 999999) + (value > 9999999) + (value > 99999999) + (value > 999999999);
}

static char *print_unsigned(char *out, uint64_t value)
{
    if (value <= UINT32_MAX)
        return number_print_padded(out, (uint32_t)value, count_digits((uint32_t)value));
    out = print_unsigned(out, value / 1000000000);
    return number_print_padded(out, (uint32_t)(value % 1000000000), 9);
}

static uint64_t print_sign(char **out, int64_t value)
{
    if (value >= 0)
        return (uint64_t)value;
    *(*out)++ = '-';
    return -(uint64_t)value;
}

char *number_print_int(char *out, int64_t value)
{
    uint64_t size = print_sign(&out, value);
    return print_unsigned(out, size);
}

char *number_print_seconds(char *out, int64_t t_us)
{
    uint64_t size = print_sign(&out, t_us);
    out = print_unsigned(out, size / US_PER_S);
    *out++ = '.';
    return number_print_padded(out, (uint32_t)(size % US_PER_S), 6);
}

/* For the rare value whose bounds lie too close to a decimal for a double to tell the side. */
static struct decimal shortest_by_trial(float value)
{
    char text[NUMBER_SIZE];
    int decimals = -1;
    do
        snprintf(text, sizeof text, "%.*e", ++decimals, value);
    while (strtof(text, NULL) != value);

    struct decimal result = {0};
    const char *c = text;
    for (; *c != 'e'; c++) {
        if (*c >= '0' && *c <= '9')
            result.digits = result.digits * 10 + (uint32_t)(*c - '0');
    }
    result.exponent = (int)strtol(c + 1, NULL, 10) - decimals;
    return result;
}

static bool nearly_whole(double value)
{
    return fabs(value - (double)(int64_t)(value + 0.5)) < 1e-5;
}

/* Every number between the midpoints to its neighbours reads back as `value`. Scaled to nine or ten
 * digits these bounds enclose whole numbers, and digits are dropped for as long as they still do. */
static struct decimal shortest(float value)
{
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    int binary_exponent = (int)(bits >> 23) - 127;
    if (binary_exponent == -127 || binary_exponent == 127)
        return shortest_by_trial(value);

    int scale = 8 - ((binary_exponent + 4096) * 1233 / 4096 - 1233); /* 1233 / 4096 is log10(2) */
    double factor = scale >= 0 ? powers_of_ten[scale] : 1 / powers_of_ten[-scale];
    double low = (value + (double)float_from_bits(bits - 1)) / 2 * factor;
    double high = (value + (double)float_from_bits(bits + 1)) / 2 * factor;
    if ((scale < 0 || scale > LAST_EXACT_SCALE) && (nearly_whole(low) || nearly_whole(high)))
        return shortest_by_trial(value);

    /* A tie is read back as the neighbour whose last bit is even. */
    bool owns_ties = bits % 2 == 0;
    uint32_t first = (uint32_t)low;
    if (first != low || !owns_ties)
        first++;
    uint32_t last = (uint32_t)high;
    if (last == high && !owns_ties)
        last--;

    int dropped = 0;
    while ((first + 9) / 10 <= last / 10) {
        first = (first + 9) / 10;
        last /= 10;
        dropped++;
    }

    struct decimal result = {.digits = first, .exponent = dropped - scale};
    if (first != last) {
        uint32_t nearest = (uint32_t)(value * factor / powers_of_ten[dropped] + 0.5);
        result.digits = MIN(MAX(nearest, first), last);
    }
    return result;
}

static char *print_with_point(char *out, uint32_t digits, int count, int before_point)
{
    if (before_point == count)
        return number_print_padded(out, digits, count);
    char *end = number_print_padded(out + 1, digits, count);
    for (int i = 0; i < before_point; i++)
        out[i] = out[i + 1];
    out[before_point] = '.';
    return end;
}

static char *print_decimal(char *out, struct decimal number)
{
    int count = count_digits(number.digits);
    int before_point = count + number.exponent;
    if (before_point < -4 || before_point > 12) {
        out = print_with_point(out, number.digits, count, 1);
        *out++ = 'e';
        return number_print_int(out, before_point - 1);
    }
    if (before_point <= 0)
        return print_with_point(out, number.digits, 1 - number.exponent, 1);
    if (number.exponent < 0)
        return print_with_point(out, number.digits, count, before_point);
    return number_print_padded(number_print_padded(out, number.digits, count), 0, number.exponent);
}

static char *print_null(char *out)
{
    return mempcpy(out, "null", 4);
}

char *number_print_float(char *out, float value)
{
    if (!isfinite(value))
        return print_null(out);
    if (value == 0)
        return number_print_padded(out, 0, 1);
    if (value < 0)
        *out++ = '-';
    return print_decimal(out, shortest(fabsf(value)));
}

char *number_print_sample(char *out, enum channel_type type, double value)
{
    if (type == CHANNEL_F32)
        return number_print_float(out, (float)value);
    return isfinite(value) ? number_print_int(out, (int64_t)value) : print_null(out);
}

static bool digit_at(const char *c, const char *end)
{
    return c < end && (unsigned char)(*c - '0') <= 9;
}

static const char *scan_digits(const char *c, const char *end, uint64_t *digits)
{
    for (; digit_at(c, end); c++)
        *digits = *digits * 10 + (uint64_t)(*c - '0');
    return c;
}

static const char *scan_exponent(const char *text, const char *end, long *exponent)
{
    if (end - text < 2 || (*text | 0x20) != 'e')
        return text;
    const char *c = text + 1 + (text[1] == '-' || text[1] == '+');
    if (!digit_at(c, end))
        return text;
    long size = 0;
    for (; digit_at(c, end); c++) {
        if (size < HUGE_EXPONENT)
            size = size * 10 + (*c - '0');
    }
    *exponent += text[1] == '-' ? -size : size;
    return c;
}

/* strtod rounds correctly, and with the decimal mark taken out it has no use for the locale. */
static double convert_long(const char *c, const char *end, long exponent)
{
    char text[MAX_SCANNED_DIGITS + NUMBER_SIZE] = "0";
    size_t length = 1;
    for (; c < end; c++) {
        if (!digit_at(c, end) || (length == 1 && *c == '0'))
            continue;
        if (length < MAX_SCANNED_DIGITS)
            text[length++] = *c;
        else
            exponent++;
    }
    text[length] = 'e';
    number_print_int(text + length + 1, exponent);
    return strtod(text, NULL);
}

const char *number_scan(const char *text, const char *end, char decimal_mark, double *value)
{
    if (text == end)
        return NULL;
    const char *first = text + (*text == '-' || *text == '+');
    uint64_t digits = 0;
    const char *last = scan_digits(first, end, &digits);
    long count = last - first;
    long exponent = 0;
    if (last < end && *last == decimal_mark) {
        const char *fraction = last + 1;
        last = scan_digits(fraction, end, &digits);
        count += last - fraction;
        exponent = fraction - last;
    }
    if (count == 0)
        return NULL;

    /* Nearly every cell of a table is this short and plain, and needs none of the checks below. */
    if (last == end && count <= DBL_DIG) {
        double plain = (double)(int64_t)digits / powers_of_ten[-exponent];
        *value = *text == '-' ? -plain : plain;
        return end;
    }
    const char *after = scan_exponent(last, end, &exponent);

    /* One operation on two exact doubles rounds correctly. 19 digits cannot have overflowed. */
    bool is_exact = count <= 19 && digits <= (uint64_t)1 << 53 && labs(exponent) <= LAST_EXACT_POWER;
    double size;
    if (!is_exact)
        size = convert_long(first, last, exponent);
    else if (exponent < 0)
        size = (double)digits / powers_of_ten[-exponent];
    else
        size = (double)digits * powers_of_ten[exponent];
    *value = *text == '-' ? -size : size;
    return after;
}

bool number_parse(const char *text, double *value)
{
    const char *end = text + strlen(text);
    return number_scan(text, end, '.', value) == end && isfinite(*value);
}

bool number_parse_pair(const char *text, double *first, double *second)
{
    const char *comma = number_scan(text, text + strlen(text), '.', first);
    if (!comma || *comma != ',')
        return false;

    const char *rest = comma + 1;
    rest += strspn(rest, " ");
    return number_parse(rest, second);
}

double number_round_as_shown(double value)
{
    char digits[NUMBER_SIZE];
    snprintf(digits, sizeof digits, "%.6g", value);
    return strtod(digits, NULL);
}

double number_round_to_ms(double seconds)
{
    return round(seconds * MS_PER_S) / MS_PER_S;
}

int number_compare(const void *a, const void *b)
{
    double first = *(const double *)a;
    double second = *(const double *)b;
    if (first < second)
        return -1;
    return first > second ? 1 : 0;
}
