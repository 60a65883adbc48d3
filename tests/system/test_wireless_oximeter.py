"""The wireless oximeter, from the simulated body through both firmwares to the API."""

import csv
import statistics

import pytest

import qemu
from harness import recording, wait_for


@pytest.fixture
def connect(start_simulator, start_daemon):
    """(daemon, simulator, client) with a base station named "w" that runs ten times as fast as real time."""

    def start(*flags, speed=10):
        simulator = start_simulator("wireless-oximeter", *flags)
        daemon = start_daemon(simulator.device("w", clock="counter"))
        daemon.wait_link("w.1")
        client = daemon.connect()
        client.call("subscribe")
        simulator.set(speed=speed)  # only now, so that the client misses little of a replay
        return daemon, simulator, client

    return start


def warnings(daemon, name):
    return [warning["code"] for warning in daemon.device(name)["warnings"]]


def test_eight_sensors_are_eight_devices(connect):
    body = ["--pulse_bpm=110", "--spo2_step_pct=3"]
    daemon, _, client = connect("--sensors=8", "--radio_loss_pct=30", "--battery_drain_pct_h=0", *body)
    for number in range(1, 9):
        vitals = client.wait_samples(f"w.{number}", "vitals", 15)
        assert vitals["pulse_bpm"][-1] == pytest.approx(110, abs=2)
        assert vitals["spo2_pct"][-1] == pytest.approx(100 - 3 * number, abs=2)
        assert daemon.device(f"w.{number}")["status"]["battery_pct"] == 95 - 5 * number
    intervals = client.wait_samples("w.8", "beats", 10)["interval_s"]
    assert statistics.median(filter(None, intervals)) == pytest.approx(60 / 110, abs=0.02)


def test_a_silent_sensor_is_noticed_alone(connect):
    daemon, simulator, client = connect("--sensors=2", speed=2)
    daemon.wait_link("w.2")
    session = daemon.call("session.start", devices=["w.1", "w.2"])["id"]
    simulator.set(silent_sensor=2)
    assert daemon.wait_link("w.2", "absent")["problem"]["reason"] == "silent"
    assert [daemon.device(name)["link"] for name in ("w", "w.1")] == ["connected", "connected"]
    simulator.set(silent_sensor=0)
    daemon.wait_link("w.2")
    gaps = daemon.call("session.stop", id=session)["gaps"]
    assert [(gap["device"], gap["cause"]) for gap in gaps] == [("w.2", "silent")]


def test_five_byte_reports_are_sensor_1_with_no_battery(connect):
    daemon, _, client = connect("--short_reports", "--spo2_pct=88")
    vitals = client.wait_samples("w.1", "vitals", 15)
    assert vitals["spo2_pct"][-1] == pytest.approx(88, abs=2)
    assert set(vitals["battery_pct"]) == {None}
    assert warnings(daemon, "w.1") == []


def test_a_sensor_without_a_finger_gives_nulls_and_a_warning(connect):
    daemon, simulator, client = connect("--sensor_off")
    vitals = client.wait_samples("w.1", "vitals", 3)
    assert set(vitals["pulse_bpm"] + vitals["spo2_pct"] + client.samples("w.1", "pleth")["pleth"]) == {None}
    assert warnings(daemon, "w.1") == ["sensor_off"]
    simulator.set(sensor_off=0)
    wait_for(lambda: warnings(daemon, "w.1") == [], "the warning to clear")


def test_the_batterys_time_left_and_its_warning(connect):
    daemon, simulator, _ = connect("--battery_pct=90", "--battery_drain_pct_h=360", speed=20)

    def estimate():
        status = daemon.device("w.1")["status"]
        return status if status["battery_left_min"] is not None and status["battery_pct"] < 86 else None

    status = wait_for(estimate, "an estimate")
    assert status["battery_left_min"] == pytest.approx(status["battery_pct"] / 6, abs=1.5)
    simulator.set(battery_pct=10, battery_drain_pct_h=0)
    wait_for(lambda: warnings(daemon, "w.1") == ["battery_low"], "the warning")


def test_a_real_pulse_wave_gives_its_pulse(connect):
    """BIDMC PPG and Respiration Dataset, Pimentel et al. 2016. The reference is the monitor's ECG rate."""
    with recording("bidmc/bidmc_01_Numerics.csv").open() as file:
        rates = [float(row["HR"]) for row in csv.DictReader(file, skipinitialspace=True)]
    replay = ["--replay", recording("bidmc/bidmc_01_Signals.csv"), "--column", "PLETH", "--rate", 125]
    _, _, client = connect(*replay, speed=30)
    pulses = client.wait_samples("w.1", "vitals", 60)["pulse_bpm"][15:60]
    assert pulses.count(None) <= 5
    assert statistics.median(filter(None, pulses)) == pytest.approx(statistics.median(rates[15:60]), abs=2)


def test_a_real_desaturation_comes_through_the_firmware(connect):
    """Hoffman et al. 2022, University of Washington. This column falls to 70 %."""
    replay = ["--replay", recording("desaturation/100001.csv"), "--column", "SpO2 2", "--replay_vitals"]
    _, _, client = connect(*replay, speed=300)

    def saturations():
        return list(filter(None, client.samples("w.1", "vitals").get("spo2_pct", [])))

    wait_for(lambda: min(saturations(), default=100) < 75 and saturations()[-1] > 90, "fall and recovery")
    assert min(saturations()) == pytest.approx(70, abs=2)


def test_the_image_answers_in_qemu(start_daemon):
    with qemu.board("wireless-oximeter") as port:
        daemon = start_daemon(f"name=w,driver=wireless-oximeter,port={port},clock=counter")
        client = daemon.connect()
        client.call("subscribe", streams=["vitals"])
        samples = client.wait("samples", lambda samples: any(samples["values"].get("spo2_pct", [])))
        assert samples["device"] == "w.1"
        assert samples["values"]["pulse_bpm"][-1] == pytest.approx(75, abs=2)
        assert samples["values"]["spo2_pct"][-1] == pytest.approx(110 - 25 * 0.6, abs=1)
        assert samples["values"]["battery_pct"][-1] == 80
