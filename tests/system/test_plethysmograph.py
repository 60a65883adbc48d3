"""The plethysmograph, from the simulated body through its firmware to the API."""

import csv
import statistics

import pytest

import qemu
from harness import recording, wait_for


@pytest.fixture
def connect(start_simulator, start_daemon):
    """(daemon, simulator) with a board named "p" that runs five times as fast as real time."""

    def start(*flags, speed=5):
        simulator = start_simulator("plethysmograph", "--speed", speed, *flags)
        daemon = start_daemon(simulator.device("p", clock="counter"))
        daemon.wait_link("p")
        return daemon, simulator

    return start


def channels(daemon):
    signals = next(stream for stream in daemon.device("p")["streams"] if stream["name"] == "signals")
    return [channel["name"] for channel in signals["channels"]]


def listen(daemon, stream):
    client = daemon.connect()
    client.call("subscribe", streams=[stream])
    return client


def wait_for_samples(daemon, session):
    def stored():
        streams = daemon.call("session.get", id=session)["streams"]
        return any(stream["name"] == "signals" and stream["samples"] for stream in streams)

    wait_for(stored, "stored samples")


def test_the_board_describes_its_channels_and_controls(connect):
    daemon, _ = connect()
    device = daemon.device("p")
    assert channels(daemon) == ["ch1_photocell_v", "ch2_gauge_v", "cuff_mmhg"]
    controls = {control["name"]: control for control in device["controls"]}
    assert [controls["ch1_gain"][key] for key in ("type", "min", "max")] == ["integer", 1, 5]
    assert controls["ch2_notch"]["choices"] == ["off", "50", "60"]
    assert controls["ch2_auto_balance"]["type"] == "action"
    assert "ch1_zone" not in controls
    assert (device["status"]["ch1_sensor"], device["status"]["ch1_lowpass_hz"]) == ("photocell", 26.7)


def test_pulse_and_cuff_pressure_are_the_bodys(connect):
    daemon, _ = connect("--pulse_bpm=96", "--cuff_mmhg=70", speed=10)
    vitals = listen(daemon, "vitals").wait_samples("p", "vitals", 15)
    assert vitals["pulse_bpm"][-1] == pytest.approx(96, abs=2)
    signals = listen(daemon, "signals").wait_samples("p", "signals", 1000)
    assert statistics.fmean(signals["cuff_mmhg"]) == pytest.approx(70, abs=0.1)
    assert signals["t"][999] - signals["t"][0] == pytest.approx(0.999, abs=1e-5)


def test_controls_answer_with_the_status_or_the_boards_reason(connect):
    daemon, _ = connect()
    status = daemon.call("device.control", device="p", ch1_gain=4, ch1_notch="60", ch2_baseline_v=-3.3)
    assert (status["ch1_gain"], status["ch1_notch"], status["ch2_baseline_v"]) == (4, "60", -3.3)
    refusal = daemon.refusal("device.control", device="p", ch1_calibrate="step_1")
    assert refusal.reason == "wrong_sensor" and "no strain gauge" in refusal.message
    assert "ch1_gain" in daemon.refusal("device.control", device="p", ch1_gain=6).message


def test_a_calibrated_gauge_gives_the_elongation(connect):
    daemon, simulator = connect("--gauge_ohm=17")
    status = daemon.call("device.control", device="p", ch2_auto_balance=True, ch2_calibrate="step_1")
    assert (status["ch2_range"], status["ch2_calibrated"]) == (5, True)
    assert "ch2_elongation_pct" in channels(daemon)
    simulator.set(stretch_pct=2)
    wait_for(lambda: daemon.device("p")["status"]["ch2_turn"] == "balance_up", "the indicator")
    elongation = listen(daemon, "signals").wait_samples("p", "signals", 3000)["ch2_elongation_pct"]
    assert statistics.fmean(elongation[-2000:]) == pytest.approx(2, abs=0.04)


def test_the_front_panel_and_the_sockets_are_reported_and_recorded(connect):
    daemon, simulator = connect()
    client = listen(daemon, "vitals")
    session = daemon.call("session.start", devices=["p"])["id"]
    simulator.set(turn_gain=1)
    client.wait("device", lambda device: device["status"].get("ch1_gain") == 3)
    wait_for_samples(daemon, session)
    simulator.set(ch2_sensor=1)
    wait_for(lambda: "ch2_photocell_v" in channels(daemon), "the new sensor")
    wait_for(lambda: any(daemon.read(session, "p", "signals").get("ch2_photocell_v", [])), "its samples")
    assert daemon.call("session.stop", id=session)["gaps"] == []


def test_the_pulse_goes_and_comes_with_the_photocell(connect):
    daemon, simulator = connect(speed=10)
    wait_for(lambda: daemon.device("p")["status"].get("signal") == "ok", "a pulse")
    simulator.set(ch1_sensor=0)
    wait_for(lambda: len(daemon.device("p")["streams"]) == 1, "vitals and beats to go")
    assert daemon.device("p")["status"]["signal"] == "no_signal"
    simulator.set(ch2_sensor=1)
    wait_for(lambda: daemon.device("p")["status"]["signal"] == "ok", "a pulse from the other socket")


def test_lost_frames_and_a_restart_are_gaps_and_the_cuff_stays_calibrated(connect):
    daemon, simulator = connect("--cuff_error_pct=10")

    def give_point(key, mmhg):
        simulator.set(cuff_mmhg=mmhg)
        ready_s = simulator.state()["t_s"] + 4
        wait_for(lambda: simulator.state()["t_s"] > ready_s, "the cuff to settle")
        return daemon.call("device.control", device="p", **{key: mmhg})

    def causes():
        return [gap["cause"] for gap in daemon.call("session.get", id=session)["gaps"] if gap["to"]]

    give_point("cuff_low_mmhg", 0)
    assert give_point("cuff_high_mmhg", 200)["cuff_gain"] == pytest.approx(1 / 1.1, abs=0.001)
    session = daemon.call("session.start", devices=["p"])["id"]
    wait_for_samples(daemon, session)
    simulator.set(power_cycle=1)
    wait_for(lambda: causes() == ["board_restarted"], "the restart's gap")
    assert daemon.device("p")["status"]["cuff_calibrated"] is True
    simulator.set(mute=1)
    muted_s = simulator.state()["t_s"]
    wait_for(lambda: simulator.state()["t_s"] > muted_s + 0.2, "frames to be lost")
    simulator.set(mute=0)
    wait_for(lambda: len(causes()) == 2, "the loss's gap")


def test_a_real_pulse_wave_gives_its_pulse(connect):
    """BIDMC PPG and Respiration Dataset, Pimentel et al. 2016. The reference is the monitor's ECG rate."""
    with recording("bidmc/bidmc_01_Numerics.csv").open() as file:
        rates = [float(row["HR"]) for row in csv.DictReader(file, skipinitialspace=True)]
    replay = ["--replay", recording("bidmc/bidmc_01_Signals.csv"), "--column", "PLETH", "--rate", 125]
    daemon, simulator = connect(*replay, speed=1)
    client = listen(daemon, "vitals")
    simulator.set(speed=30)
    pulses = client.wait_samples("p", "vitals", 60)["pulse_bpm"][15:60]
    assert pulses.count(None) <= 5
    assert statistics.median(filter(None, pulses)) == pytest.approx(statistics.median(rates[15:60]), abs=2)


def test_the_image_answers_in_qemu(start_daemon):
    with qemu.board("plethysmograph") as port:
        daemon = start_daemon(f"name=p,driver=plethysmograph,port={port},clock=counter")
        daemon.wait_link("p")
        status = daemon.call("device.control", device="p", ch2_auto_balance=True, ch2_calibrate="step_1")
        assert (status["ch2_range"], status["ch2_calibrated"]) == (3, True)
        signals = listen(daemon, "signals").wait_samples("p", "signals", 200)
        assert signals["cuff_mmhg"][-1] == 60
        assert signals["ch2_elongation_pct"][-1] == pytest.approx(0, abs=0.01)
