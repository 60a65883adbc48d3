"""Each refusal of a file that gives advice, with that advice followed.

The advice to choose a sheet or a source and detector is followed in test_import_formats.py, and that for a
lone Unix time in test_table_meanings.py.
"""

import csv
import datetime
import gzip
import io
import re
import zipfile

import numpy as np
import openpyxl
import pytest
from files import (
    CARD_END,
    START,
    card_cycle,
    exported,
    hyperaemia_table,
    imported,
    pulse_wave,
    table_of,
    try_export,
    try_import,
)
from imports import BOOT, INSTRUMENTS, NIGHT, Imported, lines, refusal
from pulse_scoring import analyze, run_analyze
from pytest import approx

TENTHS = np.arange(200) / 10


def with_row(row, text):
    rows = [f"{i / 10:g},{i}" for i in range(200)]
    rows[row] = text
    return "time_s,x\n" + lines(rows)


def dated(*stamps):
    return "time,x\n" + lines(f"{stamp},{row}" for row, stamp in enumerate(stamps, 1))


# The file, the options that it is refused with, those that the refusal asks for, and the times and values.
OPTIONS = {
    "a stray time": (with_row(150, "14.7,150"), {}, {"rate": 10}, TENTHS, range(200)),
    "a stray time ahead": (with_row(150, "19,150"), {}, {"rate": 10}, TENTHS, range(200)),
    "a word for a time": (
        with_row(150, "soon,150"),
        {},
        {"bad_cells": "empty"},
        np.delete(TENTHS, 150),
        np.delete(range(200), 150),
    ),
    "a word for a value": (
        with_row(150, "15,oops"),
        {},
        {"bad_cells": "empty"},
        TENTHS,
        [*range(150), None, *range(151, 200)],
    ),
    "a word for a row": ("x\n1\noops\n3\n", {"rate": 2}, {"bad_cells": "empty"}, [0, 0.5, 1], [1, None, 3]),
    "another unit": ("t,x\n0,1 V\n1,2 Hz\n2,3 V\n", {}, {"bad_cells": "empty"}, [0, 1, 2], [1, None, 3]),
    "words for times": ("n,x\na,1\nb,2\n", {"time_column": "n"}, {"rate": 2}, [0, 0.5], [1, 2]),
    "no time": ("Device: 7\nx\n1\n2\n", {}, {"rate": 2}, [0, 0.5], [1, 2]),
    "an unknown name": ("x,when_s\n5,0\n3,20\n", {}, {"time_column": "when_s"}, [0, 20], [5, 3]),
    "no unit": (dated(0, 8, 16, 800), {}, {"time_unit": "ms"}, [0, 0.008, 0.016, 0.8], [1, 2, 3, 4]),
    "a count": ("time,x,ppg\n0,1,0\n1,2,0\n2,3,0\n", {}, {"rate": 50}, [0, 0.02, 0.04], [1, 2, 3]),
    "two fields": (dated("10:01", "10:02"), {}, {"time_unit": "min"}, [0, 60], [1, 2]),
    "one time": (dated("10:00:00", "10:00:00"), {}, {"rate": 4}, [0, 0.25], [1, 2]),
    "a century": (dated(0, 4e9), {"time_unit": "s"}, {"time_unit": "ns"}, [0, 4], [1, 2]),
    "ticks": (
        lines(f"[{32768 + 1024 * row:08}] <inf> main: x={row}" for row in (0, 1, 2, 3, 9)),
        {},
        {"time_unit": "32768Hz"},
        np.array([0, 1, 2, 3, 9]) / 32,
        [0, 1, 2, 3, 9],
    ),
    "a decimal mark": ("time_s;x\n0;1.234\n1;2.500\n", {}, {"decimal": "comma"}, [0, 1], [1234, 2500]),
    "an open date": (dated("1/2/24 10:00:00", "1/2/24 10:00:01"), {}, {"date_order": "dmy"}, [0, 1], [1, 2]),
    "an open step": (
        dated("1/2/24 10:00:00", "1/4/24 10:00:00"),
        {},
        {"date_order": "mdy"},
        [0, 2 * 86400],
        [1, 2],
    ),
    "an impossible date": (
        dated("1/13/24 10:00:00", "1/13/24 10:00:01"),
        {"date_order": "dmy"},
        {"date_order": "mdy"},
        [0, 1],
        [1, 2],
    ),
    "a month at midnight": (
        dated("1/2/24 23:59:59", "1/3/24 00:00:00"),
        {"date_order": "dmy"},
        {"date_order": "mdy"},
        [0, 1],
        [1, 2],
    ),
    "before 1970": (
        dated("1969-01-01 10:00:00", "1969-01-01 10:00:01"),
        {},
        {"start": START},
        [0, 1],
        [1, 2],
    ),
    "an encoding": (
        "time_s,x,é\n0,1,\n1,2,\n".encode("cp1252"),
        {"encoding": "ascii"},
        {"encoding": "cp1252"},
        [0, 1],
        [1, 2],
    ),
    "a wrong separator": (
        "time_s;x\n0;1\n1;2\n",
        {"separator": "bar"},
        {"separator": "semicolon"},
        [0, 1],
        [1, 2],
    ),
    "too many cells": (
        "time_s;x;a,b\n0;1,5;7,5\n1;2,5;7,5\n",
        {"separator": "comma", "header_line": 1},
        {"separator": "semicolon"},
        [0, 1],
        [1.5, 2.5],
    ),
    "too many columns": (
        table_of({"time_s": [0, 1], "x": [1, 2], **{f"y{n}": [0, 0] for n in range(70)}}),
        {},
        {"only": "x"},
        [0, 1],
        [1, 2],
    ),
    "too many markers": (
        "time_s,x,marker\n" + lines(f"{row},{row},m{row}" for row in range(10001)),
        {},
        {"only": "x"},
        range(10001),
        range(10001),
    ),
}


@pytest.mark.parametrize("name", OPTIONS)
def test_the_advised_option_gives_the_right_rows(daemon, name):
    table, given, advised, t, x = OPTIONS[name]
    statuses = [413] if name in ("too many columns", "too many markers") else [400, 422]
    message = refusal(daemon, table, statuses, **given)
    ((key, value),) = advised.items()
    flag = "--" + key.replace("_", "-")
    assert flag in message
    named = re.search(r"with --rate ([\d.]+)|use --date-order (\w+)", message)
    assert not named or str(value) in named.groups()

    session = Imported(daemon, table, **given | advised)
    (channel,) = [name for name in session.units if re.fullmatch("x(_v)?", name)]
    assert session.t == approx(t) and session[channel] == list(x)


TWO_WAVES = "time_s,a,b,c\n0,1,2,3\n0.02,4,5,6\n"


@pytest.mark.parametrize(
    "table, given, advice, advised, channel, values",
    [
        (TWO_WAVES, {"column": "b"}, "needs --kind", {"kind": "ppg"}, "pleth", [2, 5]),
        (TWO_WAVES, {"kind": "ppg"}, "name it with --column", {"column": "b"}, "pleth", [2, 5]),
        (TWO_WAVES, {"kind": "red-ir"}, "name them with --column", {"column": "c,a"}, "c", [3, 6]),
        (TWO_WAVES, {"kind": "ppg", "column": "a,b"}, "--column", {"column": "a"}, "pleth", [1, 4]),
        ("t,a,a\n0,1,2\n0.5,3,4\n", {"only": "a"}, "give the number", {"only": 3}, "a", [2, 4]),
        ("t,ppg\n0,1\n0.02,2\n", {"stream": "beats"}, "another name", {"stream": "finger"}, "pleth", [1, 2]),
        ("t,850nm,850nm\n0,1,2\n0.5,3,4\n", {}, "--wavelengths", {"wavelengths": "760,850"}, 0, [1, 3]),
        ("t,850nm,850nm\n0,1,2\n0.5,3,4\n", {}, "--kind plain", {"kind": "plain"}, 1, [2, 4]),
        ("t blood flow\n0 1\n0.5 2\n", {}, "--header-line none", {"header_line": "none"}, 0, [1, 2]),
    ],
)
def test_the_advised_choice_gives_the_right_channel(daemon, table, given, advice, advised, channel, values):
    assert advice in refusal(daemon, table, **given)
    session = Imported(daemon, table, **given | advised)
    assert session[channel if isinstance(channel, str) else list(session.units)[channel]] == values


def test_an_sd_card_file_is_read_without_a_kind(daemon):
    card = card_cycle(1, 2) * 50 + CARD_END
    assert "leave out --kind" in refusal(daemon, card, kind="ppg")
    assert imported(daemon, card)["streams"][0]["samples"] == 50


@pytest.mark.parametrize(
    "table, advice, wrong, right",
    [
        ("t blood flow\n0 1.5\n0.5 2.5\n", "quote the names", "blood flow", '"blood flow"'),
        ("t,x\n0,1.5\n0.5,2,5\n", "quote text and decimal commas", "2,5", '"2.5"'),
        ('t,x\n0,1.5\n0.5,"2.5\n', "close or remove it", '"', ""),
        (">x:0:1.5;500:2.5\n>x:1000:3\n", "a line of its own", ";", "\n>x:"),
    ],
)
def test_the_advised_correction_gives_the_right_rows(daemon, table, advice, wrong, right):
    assert advice in refusal(daemon, table)
    session = Imported(daemon, table.replace(wrong, right))
    (channel,) = session.units
    assert (list(session.t[:2]), session[channel][:2]) == ([0, 0.5], [1.5, 2.5])


def test_a_start_and_a_rate_behind_an_index_are_no_samples(daemon):
    rows = [f"{row},{value}" for row, value in enumerate([1741943730, 64, 5, 7, 6])]
    assert "remove it, and a rate" in refusal(daemon, lines(["n,x", *rows]), rate=64)
    assert Imported(daemon, lines(["n,x", *rows[2:]]), rate=64)["x"] == [5, 7, 6]


def read_in_parts(daemon, rows, header=(), **params):
    """Splits the file wherever a refusal says so, and returns the session of each part."""
    if try_import(daemon, lines([*header, *rows]), **params)[0] == 200:
        return [Imported(daemon, lines([*header, *rows]), **params)]
    message = refusal(daemon, lines([*header, *rows]), **params)
    assert "--" not in message and re.search("split the file there|separate files|file of its own", message)
    at = int(re.match(r"line (\d+)", message)[1]) - 1 - len(header)
    return read_in_parts(daemon, rows[:at], header, **params) + read_in_parts(
        daemon, rows[at:], header, **params
    )


LOGS = {
    "a logger": ((), "I ({ms}) main: x={x}", {}),
    "Zephyr": ((), "[00:00:{s:06.3f},000] <inf> main: x={x}", {}),
    "a label": ((), "ms={ms} x={x}", {}),
    "a header": (["t,x"], "{ms},{x}", {"time_unit": "ms"}),
    "no names": ((), "{ms},{x}", {"time_unit": "ms"}),
}


@pytest.mark.parametrize("header, layout, params", LOGS.values(), ids=LOGS)
@pytest.mark.parametrize("runs", [(3, 200), (4, 200), (200, 3), (3, 4, 3, 200), (60, 90, 60)], ids=str)
def test_no_advice_joins_the_runs_of_a_board_that_restarts(daemon, header, layout, params, runs):
    counts = [count for run in runs for count in range(run)]
    rows = [layout.format(ms=1000 + 40 * n, s=1 + n / 25, x=500 + n * 7 % 5) for n in counts]
    parts = read_in_parts(daemon, rows, header, **params)
    assert [list(part.t) for part in parts] == [approx(np.arange(run) / 25) for run in runs]


@pytest.mark.parametrize(
    "times",
    [
        [0, 1, *range(100)],
        [100, *range(50)],
        [*range(100), 98],
        [*range(50), *range(500, 550), 548, *range(551, 600)],
        [*range(100), 98, *range(101, 150), *range(500, 550)],
        [*range(100), 98, *range(101, 150), *range(151, 200)],
        [*range(100), 101, 100, *range(102, 150)],
        [*range(60000, 64500, 40), *range(500, 2000, 40)],
    ],
)
def test_counting_rows_is_not_advised_where_a_row_would_get_another_time(daemon, times):
    message = refusal(daemon, table_of({"time_ms": times, "x": times}))
    assert "--rate" not in message and "split the file there" in message


@pytest.mark.parametrize("layout", ["x={}", "{}"])
@pytest.mark.parametrize(
    "boot", [BOOT[:2], ["*** Booting Zephyr OS build v3.5.0 ***"]], ids=["ESP32", "Zephyr"]
)
def test_rows_are_not_counted_across_a_restart(daemon, layout, boot):
    rows = [layout.format(500 + row % 5) for row in range(50)]
    message = refusal(daemon, lines(rows + boot + rows), rate=25, bad_cells="empty")
    assert "the board starts again here" in message and "--" not in message
    line = int(re.match(r"line (\d+)", message)[1])
    assert 50 < line <= 50 + len(boot)


def test_a_serial_monitors_clock_shows_how_long_a_restart_took(daemon):
    def stamped(first_s, texts):
        return [f"10:15:{first_s + row / 25:06.3f} -> {text}" for row, text in enumerate(texts)]

    session = Imported(daemon, lines(stamped(10, ["x=1"] * 100 + BOOT) + stamped(20, ["x=2"] * 100)))
    assert (len(session.t), session.t[100], len(session.gaps)) == (200, approx(10), 1)


def block(name, values):
    return [
        "Interval=\t0.5 s",
        f"ChannelTitle=\t{name}",
        *(f"{row / 2}\t{x}" for row, x in enumerate(values)),
    ]


def health(kind, values):
    return [f"HKQuantityTypeIdentifier{kind},2025-03-14 10:15:3{x} +0100,{x}" for x in values]


@pytest.mark.parametrize(
    "header, first, second",
    [
        ([], ["time_s,p (V)", "0,1", "1,2"], ["time_s,p (mmHg)", "2,3", "3,4"]),
        ([], ["time (s),p", "0,1", "1,2"], ["time (ms),p", "2000,3", "3000,4"]),
        ([], ["time_s,p,q", "0,1,0", "1,2,0"], ["time_s,q,p", "2,3,0", "3,4,0"]),
        ([], block("a", [1, 2]), block("b", [3, 4])),
        (["type,startDate,value"], health("StepCount", [1, 2]), health("FlightsClimbed", [3, 4])),
    ],
)
def test_a_file_of_two_kinds_of_rows_is_split_at_the_line_that_is_named(daemon, header, first, second):
    parts = read_in_parts(daemon, first + second, header)
    assert [part[next(iter(part.units))] for part in parts] == [[1, 2], [3, 4]]


@pytest.mark.parametrize("clock", ["", "10:15:"])
def test_the_channels_of_a_table_in_long_form_are_not_mixed(daemon, clock):
    rows = [f"{clock}{t:02},{name},{value}" for t in range(20) for name, value in (("SpO2", 96), ("HR", 61))]
    assert "the rows of each as a file" in refusal(daemon, lines(["time_s,what,x", *rows]))
    assert Imported(daemon, lines(["time_s,what,x", *rows[1::2]]))["x"] == [61] * 20


def test_a_year_that_leads_is_written_in_full(daemon):
    stamps = "25-03-14 23:59:59", "25-03-15 00:00:00"
    assert "four digits" in refusal(daemon, dated(*stamps))
    assert list(Imported(daemon, dated(*("20" + stamp for stamp in stamps))).t) == [0, 1]


@pytest.mark.parametrize("pulse", [61, 110])
@pytest.mark.parametrize(
    "banner, stamp, given",
    [
        (["Oximeter"], "", {"rate": 1}),
        (["Pulse oximeter ready", "Place a finger"], "", {"rate": 1}),
        (["Oximeter"], "10:15:{:02} ", {}),
        ([], "10:15:{:02} ", {}),
        ([], "10:15:{:02}\t", {}),
    ],
)
def test_two_steady_readings_are_not_joined_without_a_word(daemon, banner, stamp, given, pulse):
    pulses = [pulse + row // 20 for row in range(60)]
    log = lines([*banner, *(f"{stamp.format(row)}96,{bpm}" for row, bpm in enumerate(pulses))])
    assert "--separator comma" in str(try_import(daemon, log, **given)[1])

    two = Imported(daemon, log, separator="comma", **given)
    assert list(two.t) == list(range(60)) and [two[name] for name in two.units] == [[96] * 60, pulses]
    one = Imported(daemon, log, decimal="comma", **given)
    assert [one[name] for name in one.units] == [approx([float(f"96.{bpm}") for bpm in pulses])]


def test_numbers_without_a_name_keep_the_decimal_comma_that_was_named(daemon):
    assert Imported(daemon, "96,5\n95,25\n", rate=1, decimal="comma")["column_1"] == [96.5, 95.25]


def test_a_decimal_comma_that_is_certain_gets_no_such_note(daemon):
    assert "comma" not in Imported(daemon, "x\n96,61\n96,05\n", rate=1).notes
    assert "comma" not in Imported(daemon, "x\n96,61\n96,62\n", rate=1, decimal="comma").notes
    assert "comma" not in Imported(daemon, "time\tx\n10:15:30\t96,61\n10:15:31\t96,62\n").notes


# Other formats, damage and size


def assert_is_the_night(session):
    assert session.start == NIGHT and list(session.t) == list(range(120))
    assert (session["spo2_pct"][0], session["pulse_bpm"][0]) == (96, 61)


def zipped(parts):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return buffer.getvalue()


def unzipped(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def saved_as_csv(book, delimiter, decimal_mark, date_format):
    """A spreadsheet writes each cell as it shows it, in the user's conventions."""

    def shown(value):
        if isinstance(value, datetime.datetime):
            return value.strftime(date_format)
        return f"{value:.2f}".replace(".", decimal_mark) if isinstance(value, (int, float)) else value

    rows = openpyxl.load_workbook(io.BytesIO(book), read_only=True).active.iter_rows(values_only=True)
    csv.writer(text := io.StringIO(), delimiter=delimiter).writerows(map(shown, row) for row in rows)
    return text.getvalue().encode("utf-8-sig")


@pytest.mark.parametrize(
    "conventions, advised",
    [
        ((",", ".", "%-m/%-d/%Y %-I:%M:%S %p"), {}),
        ((";", ",", "%d.%m.%Y %H:%M:%S"), {}),
        ((",", ",", "%d/%m/%Y %H:%M:%S"), {}),
        ((",", ".", "%-m/%-d/%Y %-H:%M"), {"rate": 1}),
    ],
    ids=["American", "German", "quoted", "without seconds"],
)
def test_a_workbook_that_is_too_large_is_saved_as_csv(berlin, conventions, advised):
    parts = unzipped((INSTRUMENTS / "night.xlsx").read_bytes())
    book = zipped(parts | {"xl/styles.xml": parts["xl/styles.xml"] + b" " * (17 << 20)})
    assert "save the table as CSV" in refusal(berlin, book, statuses=[413])
    saved = saved_as_csv(zipped(parts), *conventions)
    assert not advised or "--rate" in refusal(berlin, saved)
    assert_is_the_night(Imported(berlin, saved, **advised))


def test_an_array_is_saved_as_csv(daemon):
    array = np.c_[TENTHS, 1000.25 + np.arange(200) % 7]
    np.save(binary := io.BytesIO(), array)
    assert "save it as CSV" in refusal(daemon, binary.getvalue())
    np.savetxt(text := io.StringIO(), array, delimiter=",", header="time_s,x")
    session = Imported(daemon, text.getvalue())
    assert session.t == approx(TENTHS) and session["x"] == list(array[:, 1])


def test_a_packed_file_is_unpacked(berlin):
    whole = (INSTRUMENTS / "night.edf").read_bytes()
    assert "unpack it with gunzip" in refusal(berlin, gzip.compress(whole))
    archive = zipped({"night.edf": whole})
    assert "unpack it, and import the files" in refusal(berlin, archive)
    assert_is_the_night(Imported(berlin, unzipped(archive)["night.edf"]))


@pytest.mark.parametrize("name, rows", [("night.edf", 120), ("night.xlsx", 120), ("light.snirf", 600)])
def test_a_cut_file_is_copied_again(daemon, name, rows):
    whole = (INSTRUMENTS / name).read_bytes()
    for size in 300, len(whole) // 2, len(whole) - 1:
        assert "copy it again" in refusal(daemon, whole[:size], name=name)
    assert len(Imported(daemon, whole, name=name).t) == rows
    assert len(daemon.call("session.list")["sessions"]) == 1


def test_samples_side_by_side_are_saved_as_rows(daemon):
    table = [["time_s", *(np.arange(2000) / 10)], ["x", *(np.arange(2000) % 7)]]
    assert "save each sample as a row" in refusal(daemon, lines(",".join(map(str, row)) for row in table))
    session = Imported(daemon, lines(",".join(map(str, row)) for row in zip(*table)))
    assert session.t == approx(table[0][1:]) and session["x"] == table[1][1:]


def test_a_session_that_is_too_long_for_edf_is_exported_by_range(daemon):
    t = np.r_[0:100, 40 * 86400:40 * 86400 + 100]
    session = imported(daemon, table_of({"time_s": t, "x": t % 7}), start=START)["id"]
    status, _, answer = try_export(daemon, session, format="edf")
    assert status == 413 and b"a range" in answer
    part = Imported(daemon, exported(daemon, session, format="edf", to=START + 100))
    assert part.start == START and part["x"] == list(t[:100] % 7)


# The hints of `perfusionctl analyze`

WAVE_T = np.arange(1500) / 50
WAVE = np.round(pulse_wave(WAVE_T, 72), 4)


def hint(table, *options):
    done = run_analyze("/dev/stdin", *options, table=table)
    assert done.returncode != 0 and not done.stdout
    return done.stderr


def summary(table, *options):
    return analyze("/dev/stdin", *options, table=table)["summary"]


@pytest.mark.parametrize(
    "columns, advised",
    [
        ({"time_s": WAVE_T, "a": WAVE_T % 3, "b": WAVE}, ["--column", "b"]),
        ({"ppg": WAVE}, ["--rate", 50]),
        ({"time_s": np.arange(1500) * 20, "ppg": WAVE}, ["--rate", 50]),
        ({"time_s": np.arange(1500) * 20, "ppg": WAVE}, ["--time-unit", "ms"]),
        ({"time_us": WAVE_T, "ppg": WAVE}, ["--time-unit", "s"]),
    ],
)
def test_the_option_that_analyze_hints_at_gives_the_right_pulse(columns, advised):
    assert advised[0] in hint(table_of(columns), "--kind", "ppg")
    found = summary(table_of(columns), "--kind", "ppg", *advised)
    assert (found["rate_hz"], found["pulse_mean_bpm"]) == approx((50, 72), rel=0.01)


def test_a_wave_that_goes_on_much_later_is_analysed_in_two_parts():
    t = np.r_[WAVE_T, 400 * 86400 + WAVE_T]
    header, *rows = table_of({"time_s": t, "ppg": np.r_[WAVE, WAVE]}).splitlines()
    line = re.search(r"line (\d+) .* split the file", hint(lines([header, *rows]), "--kind", "ppg"))
    at = int(line[1]) - 2
    for part in rows[:at], rows[at:]:
        found = summary(lines([header, *part]), "--kind", "ppg")
        assert (found["duration_s"], found["pulse_mean_bpm"]) == approx((30, 72), rel=0.01)


def test_raw_light_is_named_in_place_of_optical_density():
    light = 1 - TENTHS / 100
    table = table_of({"time_s": TENTHS, "a": np.log10(light), "b": np.log10(light), "c": light, "d": light})
    assert "--column must name raw light" in hint(table, "--kind", "nirs", "--column", "a,b")
    plain = table_of({"time_s": TENTHS, "770nm": light, "850nm": light})
    assert summary(table, "--kind", "nirs", "--column", "c,d") == summary(plain, "--kind", "nirs")


def test_an_occlusion_is_counted_from_the_first_sample():
    header, *rows = hyperaemia_table().splitlines()
    later = lines([header, *(f"{1000 + row / 10},{text.split(',')[1]}" for row, text in enumerate(rows))])
    options = "--kind", "perfusion", "--occlusion"
    assert "count from the first sample" in hint(later, *options, "1060,1180")
    found = summary(later, *options, "60,180")
    assert found == summary(hyperaemia_table(), *options, "60,180")
