"""Exports, as the programs that people take them to read them."""

import json
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timezone

import h5py
import mne
import numpy as np
import pytest
from files import (
    CARD_END,
    START,
    card_cycle,
    columns_of,
    exported,
    imported,
    pulse_wave,
    table_of,
    try_export,
)
from harness import wait_for
from processes import open_descriptors
from pytest import approx
from specifications import check_fhir, check_snirf, loinc_codes

NAME = "Zoë Ångström-Weiß"
LONG_MARKER = "Manschette gelöst, die Probandin hält den Arm völlig ruhig"
T = np.delete(np.arange(6000) / 100, slice(2000, 2500))
BURST = (T >= 40) & (T < 41)


@pytest.fixture
def daemon(start_daemon):
    return start_daemon(env={"TZ": "UTC"})


def personal_session(daemon, content, **params):
    session = imported(
        daemon, content, subject="P017", start=START, note="Frau Weiß", device="zoe", **params
    )["id"]
    daemon.call("subject.update", subject="P017", name=NAME, birth_date="1961-04-12", sex="female")
    daemon.call("marker.add", id=session, t=START + 5.25, text="cuff on")
    daemon.call("marker.add", id=session, t=START + 12, text=LONG_MARKER)
    return session


@pytest.fixture
def awkward(daemon):
    """A minute with a gap from 20 to 25 s, a constant channel, and a second far off scale."""
    wave = np.where(BURST, 1e6, np.sin(T))
    columns = {
        "time_s": T,
        "wave": wave,
        "Skin (°C)": np.full(len(T), 33.5),
        "tiny_v": 1e-7 * np.cos(T),
        "count": 4e9 + T * 1e6,
    }
    return personal_session(daemon, table_of(columns))


def saved(daemon, tmp_path, session, name, *flags):
    done = daemon.ctl("export", session, "-o", tmp_path / name, *flags)
    return tmp_path / name, done.stderr


def biosig_header(path):
    return json.loads(subprocess.run(["save2gdf", "-JSON", path], capture_output=True, check=True).stdout)


def test_edf_in_mne(daemon, tmp_path, awkward):
    path, notes = saved(daemon, tmp_path, awkward, "a.edf")
    assert "wave: 100 samples" in notes and "clipped" in notes
    header = path.read_bytes()[:256].decode("ascii")
    assert "P017 F 12-APR-1961 Zoe_Angstrom-Weiss" in header and "EDF+C" in header
    raw = mne.io.read_raw_edf(path, preload=True, verbose="error")
    assert raw.ch_names == ["wave", "skin_degc", "tiny_v", "count"]
    assert (raw.info["sfreq"], raw.n_times) == (100, 6000)
    assert raw.info["meas_date"] == datetime.fromtimestamp(START, timezone.utc)

    wave, skin, tiny, count = raw.get_data()[:, np.round(T * 100).astype(int)]
    steps = [channel["scaling"] for channel in biosig_header(path)["CHANNEL"]]
    assert steps[0] < 1e-4, "the burst flattened the rest"
    assert wave[~BURST] == approx(np.sin(T[~BURST]), abs=steps[0])
    assert wave[BURST] == approx(wave.max())
    assert skin == approx(33.5, abs=steps[1])
    assert tiny == approx(1e-7 * np.cos(T), abs=steps[2] * 1e-6)
    assert count * 1e3 == approx(4e9 + T * 1e6, abs=steps[3] * 1e3)
    assert raw.get_data()[0, 2000:2500] == approx(0, abs=steps[0])

    annotations = [(it["onset"], it["duration"], it["description"]) for it in raw.annotations]
    assert "".join(text.removeprefix("...") for onset, _, text in annotations if round(onset) == 12).replace(
        " ", ""
    ) == LONG_MARKER.replace(" ", "")
    assert [it for it in annotations if round(it[0]) != 12] == [
        (5.25, 0, "cuff on"),
        (20, 5, "BAD_gap not_in_file zoe"),
        (40, 1, "clipped: wave"),
    ]


def test_edf_in_biosig(daemon, tmp_path, awkward):
    path, _ = saved(daemon, tmp_path, awkward, "a.edf")
    header = biosig_header(path)
    assert datetime.fromisoformat(header["StartOfRecording"] + "+00:00").timestamp() == approx(
        START, abs=1e-3
    )
    events = {event["Description"]: (event["POS"], event.get("DUR", 0)) for event in header["EVENT"]}
    assert (events["cuff on"], events["BAD_gap not_in_file zoe"]) == ((5.25, 0), (20, 5))
    subprocess.run(["save2gdf", "-CSV", path, tmp_path / "biosig.csv"], capture_output=True, check=True)
    values = np.genfromtxt(tmp_path / "biosig.csv", delimiter=",", skip_header=1)[
        np.round(T * 100).astype(int)
    ]
    assert values[~BURST, 0] == approx(np.sin(T[~BURST]), abs=header["CHANNEL"][0]["scaling"])
    assert values[:, 1] == approx(33.5, abs=header["CHANNEL"][1]["scaling"])

    path, notes = saved(daemon, tmp_path, awkward, "full.edf", "--full-range")
    assert "clipped" not in notes and biosig_header(path)["CHANNEL"][0]["PhysicalMaximum"] >= 1e6


def test_edf_resamples_an_odd_rate_and_keeps_crowded_markers(daemon, tmp_path):
    t = np.arange(500) * 0.01024
    session = imported(
        daemon,
        table_of({"time_s": t.round(6), "x": np.sin(9 * t), "marker": [f"m{i}" for i in range(500)]}),
        start=START + 0.4,
    )["id"]
    path, _ = saved(daemon, tmp_path, session, "a.edf")
    raw = mne.io.read_raw_edf(path, preload=True, verbose="error")
    inside = (raw.times >= 0.4) & (raw.times <= 0.4 + t[-1])
    assert raw.info["sfreq"] == 98
    assert raw.get_data()[0, inside] == approx(
        np.interp(raw.times[inside] - 0.4, t, np.sin(9 * t)), abs=2.1 / 65535
    )
    assert [it["onset"] for it in raw.annotations if it["description"][0] == "m"] == approx(0.4 + t, abs=1e-4)


def test_snirf_in_mne_and_by_its_specification(daemon, tmp_path):
    first, second = 1 + np.arange(200) / 1000, 0.8 - np.arange(200) / 1000
    cycles = [b"\xff" * 60 if i in (100, 101) else card_cycle(first[i], second[i]) for i in range(200)]
    session = personal_session(daemon, b"".join(cycles) + CARD_END, wavelengths="770,830", distance_cm=3.5)
    daemon.call("marker.add", id=session, t=START + 15, text="cuff on")
    path, _ = saved(daemon, tmp_path, session, "a.snirf")
    assert check_snirf(path)["SubjectID"] == "P017"
    raw = mne.io.read_raw_snirf(path, preload=True, verbose="error")
    assert raw.ch_names == ["S1_D1 770", "S1_D1 830"] and raw.info["sfreq"] == approx(10)
    assert raw.info["meas_date"] == datetime.fromtimestamp(START, timezone.utc)
    assert mne.preprocessing.nirs.source_detector_distances(raw.info) == approx(0.035)
    first[100:102] = second[100:102] = np.nan
    assert raw.get_data() == approx(np.array([first, second]), abs=1e-6, nan_ok=True)
    annotations = [(it["onset"], it["description"]) for it in raw.annotations]
    assert annotations == [(5.25, "cuff on"), (10, "BAD_gap"), (12, LONG_MARKER), (15, "cuff on")]


def test_a_live_tissue_oximeter_and_its_card_give_the_same_light(start_simulator, start_daemon, tmp_path):
    (card := tmp_path / "card").mkdir()
    simulator = start_simulator("nirs", "--card", card, "--speed", 20)
    daemon = start_daemon(simulator.device("n", clock="counter", wavelength_2_nm=830, distance_cm=3))
    session = daemon.call("session.start", devices=["n"])["id"]
    wait_for(lambda: any(it["samples"] > 50 for it in daemon.call("session.get", id=session)["streams"]))
    daemon.call("session.stop", id=session)
    assert simulator.ask("button") == "ok"
    live = mne.io.read_raw_snirf(saved(daemon, tmp_path, session, "a.snirf")[0], verbose="error")
    assert live.ch_names == ["S1_D1 770", "S1_D1 830"]
    assert mne.preprocessing.nirs.source_detector_distances(live.info) == approx(0.03)
    daemon.wait_link("n", "connecting")
    copy = imported(daemon, next(card.iterdir()).read_bytes())["id"]
    stored = mne.io.read_raw_snirf(saved(daemon, tmp_path, copy, "b.snirf")[0], verbose="error")
    assert set(live.get_data()[0]) <= set(stored.get_data()[0])


def test_snirf_keeps_an_odd_rate_exact(daemon, tmp_path):
    t, light = np.arange(4000) * 0.0499174, 1 + np.arange(4000) / 4096
    session = imported(daemon, table_of({"time_s": t.round(6), "830 nm": light, "690 nm": 2 * light}))["id"]
    path, _ = saved(daemon, tmp_path, session, "a.snirf")
    check_snirf(path)
    raw = mne.io.read_raw_snirf(path, preload=True, verbose="error")
    assert raw.times == approx(t, abs=1e-4)
    assert np.array_equal(raw.get_data(["S1_D1 830", "S1_D1 690"]), [light, 2 * light])


def test_fhir_has_vitals_and_results(daemon):
    seconds = np.arange(1800)
    spo2, pulse = np.where(seconds % 300 // 20 == 10, 87, 96), np.where(seconds < 60, 0, 60 + seconds % 2)
    session = personal_session(daemon, table_of({"seconds": seconds, "SpO2": spo2, "Pulse": pulse}))
    daemon.call("exam.start", kind="overnight_oximetry", session=session)
    bundle = json.loads(exported(daemon, session, format="fhir"))
    observations = check_fhir(bundle)
    patient = bundle["entry"][0]["resource"]
    assert (patient["identifier"], patient["name"], patient["gender"]) == (
        [{"value": "P017"}],
        [{"text": NAME}],
        "female",
    )

    def values(*codes):
        return [it["valueQuantity"]["value"] for it in observations if loinc_codes(it) == list(codes)]

    assert values("8867-4") == [60.5] * 29
    assert values("2708-6", "59408-5") == [96, 96, 96, 93, 96] * 6
    results = {it["code"]["coding"][-1]["code"]: it for it in observations if not loinc_codes(it)}
    assert results["overnight_oximetry.min_pct"]["valueQuantity"]["value"] == 87
    each_second = check_fhir(
        json.loads(exported(daemon, session, format="fhir", interval_s=1, to=START + 70))
    )
    assert sum(bool(loinc_codes(it)) for it in each_second) == 70 + 10


def test_fhir_keeps_a_warning_beside_a_guessed_start_and_leaves_out_an_excluded_examination(daemon):
    def results():
        observations = check_fhir(json.loads(exported(daemon, session, format="fhir")))
        return [it for it in observations if not loinc_codes(it)]

    seconds = np.arange(1800)
    session = imported(daemon, table_of({"seconds": seconds, "SpO2": 96 - seconds % 2}), modified=START)["id"]
    exam = daemon.call("exam.start", kind="overnight_oximetry", session=session)["id"]
    guess, warnings = results()[0]["note"]
    assert "guess" in guess["text"]
    assert daemon.call("exam.get", id=exam)["warnings"][0]["message"] in warnings["text"]

    daemon.call("exam.exclude", id=exam, reason="the wrong finger")
    assert results() == []


def test_a_range_that_reaches_past_the_session_keeps_a_marker_at_its_end(daemon):
    session = imported(daemon, table_of({"time_s": range(4), "x": range(4)}), start=START)["id"]
    end = daemon.call("session.get", id=session)["end"]
    daemon.call("marker.add", id=session, t=end, text="done")
    assert columns_of(exported(daemon, session, to=end + 60))["marker"][-1] == "done"
    assert "done" not in columns_of(exported(daemon, session, to=end))["marker"]


def test_csv_has_ranges_markers_and_no_formulas(daemon, awkward):
    texts = ["=1+1", " @SUM(A1)", "-2", "+3", 'a,"b"\nc;=d']
    for number, text in enumerate(texts):
        daemon.call("marker.add", id=awkward, t=START + 6.004 + number / 10, text=text)
    table = columns_of(exported(daemon, awkward, **{"from": START + 5, "to": "2024-01-31T12:00:07Z"}))
    assert list(table) == ["time", "elapsed_s", "wave", "skin_degc", "tiny_v", "count", "marker"]
    assert (table["time"][0], table["elapsed_s"][-1]) == ("2024-01-31T12:00:05.000000+00:00", "6.990000")
    assert np.array_equal(np.float32(table["wave"]), np.float32(np.sin(T[500:700])))
    markers = {elapsed: text for elapsed, text in zip(table["elapsed_s"], table["marker"]) if text}
    assert list(markers) == ["5.250000", "6.000000", "6.100000", "6.200000", "6.300000", "6.400000"]
    assert [text.replace("' ", "'") for text in markers.values()] == [
        "cuff on",
        "'=1+1",
        "'@SUM(A1)",
        "'-2",
        "'+3",
        'a,"b" c;\'=d',
    ]
    german = columns_of(exported(daemon, awkward, decimal_comma="true"), ";")
    assert (german["elapsed_s"][1], german["skin_degc"][1]) == ("0,010000", "33,5")


@pytest.mark.parametrize("form", ["csv", "edf", "snirf", "fhir"])
def test_anonymous_files_tell_nothing_of_the_subject(daemon, tmp_path, form):
    t = np.arange(1500) / 50
    light = table_of({"time_s": t, "SpO2": np.full(1500, 97), "770nm": 2 + pulse_wave(t, 60), "850nm": 3 + t})
    session = personal_session(
        daemon, table_of({"time_s": t, "ppg": pulse_wave(t, 60)}) if form == "fhir" else light
    )
    status, headers, body = try_export(daemon, session, format=form, anonymous="true")
    assert status == 200 and b"1985" in body
    assert (b"cuff" if form == "csv" else b"P017") in exported(daemon, session, format=form)
    told = (body + headers["Content-Disposition"].encode()).lower()
    assert not [
        word
        for word in [
            b"p017",
            b"zoe",
            "zoë".encode(),
            b"1961-",
            b"apr-1961",
            b"2024-01",
            b"jan-2024",
            b"31.01.24",
            b"cuff",
            b"female",
        ]
        if word in told
    ]
    if form == "snirf":
        (tmp_path / "a.snirf").write_bytes(body)
        with h5py.File(tmp_path / "a.snirf") as file:
            assert file["nirs/stim1/name"][()] == b"marker 1" and file["nirs/stim1/data"][0, 0] == 5.25


def test_a_session_exports_while_it_records(ldf, tmp_path):
    daemon, _ = ldf
    session = daemon.call("session.start", devices=["a"])["id"]
    daemon.call("device.control", device="a", mode="flow", action="play")
    wait_for(
        lambda: any(it["name"] == "vitals" for it in daemon.call("session.get", id=session)["streams"]),
        "vitals",
    )
    before = daemon.read(session, "a", "flow")
    table = columns_of(exported(daemon, session, device="a", stream="flow"))
    for channel in ("board_ms", "dc_v", "volume", "speed_hz", "flow"):
        assert [float(cell) for cell in table[channel][: len(before["t"])]] == before[channel]
    assert [datetime.fromisoformat(cell).timestamp() for cell in table["time"][: len(before["t"])]] == approx(
        before["t"], abs=2e-6
    )
    files = daemon.ctl("export", session, "-o", f"{tmp_path}/out/").stdout.split()
    assert {f"{tmp_path}/out/session-{session}-a-{stream}.csv" for stream in ("flow", "vitals")} <= set(files)
    path, _ = saved(daemon, tmp_path, session, "live.edf")
    assert "speed_hz" in mne.io.read_raw_edf(path, verbose="error").ch_names
    again = imported(daemon, (tmp_path / f"out/session-{session}-a-flow.csv").read_bytes())["id"]
    assert {
        name: cells[: len(before["t"])] for name, cells in daemon.read(again, "file", "flow").items()
    } == before


def test_a_refused_export_says_why_and_leaves_no_file(daemon, tmp_path, awkward):
    for session, params, status, reason in [
        (99, {}, 404, "session_not_found"),
        ("x", {}, 400, "invalid_params"),
        (awkward, {"stream": "flow"}, 404, "stream_not_found"),
        (awkward, {"format": "xlsx"}, 400, "invalid_params"),
        (awkward, {"anonymus": "true"}, 400, "invalid_params"),
        (awkward, {"from": "noon"}, 400, "invalid_params"),
        (awkward, {"from": START + 61}, 422, "nothing_to_export"),
        (awkward, {"format": "snirf"}, 422, "nothing_to_export"),
        (awkward, {"format": "edf", "from": START + 21, "to": START + 22}, 422, "nothing_to_export"),
    ]:
        got, _, body = try_export(daemon, session, **params)
        assert (got, json.loads(body)["error"]["data"]["reason"]) == (status, reason), params
    (tmp_path / "out").mkdir()
    (kept := tmp_path / "out/kept.snirf").write_text("as it was")
    assert daemon.ctl("export", awkward, "-o", kept, check=False).returncode == 1
    assert list((tmp_path / "out").iterdir()) == [kept] and kept.read_text() == "as it was"


@pytest.mark.parametrize("form", ["csv", "edf", "snirf", "fhir"])
def test_a_write_that_fails_is_an_error_and_no_half_file(start_daemon, form):
    daemon = start_daemon()
    t = np.arange(20000) / 10
    content = table_of({"time_s": t, "SpO2": t * 0 + 97}) if form == "fhir" else card_cycle(1, 1) * 20000
    session = imported(daemon, content)["id"]
    daemon.stop()
    daemon.command = ["prlimit", "--fsize=200000", *daemon.command]
    daemon.start()
    status, _, body = try_export(daemon, session, format=form, interval_s=1)
    assert status in (500, 507) and "cannot write" in json.loads(body)["error"]["message"]
    assert daemon.call("transfer.list")[-1]["state"] == "failed"


def test_many_exports_wait_their_turn_and_those_whose_clients_leave_end(daemon, awkward):
    request = f"GET /api/sessions/{awkward}/export HTTP/1.1\r\nHost: 127.0.0.1:{daemon.port}\r\n"
    request += f"Authorization: Bearer {daemon.token}\r\n\r\n"
    with ThreadPoolExecutor(6) as pool:
        staying = [pool.submit(exported, daemon, awkward, tag=f"mine-{i}") for i in range(6)]
        for _ in range(6):
            with socket.create_connection(("127.0.0.1", daemon.port)) as leaving:
                leaving.sendall(request.encode())
        assert len({export.result() for export in staying}) == 1
    wait_for(lambda: {it["state"] for it in daemon.call("transfer.list")} <= {"done", "failed"}, "all to end")
    mine = [it for it in daemon.call("transfer.list") if it["tag"]]
    assert [(it["state"], it["progress"], it["session"]) for it in mine] == [("done", 1, awkward)] * 6
    wait_for(lambda: open_descriptors(daemon.process.pid, f"{daemon.folder}/#") == 0, "the files to be gone")


def test_csv_gives_a_unit_that_the_name_does_not_and_still_imports(start_simulator, start_daemon):
    daemon = start_daemon(start_simulator("valsalva", "--speed", 10).device("a", clock="counter"))
    daemon.wait_link("a")
    session = daemon.call("session.start", devices=["a"], duration_s=3)["id"]
    wait_for(lambda: daemon.call("session.get", id=session)["state"] == "complete", "the session's end")
    assert list(columns_of(exported(daemon, session, stream="pressure")))[2:] == ["pressure_mmhg", "marker"]
    body = exported(daemon, session, stream="pleth")
    table = columns_of(body)
    assert list(table) == ["time", "elapsed_s", "pleth", "marker", "pleth_unit"]
    assert set(table["pleth_unit"]) == {"V"}
    again = columns_of(exported(daemon, imported(daemon, body)["id"], stream="pleth"))
    assert again["pleth"] == table["pleth"]
    assert daemon.call("session.get", id=session)["devices"][0]["spo2_calibrated"] is False
