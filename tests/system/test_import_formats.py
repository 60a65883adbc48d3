"""EDF, BDF, SNIRF and workbooks, against what MNE and openpyxl read from the same files."""

import datetime
import io
import json
import random
import subprocess
import zipfile

import h5py
import mne
import numpy as np
import openpyxl
import pytest
from files import START, edf, exported, imported, pulse_wave, table_of, try_import
from harness import BUILD, ROOT, recording
from pytest import approx

CASES = ROOT / "tests" / "formats" / "instruments"
NIGHT = datetime.datetime.fromisoformat("2025-03-14T23:58:00+01:00").timestamp()


@pytest.fixture
def daemon(start_daemon):
    return start_daemon(env={"TZ": "Europe/Berlin"})


def contents(daemon, answer):
    """{stream: {"t": seconds from the start, CHANNEL: values, with NaN for none}}, and the session."""
    session = daemon.call("session.get", id=answer["id"])
    streams = {}
    for stream in session["streams"]:
        columns = daemon.read(answer["id"], stream["device"], stream["name"])
        streams[stream["name"]] = {name: np.array(values, float) for name, values in columns.items()}
        streams[stream["name"]]["t"] -= session["start"]
    return streams, session


def markers_of(session):
    return [
        (approx(marker["t"] - session["start"], abs=2e-4), marker["text"]) for marker in session["markers"]
    ]


def refusal(daemon, content, **params):
    status, answer = try_import(daemon, content, **params)
    assert status in (413, 422), answer
    return answer["error"]["message"]


@pytest.mark.parametrize("name", ["night.edf", "night.xlsx"])
def test_a_night(daemon, name):
    streams, session = contents(daemon, imported(daemon, (CASES / name).read_bytes()))
    vitals = streams["vitals"]
    assert session["start"] == NIGHT and list(vitals["t"]) == list(range(120))
    assert (vitals["spo2_pct"][0], vitals["pulse_bpm"][0]) == (96, 61)


# EDF


def sleep_study(**options):
    saturation = [90] * 20 + [0] * 5 + [95] * 15
    signals = [
        ("EEG Fpz-Cz", options.pop("unit", "uV"), -200, 200, np.tile([-50, 50], 4000)),
        ("SaO2 finger", "%", 0, 100, saturation),
        ("Pleth", "", -1, 2, pulse_wave(np.arange(40 * 64) / 64, 72)),
    ]
    return edf(signals, 40, **options)


def test_each_rate_is_a_stream_labels_are_meanings_and_annotations_are_markers(daemon):
    notes = {3: "+3\x14\x14\0+12.5\x1510\x14Apnoea\x14\0+3.25\x14Licht aus \u00e4\x14\0"}
    streams, session = contents(daemon, imported(daemon, sleep_study(variant="EDF+C", annotations=notes)))
    assert session["start"] == NIGHT
    assert markers_of(session) == [(3.25, "Licht aus \u00e4"), (12.5, "Apnoea")]
    np.testing.assert_array_equal(streams["vitals"]["spo2_pct"], [90] * 20 + [np.nan] * 5 + [95] * 15)
    assert np.median(streams["beats"]["interval_s"][1:]) == approx(60 / 72, abs=0.02)
    assert streams["table"]["t"][-1] == approx(40 - 1 / 200)
    assert streams["table"]["eeg_fpz_cz_uv"][:2] == approx([-50, 50], abs=0.01)


@pytest.mark.parametrize(
    "quirk",
    [
        {"unit": "\u00b5V"},
        {"count": -1},
        {"time": "23:58:00"},
        {"variant": "EDF+D"},
        {"variant": "EDF+C", "patient": "M\u00fcller", "recording": "bed 2"},
    ],
    ids=str,
)
def test_a_header_as_programs_really_write_it_reads_like_a_clean_one(daemon, quirk):
    clean, _ = contents(daemon, imported(daemon, sleep_study()))
    streams, session = contents(daemon, imported(daemon, sleep_study(**quirk)))
    np.testing.assert_equal(streams, clean)
    assert session["start"] == NIGHT


def test_an_edf_that_is_cut_or_runs_backwards_is_named_and_stores_nothing(daemon):
    whole = sleep_study()
    assert "holds 39 of the 40 records" in refusal(daemon, whole[:-1])
    assert "cut off within its header" in refusal(daemon, whole[:600])
    breaks = {n: f"+{n - 5}\x14\x14\0" for n in range(20, 40)}
    assert "record 21 has no time" in refusal(daemon, sleep_study(variant="EDF+D", annotations=breaks))
    assert daemon.call("session.list")["sessions"] == []


def test_the_breaks_of_a_discontinuous_edf_are_gaps(daemon):
    times = {n: f"+{n + (2.25 if n < 20 else 62.75)}\x14\x14\0" for n in range(40)}
    times[30] += "+100\x14awake\x14\0"
    clean, _ = contents(daemon, imported(daemon, sleep_study()))
    streams, session = contents(daemon, imported(daemon, sleep_study(variant="EDF+D", annotations=times)))
    assert session["start"] == NIGHT + 2.25 and markers_of(session) == [(97.75, "awake")]
    assert [(gap["from"], gap["to"]) for gap in session["gaps"]] == [(NIGHT + 22.25, NIGHT + 82.75)]
    for name in "pleth", "vitals", "table":
        t = clean[name]["t"]
        assert streams[name]["t"] == approx(np.where(t < 20, t, t + 60.5), abs=1e-5)
    np.testing.assert_array_equal(streams["pleth"]["pleth"], clean["pleth"]["pleth"])


def steady(label, unit, value, rate_hz=1):
    return label, unit, 0, 250, [value] * (20 * rate_hz)


def test_the_labels_of_sleep_recorders_are_understood(daemon):
    signals = [
        steady("Pulse transit", "ms", 200, 2),
        steady("Pulse.4Hz", "bpm", 58, 4),
        steady("SpO2 status", "", 3),
        steady("SpO2.1s", "%", 94),
        ("Flow", "", 0, 255, 128 + 60 * np.sin(np.arange(20 * 32) / 20)),
    ]
    streams, _ = contents(daemon, imported(daemon, edf(signals, 20)))
    assert set(streams["vitals"]["spo2_pct"]) == {94} and set(streams["vitals_2"]["pulse_bpm"]) == {58}
    assert set(streams) == {"vitals", "vitals_2", "table", "table_2"}


def test_an_input_without_a_range_is_left_out_but_a_saturation_without_one_is_damage(daemon):
    def without_range(label):
        content = edf([steady("Pulse", "bpm", 58), (label, "", 0, 77, [1] * 20)], 20)
        return content.replace(b"77      ", b"0       ", 1)

    answer = imported(daemon, without_range("DC3"))
    assert [stream["channels"] for stream in answer["streams"]] == [["pulse_bpm"]]
    assert "'DC3' has no range" in answer["notes"][0]
    assert "no range" in refusal(daemon, without_range("SpO2"))


def test_more_signals_of_one_rate_than_a_stream_takes_become_two_streams(daemon):
    answer = imported(daemon, edf([steady(f"EEG {n}", "uV", n) for n in range(70)], 20))
    assert sorted(len(stream["channels"]) for stream in answer["streams"]) == [6, 64]


@pytest.mark.parametrize("step_s", [1, 20])
def test_padding_beside_a_gap_of_our_own_edf_does_not_become_a_value(daemon, step_s):
    t = np.r_[0:70, 90:160] * step_s
    first = imported(daemon, table_of({"time_s": t, "cuff_mmhg": 100 + t % 7}), start=START + 0.3)
    streams, session = contents(daemon, imported(daemon, exported(daemon, first["id"], format="edf")))
    assert min(streams["table"]["cuff_mmhg"]) > 99 and len(session["gaps"]) == 1


@pytest.mark.parametrize("name", ["pyedflib.bdf", "pyedflib_subsecond.edf"])
def test_real_edf_and_bdf_agree_with_mne(daemon, name):
    path = recording(f"instruments/{name}")
    streams, session = contents(daemon, imported(daemon, path.read_bytes()))
    read = mne.io.read_raw_bdf if name.endswith("bdf") else mne.io.read_raw_edf
    labels = read(path, verbose="error").ch_names
    assert len(streams) == len(labels)
    for label, columns in zip(labels, streams.values()):
        # MNE brings all signals to one rate, unless the others are left out.
        theirs = read(path, exclude=[other for other in labels if other != label], verbose="error")
        t, values = columns.values()
        np.testing.assert_allclose(t, theirs.times, atol=2e-6)
        np.testing.assert_allclose(values, theirs.get_data()[0] * 1e6, rtol=1e-6, atol=1e-3)
    assert [marker["text"] for marker in session["markers"]] == list(theirs.annotations.description)


def test_our_own_edf_comes_back_with_its_names_holes_and_markers(daemon):
    t = np.arange(40 * 50) / 50
    cuff = np.where((t >= 5) & (t < 6), np.nan, 100 + t)
    kept = (t < 20) | (t >= 25)
    columns = {"time_s": t, "pleth": 2 + pulse_wave(t, 72), "cuff_mmhg": cuff, "tiny_v": 1e-5 * np.sin(t)}
    first = imported(daemon, table_of({name: values[kept] for name, values in columns.items()}), start=START)
    daemon.call(
        "marker.add", id=first["id"], t=START + 7.5, text="a remark that is longer than forty bytes, by far"
    )
    before, session = contents(daemon, first)

    after, again = contents(daemon, imported(daemon, exported(daemon, first["id"], format="edf")))
    assert again["start"] == START and markers_of(again) == markers_of(session)
    assert [(gap["from"], gap["to"]) for gap in again["gaps"]] == [approx((START + 20, START + 25), abs=1e-3)]
    assert again["streams"][0]["channels"] == session["streams"][0]["channels"]
    assert set(after) == set(before)
    for name, values in before["pleth"].items():
        np.testing.assert_allclose(after["pleth"][name], values, atol=1e-4 * np.nanmax(abs(values)))
    assert np.nanmedian(after["vitals"]["pulse_bpm"]) == approx(
        np.nanmedian(before["vitals"]["pulse_bpm"]), abs=0.01
    )


def test_an_export_has_standard_labels_or_on_request_the_channels_names(daemon):
    session = imported(daemon, (CASES / "night.edf").read_bytes())["id"]
    for options, labels in ({}, [b"SaO2", b"Pulse"]), (
        {"channel_labels": "true"},
        [b"spo2_pct", b"pulse_bpm"],
    ):
        body = exported(daemon, session, format="edf", **options)
        assert body[256:288].split() == labels and b"file/vitals/spo2_pct" in body[:1024]


# SNIRF


def snirf(change=lambda nirs: None):
    with h5py.File(buffer := io.BytesIO((CASES / "light.snirf").read_bytes()), "r+") as file:
        change(file["nirs"])
    return buffer.getvalue()


def replace(group, name, value):
    if name in group:
        del group[name]
    group[name] = value


def test_a_snirf_file_gives_light_and_haemoglobin_and_comes_back_from_our_export(daemon):
    first = imported(daemon, snirf())
    daemon.call(
        "marker.add", id=first["id"], t=daemon.call("session.get", id=first["id"])["start"] + 20, text="task"
    )
    streams, session = contents(daemon, first)
    assert session["start"] == approx(
        datetime.datetime.fromisoformat("2025-07-14T21:58:00.350+00:00").timestamp(), abs=1e-6
    )
    light = streams["intensity"]
    assert light["t"] == approx(np.arange(600) / 10, abs=1e-6)
    assert (light["intensity_760nm"][0], light["intensity_850nm"][0]) == (1000, 1200)
    assert "haemoglobin" in streams and "a pathlength factor of 3.5" in first["notes"][-1]

    after, again = contents(daemon, imported(daemon, exported(daemon, first["id"], format="snirf")))
    np.testing.assert_equal(after, streams)
    assert (again["start"], markers_of(again)) == (session["start"], [(20, "task")])


def test_snirf_as_other_programs_write_it_reads_alike(daemon):
    def as_matlab(nirs):
        for name, value in list(nirs["metaDataTags"].items()):
            replace(nirs["metaDataTags"], name, np.array([value[()]], "S40"))
        for name in "sourceIndex", "detectorIndex", "wavelengthIndex", "dataType":
            for number in 1, 2:
                group = nirs[f"data1/measurementList{number}"]
                replace(group, name, np.array([[float(group[name][()])]]))
        replace(nirs, "data1/time", nirs["data1/time"][()].reshape(1, -1))
        replace(nirs, "probe/wavelengths", [[760.0, 850.0]])

    def in_milliseconds_with_lists(nirs):
        replace(nirs, "metaDataTags/TimeUnit", "ms")
        replace(nirs, "data1/time", [0.0, 100.0])
        for name in "sourceIndex", "detectorIndex", "wavelengthIndex", "dataType":
            nirs[f"data1/measurementLists/{name}"] = [
                nirs[f"data1/measurementList{n}/{name}"][()] for n in (1, 2)
            ]
        del nirs["data1/measurementList1"], nirs["data1/measurementList2"]

    clean, _ = contents(daemon, imported(daemon, snirf()))
    for change in as_matlab, in_milliseconds_with_lists:
        np.testing.assert_equal(contents(daemon, imported(daemon, snirf(change)))[0], clean)


def test_two_of_three_wavelengths_give_haemoglobin_and_the_advice_chooses_others(daemon):
    def three(nirs):
        light = nirs["data1/dataTimeSeries"][()]
        replace(nirs, "data1/dataTimeSeries", np.c_[light, 900 + np.arange(600)])
        replace(nirs, "probe/wavelengths", [760.0, 850.0, 690.0])
        nirs.copy("data1/measurementList2", "data1/measurementList3")
        replace(nirs, "data1/measurementList3/wavelengthIndex", 3)

    clean, _ = contents(daemon, imported(daemon, snirf()))
    answer = imported(daemon, snirf(three))
    streams, _ = contents(daemon, answer)
    assert "from 760 and 850 nm" in answer["notes"][0] and streams["intensity"]["intensity_690nm"][0] == 900
    np.testing.assert_equal(streams["haemoglobin"], clean["haemoglobin"])

    other, _ = contents(daemon, imported(daemon, snirf(three), kind="nirs", column="690nm,850nm"))
    assert other["haemoglobin"]["hhb_um"][-1] < clean["haemoglobin"]["hhb_um"][-1] - 1


def test_auxiliary_channels_keep_all_axes_and_cost_the_light_nothing(daemon):
    def with_sensors(nirs):
        t = np.arange(3000) / 50
        for group, name, times, values in [
            ("aux1", "PPG", t, pulse_wave(t, 72)),
            ("aux2", "gyro", np.r_[t[:2000], t[1999:-1]], np.tile([1.0, 2, 3], (3000, 1))),
        ]:
            for key, value in ("name", name), ("time", times), ("dataTimeSeries", values):
                nirs[f"{group}/{key}"] = value

    clean, _ = contents(daemon, imported(daemon, snirf()))
    streams, _ = contents(daemon, imported(daemon, snirf(with_sensors)))
    np.testing.assert_equal(streams["haemoglobin"], clean["haemoglobin"])
    assert list(streams["aux2"]["gyro_3"]) == [3] * 2999


@pytest.mark.parametrize("onset", [7, 7000])
def test_a_stimulus_in_a_file_of_milliseconds_and_an_offset_of_the_data(daemon, onset):
    def change(nirs):
        replace(nirs, "metaDataTags/TimeUnit", "ms")
        replace(nirs, "data1/time", [0.0, 100.0])
        replace(nirs, "data1/dataOffset", [50.0, 0.0])
        replace(nirs, "stim1/name", "tap")
        replace(nirs, "stim1/data", [[onset, 0.0, 1.0]])

    streams, session = contents(daemon, imported(daemon, snirf(change)))
    assert markers_of(session) == [(7, "tap")] and streams["intensity"]["intensity_760nm"][0] == 1050


def test_snirf_with_concentrations_is_not_taken_for_light(daemon):
    def processed(nirs):
        replace(nirs, "data1/dataTimeSeries", np.tile([1.5e-6, -0.5e-6], (600, 1)))
        for number, label in (1, "HbO"), (2, "HbR"):
            for name, value in ("dataType", 99999), ("dataTypeLabel", label), ("dataUnit", "mol/L"):
                replace(nirs[f"data1/measurementList{number}"], name, value)

    streams, _ = contents(daemon, imported(daemon, snirf(processed)))
    assert list(streams) == ["haemoglobin"]
    assert (streams["haemoglobin"]["o2hb_um"][0], streams["haemoglobin"]["hhb_um"][0]) == approx((1.5, -0.5))


def test_damage_that_crashes_the_hdf5_library_is_named_as_damage(daemon):
    damaged = bytearray((CASES / "light.snirf").read_bytes())
    damaged[2278], damaged[10305], damaged[30965] = 123, 56, 48
    assert "damaged" in refusal(daemon, bytes(damaged))
    assert daemon.call("session.list")["sessions"] == []


def test_a_snirf_file_whose_units_cannot_be_read_is_not_given_the_usual_ones(daemon):
    heap_of_strings = b"GCOL"
    damaged = (CASES / "light.snirf").read_bytes().replace(heap_of_strings, b"????")
    assert "damaged" in refusal(daemon, damaged)


def test_a_snirf_file_cannot_have_another_file_read(daemon, tmp_path):
    other = tmp_path / "other.snirf"
    other.write_bytes(snirf())

    def linked(nirs):
        replace(nirs, "data1/dataTimeSeries", h5py.ExternalLink(other, "/nirs/data1/dataTimeSeries"))

    def stored_outside(nirs):
        del nirs["data1/dataTimeSeries"]
        nirs["data1"].create_dataset("dataTimeSeries", (600, 2), "u1", external=[(str(other), 0, 1200)])

    for change in linked, stored_outside:
        assert "no samples that can be read" in refusal(daemon, snirf(change))


@pytest.mark.parametrize("name", ["instruments/Simple_Probe.snirf", "nirs/neuro_run01.snirf"])
def test_real_snirf_agrees_with_mne_for_the_chosen_pair(daemon, name):
    path = recording(name)
    theirs = mne.io.read_raw_snirf(path, verbose="error")
    for pair, options in ("S1_D1", {}), ("S1_D2", {"source": 1, "detector": 2}):
        answer = imported(daemon, path.read_bytes(), **options)
        assert any("only S1-D1 was read" in note for note in answer["notes"]) == (not options)
        streams, session = contents(daemon, answer)
        for nm in 690, 830:
            expected = theirs.get_data([f"{pair} {nm}"])[0]
            np.testing.assert_allclose(streams["intensity"][f"intensity_{nm}nm"], expected, rtol=1e-6)
        assert [marker["text"] for marker in session["markers"]] == list(theirs.annotations.description)
    assert "only S1-D1, S1-D2" in refusal(daemon, path.read_bytes(), source=9)


# Workbooks


def workbook(sheets, **properties):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, value in properties.items():
        setattr(book, name, value)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def night_rows(saturation):
    start = datetime.datetime(2025, 3, 14, 23, 58)
    remarks = {10: 'said "ouch",\ttwice'}
    rows = [
        [start + datetime.timedelta(seconds=n / 2), saturation, 61.125, remarks.get(n)] for n in range(600)
    ]
    return [["Ward 3"], [], ["Time", "SpO2", "Pulse", "Comment"], *rows]


@pytest.mark.parametrize("epoch", [datetime.datetime(1899, 12, 30), datetime.datetime(1904, 1, 1)], ids=str)
def test_the_sheet_with_the_samples_is_found_and_another_can_be_chosen(daemon, epoch):
    book = workbook({"Cover": [["Study 7"]], "Left": night_rows(96), "Right": night_rows(91)}, epoch=epoch)
    for options, saturation in ({}, 96), ({"sheet": "right"}, 91), ({"sheet": 3}, 91):
        answer = imported(daemon, book, **options)
        assert any("only 'Left' was read" in note for note in answer["notes"]) == (not options)
        streams, session = contents(daemon, answer)
        assert session["start"] == NIGHT and list(streams["vitals"]["t"]) == [n / 2 for n in range(600)]
        assert set(streams["vitals"]["spo2_pct"]) == {saturation} and set(streams["vitals"]["pulse_bpm"]) == {
            61.125
        }
        assert markers_of(session) == [(5, 'said "ouch", twice')]
    assert "only Cover, Left, Right" in refusal(daemon, book, sheet="Middle")


def test_a_lesser_sheet_that_is_no_recording_is_passed_over(daemon):
    details = [[f"field {n}", "text"] for n in range(200)]
    answer = imported(daemon, workbook({"Details": details, "Night": night_rows(96)}))
    assert answer["notes"] == [
        "of the workbook's sheets (Details, Night), only 'Night' was read; --sheet chooses another"
    ]


@pytest.mark.parametrize("names", [["Force"], ["Force", "Angle"]])
def test_empty_rows_of_a_sheet_without_times_keep_their_places(daemon, names):
    rows = [[] if 50 <= n < 60 else [n % 7] * len(names) for n in range(100)]
    streams, _ = contents(daemon, imported(daemon, workbook({"Rig": [names, *rows]}), rate=10))
    np.testing.assert_array_equal(streams["table"]["force"], [row[0] if row else np.nan for row in rows])


def test_a_date_at_midnight_beside_the_time_is_only_a_date(daemon):
    moments = [datetime.datetime(2025, 3, 14, 23, 58) + datetime.timedelta(seconds=n) for n in range(200)]
    rows = [[moment.replace(hour=0, minute=0, second=0), moment.time(), 96] for moment in moments]
    book = workbook({"Night": [["Date", "Time", "SpO2"], *rows]})
    streams, session = contents(daemon, imported(daemon, book))
    assert session["start"] == NIGHT and list(streams["vitals"]["t"]) == list(range(200))


@pytest.mark.parametrize(
    "name, first_row, columns", [("artinis_intervals", 39, (1, 2)), ("moxy_ramp", 7, (2, 3))]
)
def test_real_workbooks_agree_with_openpyxl(daemon, name, first_row, columns):
    path = recording(f"instruments/{name}.xlsx")
    streams, _ = contents(daemon, imported(daemon, path.read_bytes()))
    sheet = openpyxl.load_workbook(path, read_only=True).active
    rows = [row for row in sheet.iter_rows(first_row, values_only=True) if any(row)]
    [(_, *ours)] = [columns.values() for columns in streams.values()]
    for values, column in zip(ours, columns):
        np.testing.assert_allclose(values, np.array([row[column] for row in rows], float), rtol=1e-6)


def rezipped(content, changes):
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(buffer := io.BytesIO(), "w", 8) as new:
        for name, part in {**{name: old.read(name) for name in old.namelist()}, **changes}.items():
            new.writestr(name, part)
    return buffer.getvalue()


def test_a_workbook_that_unpacks_without_end_is_refused(daemon):
    book = workbook({"Night": night_rows(96)})
    sheet = "xl/worksheets/sheet1.xml"
    assert "more than 16 MiB" in refusal(daemon, rezipped(book, {"xl/styles.xml": " " * (17 << 20)}))
    for part in '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "<a>" * 100, '<a b="' + "c" * (2 << 20) + '"/>':
        assert "damaged" in refusal(daemon, rezipped(book, {sheet: part}))


# All formats


def test_a_format_that_is_not_read_is_named(daemon):
    empty_archive = b"PK\5\6" + bytes(18)
    for content, words in [
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600), "(.xls)"),
        (b"%PDF-1.7\n1 0 obj\n", "PDF"),
        (b"MATLAB 5.0 MAT-file" + bytes(200), "MATLAB"),
        (rezipped(empty_archive, {"content.xml": "<a/>"}), ".ods"),
        (rezipped(empty_archive, {"BVP.csv": "1\n2\n"}), "zip archive"),
        (snirf(lambda nirs: nirs.file.move("nirs", "other")), "HDF5 file, but not SNIRF"),
    ]:
        assert words in refusal(daemon, content)


@pytest.mark.parametrize("name", ["night.edf", "night.xlsx", "light.snirf"])
def test_a_cut_file_is_refused_and_a_damaged_one_does_no_harm(daemon, name):
    whole, chance = (CASES / name).read_bytes(), random.Random(16)
    for _ in range(8):
        assert "cut off" in refusal(daemon, whole[: chance.randrange(16, len(whole))])
    assert daemon.call("session.list")["sessions"] == []

    stored = 0
    for _ in range(20):
        damaged = bytearray(whole)
        for _ in range(5):
            damaged[chance.randrange(len(whole))] = chance.randrange(256)
        status, answer = try_import(daemon, bytes(damaged))
        assert status in (200, 413, 422), answer
        stored += status == 200
    assert len(daemon.call("session.list")["sessions"]) == stored


def test_analyze_reads_these_formats_too():
    for name in "night.edf", "night.xlsx":
        done = subprocess.run(
            [BUILD / "perfusionctl", "analyze", CASES / name, "--kind", "spo2", "--json"],
            capture_output=True,
            check=True,
        )
        assert json.loads(done.stdout)["summary"]["mean_pct"] == 95.05
