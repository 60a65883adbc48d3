"""The USB reports of a real Contec CMS50E, and what its maker's program made of them."""

import csv

from harness import recording
from pytest import approx

START_READINGS, STOP = (bytes.fromhex(text).ljust(64, b"\0") for text in ("9b011c", "9b7f1a"))


def captured_reports():
    return recording("contec-hid/reports.bin").read_bytes()


def assert_makers_readings(vitals):
    with recording("contec-hid/maker.csv").open() as table:
        rows = list(csv.DictReader(table))
    assert vitals["spo2_pct"] == [int(row["SPO2"]) for row in rows]
    assert vitals["pulse_bpm"] == [int(row["PULSE"]) for row in rows]
    assert vitals["perfusion_index_pct"] == [None] * len(rows)
    assert [t - vitals["t"][0] for t in vitals["t"]] == approx(list(range(len(rows))), abs=0.1)
