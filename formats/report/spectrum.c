/* A flowmotion's spectrum, and beside it the picture of its amplitudes over time and frequency. */
#include <math.h>
#include <string.h>

#include "base/json.h"
#include "formats/report/axis.h"
#include "formats/report/page.h"

/* Lengths are in the SVG's units, as in chart.c. The two figures share the axis of frequency. */
enum { WIDTH = 700, HEIGHT = 178, TOP = 4, BOTTOM = 150, TICK_LINE = BOTTOM + 11, TITLE_LINE = HEIGHT - 4 };
enum { PICTURE_LEFT = 58, PICTURE_RIGHT = 460, POWER_LEFT = 486, POWER_RIGHT = 636 };
enum { TIME_TICKS = 7, POWER_TICKS = 3 };

/* The characters of the picture, as the API defines them. */
static const char LEVEL_DIGITS[] = "0123456789abcdef";
enum { TOP_LEVEL = sizeof LEVEL_DIGITS - 2 };
static const char UNKNOWN_CELL = '.';

/* On the logarithm of the frequency. Each of the spectrum's own lies in the middle of its row. */
static struct axis frequency_axis(const cJSON *spectrum)
{
    const cJSON *frequencies = json_member(spectrum, "frequency_hz");
    int count = cJSON_GetArraySize(frequencies);
    double lowest = log(cJSON_GetNumberValue(cJSON_GetArrayItem(frequencies, 0)));
    double highest = log(cJSON_GetNumberValue(cJSON_GetArrayItem(frequencies, count - 1)));
    double half_row = (highest - lowest) / (count - 1) / 2;
    return (struct axis){.low = lowest - half_row, .high = highest + half_row, .start = BOTTOM, .end = TOP};
}

/* The outline of all cells with this character, at one unit to a cell. */
static void put_cells(FILE *out, const cJSON *picture, char level)
{
    const char wanted[] = {level, '\0'};
    int row = 0;
    const cJSON *item;
    cJSON_ArrayForEach (item, picture) {
        const char *cells = cJSON_IsString(item) ? item->valuestring : "";
        for (const char *run = strchr(cells, level); run; run = strchr(run, level)) {
            int length = (int)strspn(run, wanted);
            html(out, "M$i $ih$iv1h-$iz", (int)(run - cells), row, length, length);
            run += length;
        }
        row++;
    }
}

static void draw_picture(FILE *out, const cJSON *picture)
{
    const char *first_row = cJSON_GetStringValue(cJSON_GetArrayItem(picture, 0));
    if (!first_row || !*first_row)
        return;

    double cell_width = (PICTURE_RIGHT - PICTURE_LEFT) / (double)strlen(first_row);
    double cell_height = (BOTTOM - TOP) / (double)cJSON_GetArraySize(picture);
    html(out, "<g class=\"cells\" transform=\"translate($i $i)scale($g $g)\"><path class=\"unknown\" d=\"",
         PICTURE_LEFT, BOTTOM, cell_width, -cell_height);
    put_cells(out, picture, UNKNOWN_CELL);
    for (int level = 1; level <= TOP_LEVEL; level++) {
        html(out, "\"/>\n<path fill-opacity=\"$g\" d=\"", (double)level / TOP_LEVEL);
        put_cells(out, picture, LEVEL_DIGITS[level]);
    }
    html(out, "\"/></g>\n");
}

static void draw_time_axis(FILE *out, const cJSON *spectrum)
{
    struct axis time = axis_for_time(json_number(spectrum, "from_s"), json_number(spectrum, "to_s"),
                                     TIME_TICKS, PICTURE_LEFT, PICTURE_RIGHT);
    for (int tick = (int)ceil(time.low / time.step); tick * time.step <= time.high; tick++) {
        double x = axis_place(&time, tick * time.step);
        html(out, "<path class=\"axis\" d=\"M$x $iv3\"/>", x, BOTTOM);
        if (tick > 0)
            html(out, "<text class=\"tick middle\" x=\"$x\" y=\"$i\">$d</text>", x, TICK_LINE,
                 tick * time.step);
    }
    html(out, "<path class=\"axis\" d=\"M$i $iV$iH$i\"/>", PICTURE_LEFT, TOP, BOTTOM, PICTURE_RIGHT);
    html(out, "<text class=\"title\" x=\"$i\" y=\"$i\">Time from the start</text>\n",
         (PICTURE_LEFT + PICTURE_RIGHT) / 2, TITLE_LINE);
}

static void draw_band_edge(FILE *out, const struct axis *frequency, double hz)
{
    double y = axis_place(frequency, log(hz));
    html(out, "<path class=\"marker\" d=\"M$i $xH$i\"/>", PICTURE_LEFT, y, POWER_RIGHT);
    html(out, "<text class=\"tick end\" x=\"$i\" y=\"$x\">$g</text>", PICTURE_LEFT - 4, y + 3, hz);
}

static void draw_bands(FILE *out, const cJSON *spectrum, const struct axis *frequency)
{
    const cJSON *band;
    cJSON_ArrayForEach (band, json_member(spectrum, "bands")) {
        double low_hz = json_number(band, "low_hz");
        double high_hz = json_number(band, "high_hz");
        draw_band_edge(out, frequency, low_hz);
        if (!band->next)
            draw_band_edge(out, frequency, high_hz);
        html(out, "<text x=\"$i\" y=\"$x\">$t</text>\n", POWER_RIGHT + 6,
             axis_place(frequency, log(low_hz * high_hz) / 2) + 3, json_text(band, "label"));
    }
    html(out, "<text class=\"title\" transform=\"translate(12 $i)rotate(-90)\">Frequency (Hz)</text>\n",
         (TOP + BOTTOM) / 2);
}

static void draw_power(FILE *out, const cJSON *spectrum, const struct axis *frequency)
{
    const cJSON *powers = json_member(spectrum, "power");
    double highest = 0;
    const cJSON *power;
    cJSON_ArrayForEach (power, powers)
        highest = fmax(highest, cJSON_GetNumberValue(power));

    struct axis scale = axis_for_values(0, highest, POWER_TICKS, POWER_LEFT, POWER_RIGHT);
    for (int tick = 0; tick * scale.step <= scale.high; tick++) {
        double x = axis_place(&scale, tick * scale.step);
        html(out, "<path class=\"grid\" d=\"M$x $iV$i\"/>", x, TOP, BOTTOM);
        html(out, "<text class=\"tick middle\" x=\"$x\" y=\"$i\">$g</text>", x, TICK_LINE, tick * scale.step);
    }
    html(out, "<path class=\"axis\" d=\"M$i $iV$iH$i\"/>", POWER_LEFT, TOP, BOTTOM, POWER_RIGHT);
    html(out, "<text class=\"title\" x=\"$i\" y=\"$i\">Mean power</text>\n", (POWER_LEFT + POWER_RIGHT) / 2,
         TITLE_LINE);

    html(out, "<path class=\"line\" d=\"");
    bool is_drawing = false;
    int row = 0;
    cJSON_ArrayForEach (power, powers) {
        double hz = cJSON_GetNumberValue(cJSON_GetArrayItem(json_member(spectrum, "frequency_hz"), row++));
        if (cJSON_IsNumber(power))
            html(out, "$t$x $x", is_drawing ? "L" : "M", axis_place(&scale, power->valuedouble),
                 axis_place(frequency, log(hz)));
        is_drawing = cJSON_IsNumber(power);
    }
    html(out, "\"/>\n");
}

bool page_has_spectrum(const struct page *page)
{
    return cJSON_IsObject(json_member(page->report->exam, "spectrum"));
}

void page_spectrum(const struct page *page)
{
    if (!page_has_spectrum(page))
        return;

    const cJSON *spectrum = json_member(page->report->exam, "spectrum");
    struct axis frequency = frequency_axis(spectrum);
    FILE *out = page->out;

    html(out, "<h2>Rhythms of the flow</h2><figure>\n");
    html(out,
         "<svg viewBox=\"0 0 $i $i\" role=\"img\" aria-label=\"Amplitude over time and frequency, and the "
         "spectrum\">\n",
         WIDTH, HEIGHT);
    draw_picture(out, json_member(spectrum, "picture"));
    draw_time_axis(out, spectrum);
    draw_bands(out, spectrum, &frequency);
    draw_power(out, spectrum, &frequency);
    html(out, "</svg><figcaption>The darkest shade is an amplitude of $n % of the mean flow. ",
         100 * json_number(spectrum, "highest_amplitude"));
    html(out, "Grey is too near an end or a gap, or was not measurable. ");
    html(out, "A band's result is the mean of the curve within it.</figcaption></figure>\n");
}
