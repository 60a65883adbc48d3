"""Files become sessions like any other, or leave nothing at all."""

import http.client
import json
import os
import shutil
import signal
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from files import (
    CARD_END,
    START,
    card_cycle,
    columns_of,
    exported,
    imported,
    previewed,
    pulse_wave,
    table_of,
    try_import,
)
from harness import BUILD, recording, wait_for
from processes import open_descriptors
from pytest import approx


def streams_of(answer):
    return {stream["name"]: stream for stream in answer["streams"]}


def median(values):
    return np.median([value for value in values if value is not None])


def stored_rows(daemon):
    with closing(sqlite3.connect(f"file:{daemon.database}?mode=ro", uri=True)) as database:
        return sum(
            database.execute(f"SELECT count(*) FROM {table}").fetchone()[0] for table in ("session", "stream")
        )


@pytest.mark.parametrize(
    "name, stream, channel, samples, first, gaps",
    [
        ("bidmc/bidmc_01_Signals.csv", "pleth", "pleth", 60001, 0.43597, 0),
        ("bidmc/bidmc_01_Numerics.csv", "vitals", "pulse_bpm", 481, 93, 0),
        ("desaturation/100001.csv", "vitals", "spo2_pct", 1090, 97.4, 0),
        ("laser-doppler/labchart_fingertip.txt", "flow", "perfusion_pu", 36550, 613.75, 1),
        ("laser-doppler/occlusion.csv", "flow", "perfusion_pu", 40885, 13.93632, 0),
        ("nirs/neuro_run01_S1_D1.csv", "intensity", "intensity_830nm", 8000, 0.15937815, 0),
        ("red-ir/ppg_smartcare.csv", "light", "ir_adc", 61273, 139569, 1),
    ],
)
def test_real_tables_import_as_they_are_and_survive_csv(daemon, name, stream, channel, samples, first, gaps):
    answer = imported(daemon, recording(name).read_bytes())
    assert streams_of(answer)[stream]["samples"] == samples
    assert len(daemon.call("session.get", id=answer["id"])["gaps"]) == gaps
    table = exported(daemon, answer["id"], stream=stream)
    assert float(
        table.split(b"\n", 2)[1].split(b",")[table.split(b"\n", 1)[0].split(b",").index(channel.encode())]
    ) == approx(first)
    again = imported(daemon, exported(daemon, answer["id"], stream=stream, decimal_comma="true"))
    assert again["streams"] == answer["streams"]
    assert exported(daemon, again["id"], stream=stream) == table


def test_a_pulse_wave_gets_beats_vitals_markers_and_a_subject(daemon, tmp_path):
    t = np.arange(3000) / 100
    events = np.where(t == 12, "cuff on", "")
    path = tmp_path / "Zoë's finger.csv"
    path.write_text(table_of({"Time (s)": t, "PPG": pulse_wave(t, 72), "Event": events}))
    client = daemon.connect()
    answer = json.loads(
        daemon.ctl("import", path, "--subject", "P7", "--start", "2024-01-31T13:00:00+01:00", "--json").stdout
    )
    session = daemon.call("session.get", id=answer["id"])
    assert (session["state"], session["subject"], session["start"], session["end"]) == (
        "complete",
        "P7",
        START,
        START + 30,
    )
    assert [(marker["t"], marker["text"]) for marker in session["markers"]] == [(START + 12, "cuff on")]
    assert median(daemon.read(answer["id"], "file", "vitals")["pulse_bpm"]) == approx(72, abs=1)
    assert median(daemon.read(answer["id"], "file", "beats")["interval_s"]) == approx(60 / 72, abs=0.01)
    assert (
        client.wait("session")["id"] == client.wait("transfer", lambda it: it["state"] == "done")["session"]
    )
    assert "session.import" in json.dumps(daemon.call("audit.list"))


def test_options_say_what_unnamed_columns_hold(daemon):
    t = np.arange(2000) / 100
    wave = pulse_wave(t, 90)
    table = table_of({"a": 2**31 + np.arange(2000), "b": 1000 - 5 * wave, "c": 1000 - 10 * wave})
    answer = imported(daemon, table, rate=100, kind="red-ir", column="b,c")
    assert median(daemon.read(answer["id"], "file", "vitals")["spo2_pct"]) == approx(110 - 25 / 2, abs=0.5)
    assert daemon.read(answer["id"], "file", "light")["a"][-1] == 2**31 + 1999
    assert "--curve" in answer["notes"][-1]
    pulsing = table_of({"red_baseline": t * 0 + 900, "red_signal": 2048 - wave, "ir_signal": 2048 - wave})
    assert list(streams_of(imported(daemon, pulsing, rate=100))) == ["raw"]
    answer = imported(daemon, table, rate=100, only="c", kind="ppg", invert="true", device="bench")
    assert median(daemon.read(answer["id"], "bench", "vitals")["pulse_bpm"]) == approx(90, abs=1)
    assert "--kind" in imported(daemon, table, rate=100)["notes"][-1]


def test_an_imported_night_can_be_examined(daemon):
    spo2 = np.where(np.arange(1800) % 300 // 20 == 10, 88, 96)
    answer = imported(daemon, table_of({"seconds": np.arange(1800), "SpO2 (%)": spo2}))
    exam = daemon.call("exam.start", kind="overnight_oximetry", session=answer["id"])
    assert {result["name"]: result["value"] for result in exam["results"]}["min_pct"] == 88


@pytest.mark.parametrize("tail, is_cut", [(CARD_END, False), (card_cycle(1, 1)[:47], True)])
def test_the_sd_card_file_also_when_cut_off(daemon, tail, is_cut):
    damaged = card_cycle(1, 1)[:30] + b"\xff" * 30
    card = card_cycle(1, 1) * 150 + damaged + card_cycle(1, 0.9) * 49 + tail
    answer = imported(daemon, card, start=START, wavelengths="770,850", distance_cm=4)
    assert {name: it["samples"] for name, it in streams_of(answer).items()} == dict.fromkeys(
        ["phases", "haemoglobin", "quality"], 199
    )
    assert any("cut off" in note for note in answer["notes"]) == is_cut
    preview = previewed(daemon, card)
    assert (preview["streams"][0]["samples"], preview["derived"]) == (199, ["haemoglobin", "quality"])
    assert preview["start_is_guess"] and set(answer["notes"]) <= set(preview["notes"])
    haemoglobin = daemon.read(answer["id"], "file", "haemoglobin")
    assert haemoglobin["t"][-1] == approx(START + 19.9, abs=1e-6)
    assert haemoglobin["o2hb_um"][0] == approx(0, abs=1e-3) and haemoglobin["o2hb_um"][-1] > 1
    again = imported(daemon, exported(daemon, answer["id"], stream="phases"))
    assert daemon.read(again["id"], "file", "haemoglobin") == haemoglobin


def test_local_times_follow_the_daemons_zone(start_daemon):
    daemon = start_daemon(env={"TZ": "CET-1CEST,M3.5.0,M10.5.0/3"})
    answer = imported(daemon, "Datum;Zeit;SpO2\n31.01.2024;13:00:00;97,5\n31.01.2024;13:00:01;0\n")
    assert daemon.read(answer["id"], "file", "vitals") == {"t": [START, START + 1], "spo2_pct": [97.5, None]}
    assert columns_of(exported(daemon, answer["id"]))["time"][0] == "2024-01-31T13:00:00.000000+01:00"
    answer = imported(daemon, "time,spo2\n23:59:59,97\n00:00:00,96\n", modified=START)
    assert daemon.call("session.get", id=answer["id"])["start"] == START - 13 * 3600 - 1


def test_a_refusal_names_the_cause_and_stores_nothing(daemon):
    good = table_of({"time_s": np.arange(5000) / 10, "x": np.arange(5000)})
    crowded = table_of(
        {"time_s": np.arange(10001), "x": np.arange(10001), "marker": [f"m{i}" for i in range(10001)]}
    )
    for content, params, status, words in [
        (good + "500,oops\n501,1\n", {}, 422, ["line 5002", "--bad-cells"]),
        ("time,x\n01/02/2024 10:00:00,1\n01/02/2024 10:00:01,2\n", {}, 422, ["line 2", "--date-order"]),
        ("x\n1\n2\n", {}, 422, ["--rate"]),
        (b"", {}, 422, ["empty"]),
        (bytes(range(256)) * 8, {}, 422, ["binary"]),
        (good, {"kind": "red-ir"}, 422, ["--column"]),
        (good, {"rate": "fast"}, 400, ["--rate"]),
        (good, {"colour": "red"}, 400, ["colour"]),
        (good, {"device": "../x"}, 400, ["device"]),
        (crowded, {"subject": "P1"}, 413, ["--only"]),
    ]:
        got, answer = try_import(daemon, content, **params)
        assert got == status and all(word in answer["error"]["message"] for word in words), answer
    assert daemon.call("session.list")["sessions"] == []
    wait_for(lambda: stored_rows(daemon) == 0, "the half import to be erased")


def test_a_viewer_may_not_import(daemon):
    token = daemon.call("token.create", name="ward", role="viewer")["token"]
    assert daemon.http("/api/imports", b"time_s,x\n0,1\n", token=token)[0] == 403


def stopped_in_mid_import(daemon, tmp_path):
    """Returns perfusionctl, and the helper, frozen once it has stored a session and a stream."""
    path = tmp_path / "long.csv"
    path.write_text("pleth\n" + "".join(f"{i}\n" for i in range(100)) * 20000)
    command = [
        BUILD / "perfusionctl",
        "import",
        path,
        "--rate",
        "50",
        "--url",
        daemon.url,
        "--token-file",
        daemon.token_file,
    ]
    client = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
    while stored_rows(daemon) < 2:
        assert client.poll() is None
    helper = int(Path(f"/proc/{daemon.process.pid}/task/{daemon.process.pid}/children").read_text())
    os.kill(helper, signal.SIGSTOP)
    return client, helper


@pytest.mark.parametrize("victim", ["helper", "client", "daemon"])
def test_an_import_that_is_cut_short_leaves_nothing(daemon, tmp_path, victim):
    client, helper = stopped_in_mid_import(daemon, tmp_path)
    if victim == "helper":
        os.kill(helper, signal.SIGKILL)
    elif victim == "client":
        client.kill()
    else:
        daemon.stop()
        daemon.start()
    complaint = client.communicate()[1]
    assert client.returncode != 0 and (victim != "helper" or "signal 9" in complaint)
    assert daemon.call("session.list")["sessions"] == []
    wait_for(lambda: stored_rows(daemon) == 0, "the half import to be erased")
    wait_for(lambda: open_descriptors(daemon.process.pid, f"{daemon.folder}/#") == 0, "the upload to be gone")


def test_an_upload_that_would_fill_the_disk_is_refused_at_once(daemon):
    free = shutil.disk_usage(daemon.folder).free
    connection = http.client.HTTPConnection("127.0.0.1", daemon.port)
    with closing(connection):
        headers = {
            "Authorization": f"Bearer {daemon.token}",
            "Content-Length": free,
            "Expect": "100-continue",
        }
        connection.request("POST", "/api/imports", headers=headers)
        assert connection.getresponse().status == (413 if free > 16 << 30 else 507)


def test_only_a_saturation_computed_from_light_is_called_uncalibrated(daemon):
    t = np.arange(2000) / 100
    wave = pulse_wave(t, 72)
    light = imported(daemon, table_of({"time": t, "red": 1 - wave / 100, "ir": 1 - wave / 50}))["id"]
    own = imported(daemon, table_of({"time": t, "pleth": wave, "spo2": np.full(len(t), 97)}))["id"]
    assert daemon.call("session.get", id=light)["devices"][0]["spo2_calibrated"] is False
    assert "spo2_calibrated" not in daemon.call("session.get", id=own)["devices"][0]
    marked = [b"SpO2 is uncalibrated" in daemon.http(f"/api/sessions/{it}/report")[2] for it in (light, own)]
    assert marked == [True, False]
