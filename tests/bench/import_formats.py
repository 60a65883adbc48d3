#!/usr/bin/python3
"""Times the import of EDF+, SNIRF and a workbook, and of a tenth of each.

    /usr/bin/python3 tests/bench/import_formats.py

It fails if ten times the size takes over fifteen times the time, or a process passes 64 MB.
"""

import sys
import tempfile
import zipfile
from pathlib import Path

import h5py
import numpy as np
import openpyxl
from import_export import LIMIT_MB, Daemon, measure, write_table

MOST_RATIO = 15


def write_edf(daemon, path, share):
    """Two hours of three channels at 1 kHz."""
    table = path.with_suffix(".csv")
    write_table(table, round(7200 * share))
    daemon.ctl("export", measure(daemon, "import", table)[3]["id"], "-o", path)
    table.unlink()


def write_snirf(daemon, path, share):
    """Eight hours of sixteen measurements at 50 Hz, compressed."""
    rows = round(8 * 3600 * 50 * share)
    with h5py.File(path, "w") as file:
        light = np.float32(1 + np.random.default_rng(1).normal(size=(rows, 16)) / 1000)
        file.create_dataset("nirs/data1/dataTimeSeries", data=light, compression="gzip", compression_opts=1)
        file["nirs/data1/time"] = np.arange(rows) / 50
        file["nirs/probe/wavelengths"] = [760.0, 850.0]
        for n in range(16):
            indexes = {
                "sourceIndex": 1,
                "detectorIndex": 1 + n // 2,
                "wavelengthIndex": 1 + n % 2,
                "dataType": 1,
            }
            for name, value in indexes.items():
                file[f"nirs/data1/measurementList{n + 1}/{name}"] = value


def write_xlsx(daemon, path, share):
    """A million rows of three columns. The sheet is written as text, which is much quicker than by cells."""
    empty = path.with_suffix(".zip")
    openpyxl.Workbook().save(empty)
    names = "".join(
        f'<c t="inlineStr"><is><t>{name}</t></is></c>' for name in ("time_s", "cuff_mmhg", "ecg_mv")
    )
    rows = (
        f"<row><c><v>{n / 100}</v></c><c><v>{n % 977 / 7}</v></c><c><v>{n % 89 / 3}</v></c></row>"
        for n in range(round(1e6 * share))
    )
    sheet = f"<worksheet><sheetData><row>{names}</row>{''.join(rows)}</sheetData></worksheet>"
    with zipfile.ZipFile(empty) as old, zipfile.ZipFile(
        path, "w", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as new:
        for name in old.namelist():
            new.writestr(name, sheet if name.endswith("sheet1.xml") else old.read(name))


def main():
    is_missed = False
    print(f"{'':8}{'s':>7}{'CPU s':>7}{'MB':>7}{'a tenth, s':>12}{'CPU s':>7}{'ratio':>7}")
    with tempfile.TemporaryDirectory() as folder:
        daemon = Daemon(Path(folder, "daemon"))
        try:
            for extension, write in ("edf", write_edf), ("snirf", write_snirf), ("xlsx", write_xlsx):
                results = []
                for share in 0.1, 1:
                    path = Path(folder, f"{share * 10:.0f}.{extension}")
                    write(daemon, path, share)
                    results.append(measure(daemon, "import", path))
                (small, small_cpu, _, _), (took, cpu, peak, _) = results
                whole = f"{extension:8}{took:7.1f}{cpu:7.1f}{peak:7.1f}"
                print(f"{whole}{small:12.2f}{small_cpu:7.2f}{took / small:7.1f}")
                is_missed = is_missed or took / small > MOST_RATIO or peak > LIMIT_MB
        finally:
            daemon.close()
    return is_missed


if __name__ == "__main__":
    sys.exit(main())
