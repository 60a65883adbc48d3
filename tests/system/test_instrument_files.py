"""Files as other instruments write them. Those in tests/formats/instruments have made-up values."""

import json

import numpy as np
import pytest
from files import exported
from harness import recording
from imports import INSTRUMENTS, MORNING, NIGHT, Imported, at
from pytest import approx


def read(daemon, name, **params):
    return Imported(daemon, INSTRUMENTS / name, **params)


SPO2_AND_PULSE = {"spo2_pct": [96], "pulse_bpm": [61]}
BIOPAC = {"pleth": [0.00717], "perfusion_pu": [200.36]}
OXYSOFT = {"o2hb_um": [1.5], "hhb_um": [-0.5]}


@pytest.mark.parametrize(
    "name, rows, rate_hz, start, first",
    [
        ("wellue_insight.csv", 150, 0.25, NIGHT, SPO2_AND_PULSE),
        ("maxim_minus999.csv", 150, 0.25, None, SPO2_AND_PULSE),
        ("hr_wave.csv", 1200, 50, MORNING, {"pleth": [253]}),
        ("labchart_pulse_mv.txt", 1500, 50, MORNING, {"pleth": [102.15]}),
        ("masimo_mightysat.csv", 200, 1, 1747139895, SPO2_AND_PULSE),
        ("vitaldb.csv", 1500, 50, None, {"pleth": [30.14], "spo2_pct": [97], "pulse_bpm": [72]}),
        ("apple_fraction.csv", 150, 0.25, NIGHT, {"spo2_pct": [96]}),
        ("e4_bvp.csv", 3840, 64, MORNING, {"pleth": [-24.43]}),
        ("biopac_min.txt", 1000, 50, MORNING + 0.25, BIOPAC),
        ("biopac_min_samples.txt", 1000, 50, MORNING + 0.25, BIOPAC),
        ("oxysoft.txt", 300, 10, MORNING + 0.25, OXYSOFT),
        ("oxysoft_saved.csv", 300, 10, MORNING + 0.25, OXYSOFT),
        ("opensignals.txt", 2000, 100, MORNING + 0.25, {"a1": [401, 402, 404]}),
        ("moor.txt", 200, 1, MORNING, {"perfusion": [40, 41, 42]}),
        ("polar_ns.csv", 550, 55, MORNING, {"pleth": [349985]}),
        ("labchart_units.txt", 500, 50, MORNING, {"flow_l_s": [0, 0.033], "volume_l": [0, 0.001]}),
        ("own_export_pleth_unit.csv", 400, 25, MORNING, {"pleth": [0.007]}),
        ("arduino_arrow.txt", 750, 25, None, {"column_2": [109993], "column_3": [129985]}),
        ("masimo_ascii.log", 120, 1, NIGHT, {**SPO2_AND_PULSE, "perfusion_index_pct": [3.2]}),
        ("o2ring_dst_spring.csv", 300, 0.25, at("2025-03-30T01:50:00+01:00"), SPO2_AND_PULSE),
        ("emay_midnight.csv", 300, 1, at("2025-05-08T23:58:00+02:00"), SPO2_AND_PULSE),
    ],
)
def test_rows_rate_start_and_first_values_need_no_option(berlin, name, rows, rate_hz, start, first):
    session = read(berlin, name)
    assert session.rate_hz == approx(rate_hz) and session.gaps == []
    assert session.t == approx(np.arange(rows) / rate_hz, abs=2e-6)
    assert start is None or session.start == approx(start, abs=1e-4)
    for channel, values in first.items():
        assert session[channel][: len(values)] == approx(values)


@pytest.mark.parametrize(
    "name, bpm",
    [
        ("hr_wave.csv", 72),
        ("labchart_pulse_mv.txt", 72),
        ("vitaldb.csv", 72),
        ("e4_bvp.csv", 72),
        ("opensignals.txt", 72),
        ("flow_32hz.csv", 85),
    ],
)
def test_a_wave_gives_its_pulse_whatever_it_is_called(berlin, name, bpm):
    assert read(berlin, name).derived_bpm() == approx(bpm, abs=0.5)
    kind = "--kind", "ppg", "--json"
    summary = json.loads(berlin.ctl("analyze", INSTRUMENTS / name, *kind).stdout)["summary"]
    assert summary["pulse_mean_bpm"] == approx(bpm, abs=0.5)


@pytest.mark.parametrize("name, code", [("wellue_insight.csv", "65535"), ("maxim_minus999.csv", "-999")])
def test_a_code_for_no_reading_is_no_value(berlin, name, code):
    session = read(berlin, name)
    assert session.nulls("spo2_pct") == session.nulls("pulse_bpm") == [40, 41, 42, 43, 44]
    assert np.mean([it for it in session["pulse_bpm"] if it]) == approx(62.48, abs=0.005)
    assert code in session.notes

    entries = [it["resource"] for it in json.loads(exported(berlin, session.id, format="fhir"))["entry"]]
    values = [it["valueQuantity"]["value"] for it in entries if "valueQuantity" in it]
    assert values and 60 < min(values) and max(values) < 100


@pytest.mark.parametrize(
    "name, units",
    [
        ("biopac_min.txt", {"pleth": "V", "perfusion_pu": "PU"}),
        ("labchart_units.txt", {"flow_l_s": "L/s", "volume_l": "L"}),
        ("labchart_range.txt", {"pleth": "mV"}),
        ("own_export_pleth_unit.csv", {"pleth": "V"}),
        ("oxysoft.txt", {"o2hb_um": "uM", "hhb_um": "uM"}),
    ],
)
def test_units_come_from_the_header(berlin, name, units):
    assert read(berlin, name).units == units


def test_blocks_in_two_units_are_stored_in_the_first(berlin):
    session = read(berlin, "labchart_range.txt")
    assert session["pleth"][:2] == session["pleth"][500:502] == approx([102.15, 106.55])
    assert session.t[500] == approx(60) and "converted" in session.notes


@pytest.mark.parametrize("name", ["oxysoft.txt", "oxysoft_saved.csv"])
def test_an_oxysoft_event_is_a_marker(berlin, name):
    assert read(berlin, name).markers == [(10, "A1")]


def test_labelled_values_take_a_rate(berlin):
    session = read(berlin, "arduino_keyval.txt", rate=25)
    assert (session.stream, len(session.t)) == ("light", 750)
    assert (session["ir"][0], session["red"][0]) == (129985, 109993)
    assert session.derived_bpm() == approx(72, abs=0.5)


def test_a_burst_is_spread_over_the_pause_before_it(berlin):
    session = read(berlin, "burst.csv")
    assert (len(session.t), session.t[-1], session.gaps) == (400, 39.89, [])
    assert session.t[199:209] == approx(19.9 + np.arange(10) / 10, abs=0.003)


def test_quoted_empty_cells_are_samples_without_a_value(berlin):
    session = read(berlin, "quoted_empty.csv", rate=32, kind="ppg")
    assert session.t == approx(np.arange(1440) / 32)
    assert session.nulls("pleth") == [*range(640, 800), *range(1280, 1440)]


@pytest.mark.parametrize(
    "name, rows, start, channel, first, gaps",
    [
        ("opensignals_ecg.txt", 22350, at("2016-06-11T07:03:47.290+02:00"), "a2", 496, 0),
        ("train.red_intervals.csv", 11995, at("2025-05-06T14:15:00+02:00") + 2084.15, "smo2", 67.7, 2),
    ],
)
def test_real_exports_need_no_option(berlin, name, rows, start, channel, first, gaps):
    session = Imported(berlin, recording(f"instruments/{name}"))
    assert (len(session.t), len(session.gaps)) == (rows, gaps)
    assert (session.start, session[channel][0]) == approx((start, first), abs=1e-4)
