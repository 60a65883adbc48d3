"""The four commercial pulse oximeters, from the simulated body or from bytes to the API."""

import csv
import itertools

import pytest
from harness import recording, wait_for
from played import PlayedDevice, assert_finger_out_and_in, listen_to, next_samples, simulate, wait_warnings
from pytest import approx

START, STOP, KEEPALIVE = (bytes([0x7D, 0x81, code] + [0x80] * 6) for code in (0xA1, 0xA2, 0xAF))
LIVE = bytes.fromhex("01 e0 84 93 92 bc e3 ff ff")


@pytest.mark.parametrize(
    "board, rate_hz",
    [("contec-v5", 60), ("contec-v7", 60), ("berrymed", 100), ("nonin", 75), ("nonin --format-7", 75)],
)
def test_wave_numbers_and_a_finger_taken_out(start_simulator, start_daemon, board, rate_hz):
    flags = *board.split(), "--pulse-bpm", 140, "--spo2-pct", 91
    daemon, client, simulator = simulate(start_simulator, start_daemon, *flags, speed=20)
    vitals = next_samples(client, "vitals", 3, skip=1)
    assert (vitals["pulse_bpm"], vitals["spo2_pct"]) == ([140] * 3, [91] * 3)
    assert vitals["t"][2] - vitals["t"][0] == approx(2)
    pleth = next_samples(client, "pleth", rate_hz + 1)
    assert pleth["t"][-1] - pleth["t"][0] == approx(1, abs=1e-5)
    assert next_samples(client, "beats", 1, skip=3)["interval_s"] == [approx(60 / 140, rel=0.06)]

    assert_finger_out_and_in(daemon, client, simulator, spo2_pct=91)


def test_nonin_reports_a_low_battery(start_simulator, start_daemon):
    daemon, _, _ = simulate(start_simulator, start_daemon, "nonin", "--battery-low")
    wait_warnings(daemon, "battery_low")


def test_a_nonin_9560_from_the_factory_gives_its_numbers(start_simulator, start_daemon):
    _, client, _ = simulate(start_simulator, start_daemon, "nonin", "--factory", "--spo2-pct", 91, speed=1)
    assert next_samples(client, "vitals", 1)["spo2_pct"] == [91]


def replay(start_simulator, start_daemon, path, count, *flags):
    """The saturations that come of a table. The device is unplugged until a client listens."""
    simulator = start_simulator("contec-v7", "--speed", 400, "--deaf", "--replay", path, *flags)
    client = listen_to(start_daemon(simulator.device("a", clock="counter")))
    simulator.set(deaf=0)
    return client.wait_samples("a", "vitals", count)["spo2_pct"][:count]


def test_a_real_desaturation_is_replayed_second_for_second(start_simulator, start_daemon):
    path = recording("desaturation/100001.csv")
    with path.open(encoding="utf-8-sig") as table:
        recorded = [float(row["SpO2 2"]) or None for row in itertools.islice(csv.DictReader(table), 600)]
    assert replay(start_simulator, start_daemon, path, 600, "--column", "SpO2 2,Pulse 2") == recorded


def test_a_tables_zero_is_no_value_and_no_low_saturation(start_simulator, start_daemon, tmp_path):
    (tmp_path / "night.csv").write_text("time_s,SpO2\n0,97\n1,0\n2,\n3,96\n4,96\n")
    assert replay(start_simulator, start_daemon, tmp_path / "night.csv", 4) == [97, None, None, 96]


def test_lost_bytes_never_put_the_wave_in_the_saturations_place(start_daemon):
    frame = bytes([0x85, 50, 0x03, 70, 98])
    with PlayedDevice() as device:
        _, client = device.attach(start_daemon, "contec-v5")
        device.send((frame * 9 + frame[:4] + frame[1:]) * 30)
        assert client.wait_samples("a", "vitals", 4)["spo2_pct"][:4] == [98] * 4


def test_contec_v7_is_started_kept_alive_and_stopped(start_daemon):
    with PlayedDevice() as device:
        daemon, client = device.attach(start_daemon, "contec-v7", "clock=counter")
        wait_for(lambda: device.heard.startswith(START), "the start command")
        device.repeat(LIVE * 6, 0.1)
        wait_for(lambda: KEEPALIVE in device.heard, "a keepalive")
        vitals = client.wait_samples("a", "vitals", 1)
        assert (vitals["pulse_bpm"][0], vitals["spo2_pct"][0]) == (60, 99)
        assert vitals["perfusion_index_pct"][0] is None
        daemon.stop()
        wait_for(lambda: device.heard.endswith(STOP), "the stop command")


def test_a_driver_that_hears_nothing_names_its_sibling(start_simulator, start_daemon):
    newer, older = start_simulator("contec-v7"), start_simulator("contec-v5")
    daemon = start_daemon(newer.device("a", driver="contec-v5"), older.device("b", driver="contec-v7"))
    for name, words in [("a", "contec-v7 driver (115200 8N1)"), ("b", "contec-v5 driver (19200 8O1)")]:
        assert words in wait_for(lambda: daemon.device(name)["problem"], "a problem")["message"]
        assert daemon.device(name)["link"] == "connecting"


def test_a_replay_reads_a_makers_file_as_an_import_does(start_simulator, start_daemon, tmp_path):
    log = [f"10:15:3{i}.000 -> SpO2={value} PR=61\n" for i, value in enumerate([0.97, -999, 0.95, 0.96])]
    (tmp_path / "monitor.log").write_text("".join(log))
    assert replay(start_simulator, start_daemon, tmp_path / "monitor.log", 4) == [97, None, 95, 96]
