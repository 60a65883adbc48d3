#include "formats/other_formats.h"

#include <stdbool.h>
#include <string.h>

#include "base/memory.h"

#define NOT_FROM_A_PIPE                                                                                      \
    "a workbook, or an EDF, BDF or SNIRF file, cannot be read from a pipe; name the file, or send CSV"

static const struct {
    size_t offset;
    const char *signature;
    const char *description;
} formats[] = {
    {0, "\xd0\xcf\x11\xe0",
     "this is an old Excel workbook (.xls), one with a password, or another Office document; save the table "
     "as .xlsx or CSV"},
    {0, "\x1f\x8b", "this file is compressed; unpack it with gunzip"},
    {0, "BZh9", "this file is compressed; unpack it with bunzip2"},
    {0,
     "\xfd"
     "7zXZ",
     "this file is compressed; unpack it with unxz"},
    {0, "\x28\xb5\x2f\xfd", "this file is compressed; unpack it with unzstd"},
    {0, "7z\xbc\xaf", "this is a 7-Zip archive; unpack it"},
    {0, "Rar!\x1a", "this is a RAR archive; unpack it"},
    {257, "ustar", "this is a tar archive; unpack it"},
    {0, "%PDF-", "this is a PDF document; export the samples from the instrument's program as text"},
    {0, "\x89PNG", "this is a PNG picture, which holds no samples"},
    {0, "\xff\xd8\xff", "this is a JPEG picture, which holds no samples"},
    {0, "MATLAB 5.0", "this is a MATLAB file, as Homer's .nirs files are too; save the data as CSV or SNIRF"},
    {0, "MATLAB 7.3", "this is a MATLAB file; save the data as CSV or SNIRF"},
    {8, "WAVEfmt", "this is a WAV sound file; save the samples as CSV"},
    {0, "SQLite format 3", "this is an SQLite database; `perfusionctl restore` takes a backup of ours"},
    {0, "PAR1\x15", "this is a Parquet file; save the table as CSV"},
    {0, "\x93NUMPY", "this is a NumPy array; save it as CSV"},
    {0, "XDF:", "this is an XDF recording of Lab Streaming Layer; save a stream of it as CSV or EDF"},
    {8, ".FIT", "this is a FIT file of a sports device; export it as CSV"},
    {128, "DICM", "this is a DICOM file; export its waveform as text"},
    {0, "TDSm", "this is a LabVIEW TDMS file; export it as CSV"},
    {0, "GDF 1.", "this is a GDF recording; convert it to EDF"},
    {0, "GDF 2.", "this is a GDF recording; convert it to EDF"},
    {0, "Brain Vision", "this is part of a BrainVision recording; convert that to EDF"},
    {0, "<?xml", "this is an XML document; save the table as CSV or .xlsx"},
    {0, "<!DOCTYPE", "this is a web page; save the table as CSV"},
    {0, "<!doctype", "this is a web page; save the table as CSV"},
    {0, "{\"resourceType\"", "this is a FHIR resource, which holds summaries; import the CSV or EDF+ export"},
    {0, "{\n", "this is a JSON document; save the samples as CSV"},
    {0, "[{", "this is a JSON document; save the samples as CSV"},

    /* Their own readers take these from any file that they can seek in. */
    {0, "PK\3\4", NOT_FROM_A_PIPE},
    {0, "\x89HDF", NOT_FROM_A_PIPE},
    {0,
     "\xff"
     "BIOSEMI",
     NOT_FROM_A_PIPE},
    {192, "EDF+", NOT_FROM_A_PIPE},
};

const char *other_format_describe(const char *head, size_t length)
{
    for (size_t i = 0; i < COUNT_OF(formats); i++) {
        size_t size = strlen(formats[i].signature);
        bool fits = formats[i].offset + size <= length;
        if (fits && memcmp(head + formats[i].offset, formats[i].signature, size) == 0)
            return formats[i].description;
    }
    return NULL;
}
