"""Recordings of real people and simulated saturations, through the simulated photodiode, the firmware, a
terminal and the daemon into SQLite, and out again."""

import io

import numpy as np
import pytest

from harness import recording, wait_for


def table(source):
    return np.genfromtxt(source, delimiter=",", names=True, encoding="utf-8-sig")


def second_means(t, values, seconds):
    index = t.astype(int)
    with np.errstate(invalid="ignore"):
        return (np.bincount(index, values) / np.bincount(index))[:seconds]


class Run:
    """A session on a board that plays as fast as the daemon can take it."""

    def __init__(self, simulator, daemon, mode):
        self.simulator, self.daemon = simulator, daemon
        daemon.wait_link("a")
        self.session = daemon.call("session.start", devices=["a"])["id"]
        daemon.call("device.control", device="a", mode=mode, action="play")

    def stop(self):
        self.daemon.call("device.control", device="a", action="stop")
        return self.daemon.call("session.stop", id=self.session)

    def finish_replay(self):
        wait_for(lambda: "replay ended" in self.simulator.news, "the replay to end", timeout=300)
        assert self.stop()["gaps"] == []

    def export(self, stream, *columns):
        path = f"/api/sessions/{self.session}/export?format=csv&device=a&stream={stream}"
        status, _, body = self.daemon.http(path)
        assert status == 200, body
        header = body.decode("utf-8-sig").partition("\n")[0].strip().split(",")
        wanted = [header.index(column) for column in columns]
        return np.loadtxt(io.BytesIO(body), delimiter=",", skiprows=1, usecols=wanted, unpack=True)

    def vitals(self, channel):
        return np.array(self.daemon.read(self.session, "a", "vitals")[channel], dtype=float)


@pytest.fixture
def play(start_simulator, start_daemon):
    def start(mode, *flags):
        simulator = start_simulator("ldf", "--warm", "--speed", "max", *flags)
        return Run(simulator, start_daemon(simulator.device("a", clock="counter")), mode)

    return start


def test_a_real_occlusion_comes_back(play):
    path = recording("laser-doppler/occlusion.csv")
    original = table(path)
    run = play("flow", "--replay", path)
    run.finish_replay()
    board_ms, flow = run.export("flow", "board_ms", "flow")
    assert np.array_equal(board_ms, np.arange(len(flow)) * 1024 // 100)

    seconds = int(original["time_s"][-1])
    expected = second_means(original["time_s"], original["perfusion_pu"], seconds)
    measured = second_means(board_ms / 1000, flow, seconds)
    correlation = np.corrcoef(expected, measured)[0, 1]

    def cuff_and_rebound(means):
        return np.array([means[2340:2400].mean(), means[2400:2460].max()]) / means[1801:2101].mean()

    cuff, rebound = cuff_and_rebound(measured)
    print(f"{len(flow)} frames, r = {correlation:.4f}")
    print(f"over the baseline: cuff {cuff:.3f}, rebound {rebound:.2f}; original {cuff_and_rebound(expected)}")
    assert correlation >= 0.98
    assert cuff < 0.5 and rebound > 5
    assert [cuff, rebound] == pytest.approx(cuff_and_rebound(expected), rel=0.1)


def test_real_red_and_infrared_light_comes_back(play):
    path = recording("red-ir/ppg_smartcare.csv")
    original = table(path)
    t = (original["TIMESTAMP_MS"] - original["TIMESTAMP_MS"][0]) / 1000
    run = play("oximetry", "--replay", path)
    run.finish_replay()
    board_ms, ir_v, red_v = run.export("light", "board_ms", "ir_v", "red_v")
    assert np.array_equal(board_ms, (4 * np.arange(len(ir_v)) + 3) * 1024 // 100)
    assert board_ms[-1] / 1000 > t[-1] - 0.1

    # The middle of the red block is 5 ms after the counter, and the infrared one two blocks earlier.
    for column, volts, offset_ms in (("IR_ADC", ir_v, -15), ("RED_ADC", red_v, 5)):
        expected = np.interp((board_ms + offset_ms) / 1000, t, original[column])
        levels = np.corrcoef(expected, volts)[0, 1]
        steps = np.corrcoef(np.diff(expected), np.diff(volts))[0, 1]  # the pulse, without the slow baseline
        print(f"{column}: {len(volts)} frames, r = {levels:.5f}, of the steps {steps:.4f}")
        assert levels >= 0.999 and steps >= 0.98

    pulse = run.vitals("pulse_bpm")
    print(f"median pulse {np.nanmedian(pulse):.1f}, the oximeter's {np.median(original['PULSE_BPM'])}")
    assert np.nanmedian(pulse) == pytest.approx(np.median(original["PULSE_BPM"]), abs=2)


@pytest.mark.parametrize(
    "mode, saturation",
    [("oximetry", pct) for pct in range(70, 101, 5)] + [("simultaneous", 70), ("simultaneous", 95)],
)
def test_a_simulated_saturation_comes_back(play, mode, saturation):
    run = play(mode, "--speed", 200, "--spo2-pct", saturation, "--pulse-bpm", 160 - saturation)
    wait_for(lambda: run.daemon.samples(run.session, "a", "vitals") >= 60, "a minute of vitals")
    run.stop()
    spo2, pulse = run.vitals("spo2_pct")[15:60], run.vitals("pulse_bpm")[15:60]
    print(f"{mode} at {saturation} %: worst error {np.abs(spo2 - saturation).max():.2f}")
    assert np.abs(spo2 - saturation).max() <= 2
    assert np.median(pulse) == pytest.approx(160 - saturation, abs=2)
