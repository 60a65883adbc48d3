"""Boards that print lines of numbers, from a terminal to the API."""

import csv
import json
import math

import pytest
from examiner import examine, values
from harness import recording, wait_for
from played import PlayedDevice, next_samples, simulate
from pulse_scoring import analyze
from pytest import approx

BANNER = "993,129985\r\nets Jun  8 2016 00:22:57\r\nInitializing...\r\n"


def record(start_daemon, text, settings, samples, stream="light"):
    """Writes it all at once, far faster than real time. Returns (daemon, session)."""
    with PlayedDevice() as device:
        daemon, _ = device.attach(start_daemon, "text", settings)
        daemon.clients.pop().close()
        session = daemon.call("session.start", devices=["a"])["id"]
        device.send(text.encode())
        wait_for(lambda: daemon.samples(session, "a", stream) >= samples, "all samples")
        daemon.call("session.stop", id=session)
    return daemon, session


def distance_from(analysed, t, value):
    """The daemon reads on the computer's whole seconds, which fall between those of the recording."""
    around = [analysed[second] for second in (math.floor(t), math.ceil(t)) if analysed.get(second)]
    return max(min(around) - value, value - max(around), 0) if around else math.inf


@pytest.mark.parametrize(
    "name, columns, line, settings",
    [
        ("ppg_smartcare", "TIMESTAMP_MS,RED_ADC,IR_ADC", "{} {} {}", "columns=millis,red,ir"),
        ("desaturation_made", "time_s,red,ir", "IR={2}, RED={1}", "rate_hz=64"),
    ],
)
def test_a_recording_printed_as_lines_gives_what_analyze_gives(start_daemon, name, columns, line, settings):
    path = recording(f"red-ir/{name}.csv")
    with path.open() as table:
        rows = [[row[column] for column in columns.split(",")] for row in csv.DictReader(table)]
    text = BANNER + "".join(line.format(*row) + "\r\n" for row in rows)
    daemon, session = record(start_daemon, text, settings, len(rows))

    light = daemon.read(session, "a", "light")
    assert light["red"] == [int(row[1]) for row in rows]
    vitals = daemon.read(session, "a", "vitals")
    series = analyze(path, "--kind", "red-ir")["series"]

    for channel, tolerance in ("pulse_bpm", 1), ("spo2_pct", 0.5):
        analysed = dict(zip(series["t"], series[channel]))
        live = [(t - light["t"][0], value) for t, value in zip(vitals["t"], vitals[channel]) if value]
        assert len(live) == approx(sum(value is not None for value in analysed.values()), abs=8)
        differences = [distance_from(analysed, t, value) for t, value in live]
        assert len(live) > 40 and sum(difference > tolerance for difference in differences) <= 4


@pytest.mark.parametrize(
    "head, line",
    [
        ("Red (counts)\tIR_ADC\n", "{}\t{}\n"),
        ("Initializing...\r\n", "IR={1} RED={0} HR=-999\r\n"),
        ("\n", "PPG:{1}, SpO2:96%\n"),
        ("\n", " R[{}] IR[{}] G[0]\r\n"),
    ],
)
def test_streams_are_named_as_in_an_import_of_the_same_lines(start_daemon, tmp_path, head, line):
    text = head + "".join(line.format(110000 + i % 20, 130000 + i % 20) for i in range(250))
    daemon, live = record(start_daemon, text, "rate_hz=25,clock=counter", 1, "vitals")
    (tmp_path / "log.txt").write_text(text)
    imported = json.loads(daemon.ctl("import", tmp_path / "log.txt", "--rate", 25, "--json").stdout)["id"]

    def described(session):
        streams = daemon.call("session.get", id=session)["streams"]
        return {stream["name"]: stream["channels"] for stream in streams if stream["name"] != "beats"}

    assert described(live) == described(imported)


def test_a_damaged_link_still_gives_pulse_saturation_and_alarms(start_simulator, start_daemon):
    flags = "--bare", "--lose-byte-pct", 1, "--pulse-bpm", 90, "--spo2-pct", 95
    settings = {"rate_hz": 100, "columns": "red,ir"}
    daemon, client, simulator = simulate(start_simulator, start_daemon, "text", *flags, speed=30, **settings)
    vitals = next_samples(client, "vitals", 3, skip=12)
    assert vitals["pulse_bpm"] == approx([90] * 3, abs=3)
    assert vitals["spo2_pct"] == approx([95] * 3, abs=1)
    light = client.samples("a", "light")
    assert 100_000 < min(light["red"]) and max(light["ir"]) < 140_000
    assert daemon.device("a")["counters"]["lines_damaged"] > 0

    simulator.set(spo2_pct=80)
    wait_for(lambda: "spo2_low" in json.dumps(daemon.call("alarm.list")), "the alarm")


def test_a_guided_examination_runs_on_it(start_simulator, start_daemon):
    flags = "--rate-hz", 25, "--spo2-pct", 88, "--hurry_s", 20
    daemon, _, simulator = simulate(start_simulator, start_daemon, "text", *flags, speed=300, rate_hz=25)
    exam = examine(daemon, simulator, "overnight_oximetry", {}, device="a", params={"duration_s": 90})
    assert values(exam)["mean_pct"] == approx(88, abs=1)


def test_a_flag_may_list_the_columns_between_commas(start_daemon, tmp_path):
    daemon = start_daemon(f"name=a,driver=text,columns=red,ir,port={tmp_path}/absent,rate_hz=25")
    assert {"columns": "red,ir", "rate_hz": 25}.items() <= daemon.device("a")["settings"].items()


def test_settings_are_checked_and_may_be_given_on_the_command_line(daemon, tmp_path):
    daemon.ctl("devices", "add", "a", "text", tmp_path / "absent", "columns=t,red,ir", "time_column=1")
    assert {"columns": "t,red,ir", "time_column": "1"}.items() <= daemon.device("a")["settings"].items()
    refusal = daemon.refusal("device.update", name="a", settings={"columns": "red,,ir"})
    assert "such as red,ir" in refusal.message
