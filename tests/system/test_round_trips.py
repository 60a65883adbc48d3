"""Each export that holds samples imports again as it was, within the bounds that docs/export.md states."""

import contextlib
import io
from typing import NamedTuple

import h5py
import mne
import numpy as np
import pytest
from files import START, columns_of, exported, imported, pulse_wave, table_of
from harness import Daemon, Simulator, wait_for
from imports import INSTRUMENTS
from pytest import approx

BOARDS = ["ldf", "nirs", "plethysmograph", "valsalva", "wireless-oximeter", "nonin"]
ANONYMOUS_START_US = 473385600 * 10**6
REGION = "rest, with the hand at the level of the heart"
TEXTS = [
    "left | right || both |",
    "| a|b |c |",
    "=1+1",
    "'=quoted,'-x;''y",
    'say "when", then; stop',
    "0",
    "NaN",
    "...and then",
    "BAD_gap",
    "no data: pleth",
    "exactly thirty-nine bytes stand here :) and the fortieth is a space",
    "Manschette gelöst 🩸 " * 50,
]


def awkward_table():
    """A drifting clock, a gap, more holes than EDF+ annotates one by one, and values that fit it badly."""
    rows = np.r_[0:1500, 1700:3000]
    t = np.round(rows * 0.009983 + 3e-4 * np.sin(rows / 90), 6)
    return {
        "time_s": t,
        "Pleth (V)": 1e-4 * pulse_wave(t, 70),
        "Uptake (mL/100g/min)": np.where(rows == 900, 1e5, np.sin(t)),
        "flag": np.where(rows % 4 == 1, np.nan, rows % 3 == 0),
        "never": np.full(len(t), np.nan),
    }


def record_boards(daemon):
    devices = {board: board + (".1" if board == "wireless-oximeter" else "") for board in BOARDS}
    for device in devices.values():
        wait_for(lambda: any(it["name"] == device for it in daemon.call("device.list")), device)
        daemon.wait_link(device)
    sessions = {
        board: daemon.call("session.start", devices=[device], duration_s=20 if board == "ldf" else 12)["id"]
        for board, device in devices.items()
    }
    daemon.call("device.control", device="ldf", mode="oximetry", action="play")
    for session in sessions.values():
        wait_for(lambda: daemon.call("session.get", id=session)["state"] == "complete", "the session's end")
    return sessions


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """(daemon, {name: session}), each with markers before, between and after its samples."""
    folder = tmp_path_factory.mktemp("round-trips")
    with contextlib.ExitStack() as stack:
        with contextlib.ExitStack() as boards:
            devices = []
            for board in BOARDS:
                simulator = Simulator(folder / board, board, "--speed", 5, *["--warm"] * (board == "ldf"))
                boards.callback(simulator.stop)
                probe = {"wavelength_2_nm": 830, "dpf": 5} if board == "nirs" else {}
                devices.append(simulator.device(board, clock="counter", **probe))
            daemon = Daemon(folder / "daemon", *devices)
            stack.callback(daemon.close)
            sessions = record_boards(daemon)

        sessions["awkward"] = imported(daemon, table_of(awkward_table()), start=START + 0.25)["id"]
        t = np.r_[0:200, 230:400] * 0.1003
        light = {"time_s": t.round(6), "690nm": 2 + np.sin(t), "830nm": 3 + np.cos(t)}
        sessions["light"] = imported(daemon, table_of(light), start=START, zero=3)["id"]

        for session in sessions.values():
            described = daemon.call("session.get", id=session)
            times = [0, 3.003217, 3.003217, 3.004, *np.linspace(4.0001, 9, len(TEXTS) - 5)]
            times = [described["start"] + t for t in times] + [described["end"] - 0.001]
            for t, text in zip(times, TEXTS):
                daemon.call("marker.add", id=session, t=round(t, 6), text=text.strip())
            span = {"from": described["start"] + 4.25, "to": described["start"] + 6.5}
            daemon.call("region.add", id=session, name=REGION, **span)
            daemon.call("artefact.add", id=session, **span | {"from": described["start"] + 6})
        yield daemon, sessions


def microseconds(seconds):
    return np.round(np.array(seconds) * 1e6).astype(np.int64)


class Stream(NamedTuple):
    units: dict
    t_us: np.ndarray
    values: np.ndarray


class Contents:
    def __init__(self, daemon, session, span=None, shift_us=0):
        self.described = daemon.call("session.get", id=session)
        first_us, end_us = microseconds(span) if span else (0, np.inf)
        self.streams = {}
        for stream in self.described["streams"]:
            columns = daemon.read(session, stream["device"], stream["name"])
            units = {it["name"]: it["unit"] for it in stream["channels"]}
            t_us = microseconds(columns["t"])
            kept = (t_us >= first_us) & (t_us < end_us)
            if kept.any():
                values = np.array([columns[name] for name in units], dtype=float)
                self.streams[stream["name"]] = Stream(units, t_us[kept] + shift_us, values[:, kept])
        spans = self.described["regions"] + self.described["artefacts"]
        self.spans_us = microseconds([(it["from"], it["to"]) for it in spans]) + shift_us
        markers = [(microseconds(it["t"]), it["text"]) for it in self.described["markers"]]
        self.markers = [(t_us + shift_us, text) for t_us, text in markers if first_us <= t_us < end_us]


def edf_steps(body):
    """{(stream, channel): the size of a level}, by the header alone."""
    count = int(body[252:256])

    def field(before, width, signal):
        at = 256 + before * count + signal * width
        return body[at:][:width].decode().strip()

    steps = {}
    for signal in range(count):
        remarks = dict(word.split("=") for word in field(136, 80, signal).split() if "=" in word)
        span = float(field(112, 8, signal)) - float(field(104, 8, signal))
        origin = tuple(field(16, 80, signal).split("/")[-2:])
        steps[origin] = span / 65535 * 10.0 ** int(remarks.get("exponent", 0))
    return steps


def assert_same_stream(name, after, before, steps):
    assert after.units == before.units, name
    np.testing.assert_array_equal(after.t_us, before.t_us, name)
    for channel, found, values in zip(before.units, after.values, before.values):
        bound = {"atol": steps[name, channel] / 2, "rtol": 2e-7} if steps else {"rtol": 0}
        np.testing.assert_allclose(found, values, **bound, err_msg=f"{name}/{channel}")


def assert_same_markers(after, before, bound_us, is_anonymous):
    assert len(after) == len(before)
    for (t_us, text), (was_us, was) in zip(sorted(after), sorted(before)):
        assert abs(t_us - was_us) <= bound_us
        assert text.startswith("marker ") if is_anonymous else text == was


# The format, its options, and by how many microseconds a marker may move.
EXPORTS = {
    "csv": ("csv", {"exact": "true"}, 0),
    "csv with commas, a range": (
        "csv",
        {"exact": "true", "decimal_comma": "true", "region_columns": "true", "range": True},
        0,
    ),
    "csv, anonymous": ("csv", {"exact": "true", "anonymous": "true"}, 0),
    "edf": ("edf", {"exact": "true"}, 50),
    "edf, a range": ("edf", {"exact": "true", "channel_labels": "true", "range": True}, 50),
    "edf, anonymous": ("edf", {"exact": "true", "anonymous": "true"}, 50),
    "snirf": ("snirf", {}, 0),
    "snirf, an anonymous range": ("snirf", {"anonymous": "true", "range": True}, 0),
}


def cases():
    for name in [*BOARDS, "awkward", "light"]:
        for export, (form, options, _) in EXPORTS.items():
            lacks_light = form == "snirf" and name not in ("nirs", "light")
            loses_names = "anonymous" in options and name == "awkward"
            # A range and anonymity work alike for all, so the boards with many streams are spared them.
            is_spared = export != form and name in ("ldf", "plethysmograph", "valsalva")
            if not lacks_light and not loses_names and not is_spared:
                yield name, export


@pytest.mark.parametrize("name, export", cases())
def test_an_export_comes_back(lab, name, export):
    daemon, sessions = lab
    form, options, marker_bound_us = EXPORTS[export]
    options = {"format": form, **options}
    start = daemon.call("session.get", id=sessions[name])["start"]
    span = (round(start + 3.0031, 6), round(start + 11.5, 6)) if options.pop("range", False) else None
    if span:
        options |= {"from": f"{span[0]:.6f}", "to": f"{span[1]:.6f}"}
    is_anonymous = "anonymous" in options
    before = Contents(daemon, sessions[name], span, (ANONYMOUS_START_US - microseconds(start)) * is_anonymous)
    assert before.streams and len(before.markers) > 8

    for stream in before.streams if form == "csv" else [None]:
        body = exported(daemon, sessions[name], **options, **({"stream": stream} if stream else {}))
        answer = imported(daemon, body)
        after = Contents(daemon, answer["id"])
        assert_same_markers(after.markers, before.markers, marker_bound_us, is_anonymous)
        if stream:
            assert_same_stream(stream, after.streams[stream], before.streams[stream], None)
            continue

        assert np.abs(after.spans_us - before.spans_us).max() <= 2 * marker_bound_us
        assert after.described["regions"][0]["name"] == ("region 1" if is_anonymous else REGION)
        assert set(after.streams) == set(before.streams)
        for each, was in before.streams.items():
            assert_same_stream(each, after.streams[each], was, edf_steps(body) if form == "edf" else None)


@pytest.mark.parametrize("name", [*BOARDS, "awkward"])
def test_a_plain_edf_keeps_its_markers_units_and_streams(lab, name):
    daemon, sessions = lab
    before = Contents(daemon, sessions[name])
    answer = imported(daemon, exported(daemon, sessions[name], format="edf"))
    assert "an exact export keeps the samples" in str(answer["notes"])
    after = Contents(daemon, answer["id"])
    assert_same_markers(after.markers, before.markers, 50, is_anonymous=False)
    for stream, was in before.streams.items():
        known = {it: was.units[it] for it, values in zip(was.units, was.values) if not np.isnan(values).all()}
        if known:
            found = after.streams.get(stream) or after.streams[f"resampled_{stream}"]
            assert found.units == known


def test_a_plain_csv_keeps_its_cells_and_moves_a_marker_to_its_nearest_row(lab):
    daemon, sessions = lab
    before = Contents(daemon, sessions["awkward"])
    answer = imported(daemon, exported(daemon, sessions["awkward"], stream="pleth"))
    assert "an exact export keeps their own times" in str(answer["notes"])
    after = Contents(daemon, answer["id"])
    assert_same_stream("pleth", after.streams["pleth"], before.streams["pleth"], None)
    t_us = before.streams["pleth"].t_us
    moved = [(t_us[np.argmin(abs(t_us - was_us))], text) for was_us, text in before.markers]
    assert sorted(after.markers) == sorted(moved)


# The markers of one row, and their cell.
CELLS = [
    (["a|b 'c', 'd'"], "a|b 'c', 'd'"),
    (["'tis"], "'tis"),
    (["| a || b |"], "| a || b |"),
    (["''=1"], "''=1"),
    ([" '-a'"], " '-a'"),
    (["a,'-b"], "a,'-b"),
    (["=1;-2"], "'=1;'-2"),
    (["a", "+b"], "a | '+b"),
    (["a | b"], "a |   b"),
    (["a |", "b"], "a |   | b"),
    (["a", "| b"], "a | |   b"),
    (["'=1;'-2"], "'  =1;'  -2"),
    (["a", "   b"], "a |  b"),
    (["a;   -1"], "a;' -1"),
]


def test_a_csv_changes_a_markers_text_only_where_it_could_be_misread(lab):
    daemon, _ = lab
    rows = range(len(CELLS))
    session = imported(daemon, table_of({"time_s": rows, "x": rows}), start=START)["id"]
    markers = [(START + row, text) for row, (texts, _) in enumerate(CELLS) for text in texts]
    for t, text in markers:
        daemon.call("marker.add", id=session, t=t, text=text)
    body = exported(daemon, session)
    assert columns_of(body)["marker"] == [cell for _, cell in CELLS]

    again = daemon.call("session.get", id=imported(daemon, body)["id"])["markers"]
    assert [(it["t"], it["text"]) for it in again] == [(t, " ".join(text.split())) for t, text in markers]


def test_a_plain_edf_keeps_samples_that_lie_on_its_grid(lab):
    daemon, _ = lab
    t = np.r_[0:500, 700:1200] / 50
    session = imported(daemon, table_of({"time_s": t, "Cuff (mmHg)": 90 + np.sin(t)}), start=START + 0.2)[
        "id"
    ]
    body = exported(daemon, session, format="edf")
    before, after = Contents(daemon, session), Contents(daemon, imported(daemon, body)["id"])
    assert_same_stream("table", after.streams["table"], before.streams["table"], edf_steps(body))


@pytest.mark.parametrize("rate_hz", [1, 50, 2000])
def test_a_zero_right_after_padding_comes_back_from_a_plain_edf(lab, rate_hz):
    daemon, _ = lab
    x = [0, 1, np.nan, np.nan, 0, 2, 3, np.nan, 0, 1]
    table = table_of({"time_s": np.arange(len(x)) / rate_hz, "x": x})
    session = imported(daemon, table, start=START + 1 / rate_hz % 1)["id"]
    again = imported(daemon, exported(daemon, session, format="edf"))["id"]
    np.testing.assert_array_equal(np.array(daemon.read(again, "file", "table")["x"], float), x)


def test_other_programs_read_an_exact_edf_as_any_other(lab, tmp_path):
    daemon, sessions = lab
    (path := tmp_path / "a.edf").write_bytes(
        exported(daemon, sessions["awkward"], format="edf", stream="pleth", exact="true")
    )
    raw = mne.io.read_raw_edf(path, verbose="error")
    assert raw.info["sfreq"] == 101 and raw.ch_names[-2:] == ["time_ms", "time_us"]
    milliseconds, rest = raw.get_data()[-2:]
    is_sample = milliseconds >= 0
    t = np.floor(raw.times[is_sample] + 1e-9) + milliseconds[is_sample] / 1e3 + rest[is_sample] / 1e6
    assert t == approx(0.25 + awkward_table()["time_s"], abs=1e-9)
    assert abs(raw.times[is_sample] - t).max() < 1 / 101


def test_describing_the_probe_has_the_haemoglobin_of_our_snirf_computed_anew(lab):
    daemon, sessions = lab
    body = exported(daemon, sessions["nirs"], format="snirf")
    kept, doubled, halved = (
        Contents(daemon, imported(daemon, body, **options)["id"]) for options in ({}, {"dpf": 2}, {"dpf": 4})
    )
    settings = kept.described["devices"][0]["settings"]
    assert (settings["wavelength_2_nm"], settings["dpf"]) == (830, 5)
    assert doubled.streams["haemoglobin"].values == approx(2 * halved.streams["haemoglobin"].values, rel=1e-4)


def test_two_boards_on_the_computers_clock_with_a_lost_link_come_back(start_simulator, start_daemon):
    ldf, valsalva = start_simulator("ldf", "--warm"), start_simulator("valsalva")
    daemon = start_daemon(ldf.device("a"), valsalva.device("b"))
    daemon.wait_link("a"), daemon.wait_link("b")
    session = daemon.call("session.start", devices=["a", "b"])["id"]
    daemon.call("device.control", device="a", mode="flow", action="play")
    wait_for(lambda: daemon.samples(session, "a", "flow") > 100)
    valsalva.set(unplugged=1)
    wait_for(lambda: daemon.call("session.get", id=session)["gaps"])
    so_far = daemon.samples(session, "b", "raw")
    valsalva.set(unplugged=0)
    wait_for(lambda: daemon.samples(session, "b", "raw") > so_far + 300)
    daemon.call("session.stop", id=session)

    body = exported(daemon, session, format="edf", exact="true")
    before, after = Contents(daemon, session), Contents(daemon, imported(daemon, body)["id"])
    for name in "flow", "raw", "pressure", "pleth", "light":
        assert_same_stream(name, after.streams[name], before.streams[name], edf_steps(body))
    assert np.array_equal(after.streams["raw"].values, before.streams["raw"].values)

    table = imported(daemon, exported(daemon, session, rate_hz=10, exact="true"))["id"]
    (units,) = [it.units for it in Contents(daemon, table).streams.values() if "a_flow_dc_v" in it.units]
    assert (units["b_pressure_pressure_mmhg"], units["b_pleth_pleth"]) == ("mmHg", "V")


def test_a_snirf_file_with_all_its_auxiliary_channels_comes_back_from_ours(lab):
    daemon, _ = lab
    with h5py.File(buffer := io.BytesIO((INSTRUMENTS / "light.snirf").read_bytes()), "r+") as file:
        for number in range(1, 16):
            aux = file["nirs"].create_group(f"aux{number}")
            aux["name"], aux["time"], aux["dataTimeSeries"] = (
                "axis",
                np.arange(9) / 4,
                np.arange(9.0) + number,
            )
    first = imported(daemon, buffer.getvalue())["id"]
    before = Contents(daemon, first)
    after = Contents(daemon, imported(daemon, exported(daemon, first, format="snirf"))["id"])
    assert len(before.streams) == 17
    for name, was in before.streams.items():
        assert_same_stream(name, after.streams[name], was, None)
