"""An import and `perfusionctl analyze` read a file in the same way, and so give the same series."""

import json

import numpy as np
import pytest
from files import START, edf, exported, imported, pulse_wave, table_of
from harness import wait_for
from pytest import approx

T = np.arange(3000) / 100
WAVE = pulse_wave(T, 72) * (1 + 0.1 * np.sin(T)) + np.random.default_rng(1).normal(0, 0.02, len(T))
LIGHT = {"time_s": T, "a": 1 + T / 300, "b": 2 - T / 200}


def analyzed(daemon, path, kind, options):
    flags = [f"--{name}={value}" if value != "" else f"--{name}" for name, value in options.items()]
    return json.loads(daemon.ctl("analyze", path, "--kind", kind, "--json", *flags).stdout)


def both(daemon, tmp_path, columns, kind, **options):
    """Returns (what analyze prints, the imported session's id)."""
    path = tmp_path / "table.csv"
    path.write_text(table_of(columns))
    answer = imported(daemon, path.read_text(), kind=kind, start=START, **options)
    return analyzed(daemon, path, kind, options), answer["id"]


@pytest.mark.parametrize(
    "columns, kind, options",
    [
        ({"pleth": WAVE}, "ppg", {}),
        ({"pleth": 4e9 + 0.5 + 20 * WAVE}, "ppg", {}),
        ({"x": -WAVE, "y": T % 1}, "ppg", {"column": "x", "invert": ""}),
        ({"Perfusion [PU]": 40 + 20 * WAVE}, "ppg", {}),
        ({"CH1": T % 1, "CH2": WAVE}, "ppg", {"meaning": "CH2=pleth:mV"}),
        ({"ir": 1 - WAVE / 50, "red": 1 - WAVE / 100}, "red-ir", {"curve": "0.4:99,1:70"}),
    ],
)
def test_pulse_saturation_and_beats_are_the_same(daemon, tmp_path, columns, kind, options):
    result, session = both(daemon, tmp_path, {"time_s": T, **columns}, kind, **options)
    vitals = daemon.read(session, "file", "vitals")
    assert [t - START for t in vitals["t"]] == result["series"]["t"][1:]
    for name in {"pulse_bpm", "spo2_pct", "quality"} & set(result["series"]):
        assert vitals[name] == approx(result["series"][name][1:], abs=0.0501), name
    assert vitals["pulse_bpm"][-1] == approx(72, abs=1)
    beats = daemon.read(session, "file", "beats")
    assert [t - START for t in beats["t"]] == approx(result["beats"], abs=6e-4)

    if kind == "red-ir":
        assert vitals["spo2_pct"][-1] == approx(99 - 29 / 6, abs=0.5)
        assert daemon.call("session.get", id=session)["devices"][0]["spo2_calibrated"] is True


@pytest.mark.parametrize(
    "names, options, wavelengths",
    [
        (["S1_D1 690", "S1_D1 830"], {}, [690, 830]),
        (["I850", "I760"], {"zero": 3, "dpf": 6}, [850, 760]),
        (["led1_v", "x"], {}, [770, 850]),
        (["led1_v", "led2_v"], {"column": "led2_v,led1_v"}, [850, 770]),
        (["a", "b"], {"wavelengths": "830, 690", "column": "b,a"}, [830, 690]),
    ],
)
def test_haemoglobin_is_the_same(daemon, tmp_path, names, options, wavelengths):
    result, session = both(daemon, tmp_path, dict(zip(["time_s", *names], LIGHT.values())), "nirs", **options)
    assert [result["summary"][f"wavelength_{i}_nm"] for i in (1, 2)] == wavelengths
    haemoglobin = daemon.read(session, "file", "haemoglobin")
    assert abs(haemoglobin["o2hb_um"][-1]) > 1
    for name in ("o2hb_um", "hhb_um"):
        assert haemoglobin[name] == approx(result["series"][name], abs=1e-4)


SECONDS = np.arange(3000) / 10
IS_OCCLUDED = (SECONDS >= 60) & (SECONDS < 180)
FLOW = np.where(IS_OCCLUDED, 2, 20 + np.sin(SECONDS) + 60 * np.exp(-(((SECONDS - 190) / 8) ** 2)))
FLOW_SIGNAL = ("Perfusion", "PU", 0, 100, FLOW)
SLIPPED = {"time_s": SECONDS, "flow": FLOW, "dc_v": np.where(SECONDS < 185, 1.5, 0.6)}
NIGHT_SIGNAL = ("SpO2", "%", 0, 100, np.where(SECONDS % 100 < 80, 96, 88))
TISSUE_SIGNAL = ("StO2", "%", 0, 100, np.interp(SECONDS, [60, 180, 195, 260], [70, 40, 80, 70]))
EXAMINATIONS = {
    "perfusion": "hyperaemia",
    "flowmotion": "flowmotion",
    "spo2": "overnight_oximetry",
    "nirs-occlusion": "nirs_occlusion",
}


def assert_examined_alike(daemon, tmp_path, content, kind, sign, **options):
    """`sign` is the reason, warning or result that the case is about."""
    (tmp_path / "recording").write_bytes(content)
    summary = analyzed(daemon, tmp_path / "recording", kind, options)["summary"]
    session = imported(daemon, content, **({"kind": kind, **options} if options else {}))["id"]
    exam = daemon.call("exam.start", kind=EXAMINATIONS[kind], session=session)

    results = {result["name"]: result["value"] for result in exam["results"]}
    known = [name for name, value in results.items() if value is not None]
    assert sign in [exam["reason"], *known, *(warning["reason"] for warning in exam["warnings"])]
    assert (summary.get("reason"), summary["warnings"]) == (exam["reason"], exam["warnings"])
    assert {name: summary[name] for name in results} == approx(results)


@pytest.mark.parametrize("kind", ["perfusion", "flowmotion"])
def test_a_slipped_probe_spoils_an_examination_alike(daemon, tmp_path, kind):
    assert_examined_alike(daemon, tmp_path, table_of(SLIPPED).encode(), kind, "sensor_slipped")


@pytest.mark.parametrize(
    "kind, signals, sign",
    [
        ("perfusion", [FLOW_SIGNAL, ("Cuff", "mmHg", 0, 300, 200 * (abs(SECONDS[::2] - 115) < 65))], "peak"),
        ("spo2", [NIGHT_SIGNAL, ("Pulse", "bpm", 0, 255, [61] * 300)], "pulse_mean_bpm"),
    ],
)
def test_an_input_at_another_rate_is_examined_alike(daemon, tmp_path, kind, signals, sign):
    assert_examined_alike(daemon, tmp_path, edf(signals, 300), kind, sign)


@pytest.mark.parametrize(
    "kind, signal, spans, sign",
    [
        ("perfusion", FLOW_SIGNAL, [(30, 35), (10, 14), (12, 13)], "artefacts_left_out"),
        ("perfusion", FLOW_SIGNAL, [(185, 197)], "artefact"),
        ("flowmotion", FLOW_SIGNAL, [(30, 35)], "artefacts_left_out"),
        ("spo2", NIGHT_SIGNAL, [(75, 105)], "artefacts_left_out"),
        ("nirs-occlusion", TISSUE_SIGNAL, [(10, 15)], "artefacts_left_out"),
    ],
)
def test_the_artefacts_of_an_export_are_left_out_alike(daemon, tmp_path, kind, signal, spans, sign):
    session = imported(daemon, edf([signal], 300), start=START)["id"]
    for start, end in spans:
        daemon.call("artefact.add", id=session, **{"from": START + start, "to": START + end})
    assert_examined_alike(daemon, tmp_path, exported(daemon, session, format="edf"), kind, sign)


@pytest.mark.parametrize(
    "chosen, other",
    [("LD2", "flow"), ("LD2", "Perfusion [PU]"), ("flow", "perfusion_pu"), ("LD2 [PU]", "flow")],
)
def test_the_flow_that_was_chosen_is_the_one_examined(daemon, tmp_path, chosen, other):
    content = table_of({"time_s": SECONDS, other: 3 * FLOW, chosen: FLOW}).encode()
    assert_examined_alike(daemon, tmp_path, content, "perfusion", "peak", column=chosen)


def test_column_chooses_among_more_than_two_intensities(daemon, tmp_path):
    h5py = pytest.importorskip("h5py")
    names = ["time_s", "intensity_690nm", "intensity_760nm", "intensity_850nm"]
    three = dict(zip(names, [T, T * 0 + 5, LIGHT["a"], LIGHT["b"]]))
    session = imported(daemon, table_of(three), kind="nirs", column="3,4", start=START)["id"]
    del three["intensity_690nm"]
    pair = imported(daemon, table_of(three), start=START)["id"]
    assert daemon.read(session, "file", "haemoglobin") == daemon.read(pair, "file", "haemoglobin")

    (tmp_path / "light.snirf").write_bytes(exported(daemon, session, format="snirf"))
    with h5py.File(tmp_path / "light.snirf") as snirf:
        assert list(snirf["nirs/probe/wavelengths"]) == [760, 850]
        assert list(snirf["nirs/data1/dataTimeSeries"][0]) == [1, 2]


@pytest.mark.parametrize("board", ["ldf", "nirs", "plethysmograph", "valsalva"])
def test_every_stream_of_a_board_comes_back_from_its_csv(start_simulator, start_daemon, board):
    simulator = start_simulator(board, "--speed", 10, *(["--warm"] if board == "ldf" else []))
    daemon = start_daemon(simulator.device("a", clock="counter"))
    daemon.wait_link("a")
    session = daemon.call("session.start", devices=["a"], duration_s=15 if board == "ldf" else 6)["id"]
    if board == "ldf":
        daemon.call("device.control", device="a", mode="flow", action="play")
    wait_for(lambda: daemon.call("session.get", id=session)["state"] == "complete", "the session's end")

    streams = [it for it in daemon.call("session.get", id=session)["streams"] if it["samples"] > 1]
    assert streams
    for stream in streams:
        again = imported(daemon, exported(daemon, session, stream=stream["name"]), stream="again")["id"]
        (found,) = [it for it in daemon.call("session.get", id=again)["streams"] if it["name"] == "again"]
        assert [(it["name"], it["unit"]) for it in found["channels"]] == [
            (it["name"], it["unit"]) for it in stream["channels"]
        ]
        assert daemon.read(again, "file", "again") == daemon.read(session, "a", stream["name"])


def test_an_own_saturation_beside_a_wave_outlasts_empty_cells_but_not_a_code(daemon):
    written = {2.5: "96", 10.5: "91", 12.5: "127"}
    rows = "".join(f"{i / 50},{i % 40},{written.get(i / 50, '')}\n" for i in range(750))
    session = imported(daemon, "time_s,pleth,spo2\n" + rows, start=START)["id"]
    seconds_1_to_14 = [None] * 2 + [96] * 5 + [None] * 3 + [91] * 2 + [None] * 2
    assert daemon.read(session, "file", "vitals")["spo2_pct"] == seconds_1_to_14
