"""The Valsalva board, from the simulated body or from bytes to the API."""

import math
import struct
from statistics import mean, median

import pytest
import qemu
from harness import recording, wait_for
from played import PlayedDevice, listen_to, next_samples, simulate, wait_status, wait_warnings
from pytest import approx


def readings(*counts):
    return struct.pack("<6H", *map(round, counts)) + b"$"


def settled_vitals(client):
    vitals = next_samples(client, "vitals", 3, skip=20)
    return vitals["pulse_bpm"][-1], vitals["spo2_pct"][-1]


@pytest.mark.parametrize(
    "pulse, spo2, index, coupling", [(45, 98, 0.5, 1), (72, 88, 2, 4), (160, 70, 2, 0.6), (60, 95, 12, 1)]
)
def test_the_bodys_pulse_and_saturation_come_out(start_simulator, start_daemon, pulse, spo2, index, coupling):
    flags = f"--set=pulse_bpm={pulse} spo2_pct={spo2} perfusion_index_pct={index} coupling={coupling}"
    _, client, _ = simulate(start_simulator, start_daemon, "valsalva", flags, speed=30)
    assert settled_vitals(client) == (approx(pulse, rel=0.02), approx(spo2, abs=1))


@pytest.mark.parametrize("ratio", [0.4, 1])
def test_a_strain_shows_its_pressure_and_its_fall_in_amplitude(start_simulator, start_daemon, ratio):
    flags = "--valsalva-ratio", ratio, "--breathing-depth", 0
    daemon, client, simulator = simulate(start_simulator, start_daemon, "valsalva", *flags, speed=20)
    assert daemon.call("device.control", device="a", baseline_control=False)["baseline_control"] is False
    at_rest = median(next_samples(client, "beats", 6)["amplitude"])
    simulator.set(mouth_mmhg=27)
    in_strain = median(next_samples(client, "beats", 5, skip=18)["amplitude"])
    assert in_strain / at_rest == approx(ratio, abs=0.04)
    assert mean(next_samples(client, "pressure", 100)["pressure_mmhg"]) == approx(27, abs=0.2)


def test_zeroing_needs_a_steady_pressure_and_is_kept(start_simulator, start_daemon):
    daemon, client, simulator = simulate(start_simulator, start_daemon, "valsalva", "--pressure-rest-v", 0.6)
    next_samples(client, "pressure", 50)
    simulator.set(pressure_rest_v=0.3)
    wait_warnings(daemon, "pressure_zero")
    daemon.call("device.control", device="a", zero=True)
    wait_warnings(daemon)
    simulator.set(mouth_mmhg=25, noise=50)
    next_samples(client, "pressure", 100)
    assert daemon.refusal("device.control", device="a", zero=True).reason == "pressure_unsteady"
    simulator.set(noise=1)
    daemon.stop()
    daemon.start()
    assert mean(next_samples(listen_to(daemon), "pressure", 100)["pressure_mmhg"]) == approx(25, abs=0.2)


def test_baseline_control_follows_the_host_and_the_button(start_simulator, start_daemon):
    daemon, client, simulator = simulate(start_simulator, start_daemon, "valsalva")
    status = daemon.call("device.control", device="a", ir_target=1800)
    assert (status["baseline_control"], status["red_target"], status["ir_target"]) == (True, 1000, 1800)
    assert mean(next_samples(client, "raw", 50, skip=100)["ir_baseline"]) == approx(1800, abs=50)
    simulator.set(button=1)
    wait_status(daemon, baseline_control=False)
    simulator.set(coupling=0.5)
    assert mean(next_samples(client, "raw", 50, skip=100)["ir_baseline"]) == approx(
        434 + (1800 - 434) / 2, abs=30
    )
    simulator.set(restart=1)
    wait_status(daemon, baseline_control=True, ir_target=1000)


def test_without_a_finger_there_is_a_warning_and_no_pulse(start_simulator, start_daemon):
    daemon, client, simulator = simulate(start_simulator, start_daemon, "valsalva", speed=30)
    simulator.set(sensor_off=1)
    wait_warnings(daemon, "sensor_off")
    assert settled_vitals(client) == (None, None)
    simulator.set(sensor_off=0)
    wait_warnings(daemon)
    assert settled_vitals(client) == (approx(72, abs=2), approx(97, abs=1))


def test_real_light_gives_the_pulse_of_its_own_oximeter(start_simulator, start_daemon):
    path = recording("red-ir/ppg_smartcare.csv")
    _, client, _ = simulate(start_simulator, start_daemon, "valsalva", "--replay", path, speed=40)
    theirs = [float(line.split(",")[3]) for line in path.read_text().splitlines()[1:8000]]
    ours = client.wait_samples("a", "vitals", 70)["pulse_bpm"][:70]
    assert median(filter(None, ours)) == approx(median(theirs), abs=2)


def test_an_original_board_measures_and_refuses_only_the_added_commands(start_daemon):
    def sample(n):
        wave = math.sin(2 * math.pi * 1.5 * n / 50)
        pressure_v = 0.5 + (0.0287 * 30 if n >= 500 else 0)
        return readings(0x324, 2048 + 196 * wave, 1000, 2048 + 300 * wave, pressure_v / 3.3 * 4095, 0x24)

    with PlayedDevice() as board:
        daemon, client = board.attach(start_daemon, "valsalva")
        board.send(b"".join(map(sample, range(1001)))[3:])
        board.repeat(sample(1000), 0.1)
        assert client.wait_samples("a", "pressure", 1000)["pressure_mmhg"][999] == approx(30, abs=0.05)
        assert client.samples("a", "raw")["red_baseline"][:1000] == [0x324] * 1000
        vitals = client.wait_samples("a", "vitals", 18)
        assert (vitals["pulse_bpm"][17], vitals["spo2_pct"][17]) == approx((90, 85), abs=0.5)
        refusal = daemon.refusal("device.control", device="a", baseline_control=False)
        assert refusal.reason == "unsupported" and "has baseline commands too" in refusal.message
        assert daemon.device("a")["status"]["baseline_control"] is None


def finger(dark_v, seconds):
    """The board's bytes for a perfusion index of 2 % and a ratio of ratios of 0.6, which is 95 %."""
    frames, slow = [], {}
    for n in range(50 * seconds):
        wave, volts = math.sin(2 * math.pi * 1.2 * n / 50) / 2, []
        for led, light_v, depth in ("red", 0.25, 0.012), ("ir", 0.65, 0.02):
            baseline_v = dark_v + light_v * (1 - depth * wave)
            fast_v = (baseline_v - slow.setdefault(led, baseline_v)) / (1 + math.pi * 0.86 / 50)
            slow[led] += fast_v * 2 * math.pi * 0.86 / 50
            volts += [baseline_v, 1.65 - 31.3 * fast_v]
        frames.append(readings(*(v / 3.3 * 4095 for v in [*volts, 0.2, 1.65])))
    return b"".join(frames)


def vitals_after(board, client, data):
    before = len(client.samples("a", "vitals")["t"])
    board.send(data)
    vitals = client.wait_samples("a", "vitals", before + 28)
    return vitals["spo2_pct"][before + 27], vitals["perfusion_index_pct"][before + 27]


def test_the_dark_level_is_no_light(start_daemon):
    with PlayedDevice() as board:
        daemon, client = board.attach(start_daemon, "valsalva")
        assert vitals_after(board, client, finger(0.35, 30)) == (approx(95, abs=0.5), approx(2, abs=0.1))
        board.repeat(readings(436, 2048, 438, 2048, 250, 2048) * 5, 0.02)
        wait_warnings(daemon, "sensor_off")


def test_another_dark_level_is_measured_and_a_finger_is_not_taken_for_it(start_daemon):
    with PlayedDevice() as board:
        daemon, client = board.attach(start_daemon, "valsalva")
        board.send(finger(0.2, 3))
        client.wait_samples("a", "raw", 150)
        assert (
            "as bright as a finger"
            in daemon.refusal("device.calibrate", device="a", dark_offset_v="now").message
        )
        board.send(readings(248, 2048, 248, 2048, 250, 2048) * 100)
        client.wait_samples("a", "raw", 250)
        measured = daemon.call("device.calibrate", device="a", dark_offset_v="now")
        assert measured == {"dark_offset_v": approx(0.2, abs=0.001)}
        assert vitals_after(board, client, finger(0.2, 30)) == (approx(95, abs=0.5), approx(2, abs=0.1))


def test_the_image_answers_the_daemon_in_qemu(start_daemon):
    with qemu.board("valsalva") as port:
        daemon = start_daemon(f"name=a,driver=valsalva,port={port},clock=counter")
        daemon.wait_link("a")
        client = listen_to(daemon)
        daemon.call("device.control", device="a", red_target=1400)
        wait_for(
            lambda: abs(daemon.device("a")["status"]["red_drive"] - (1400 - 434)) <= 20, "the drive to arrive"
        )
        assert next_samples(client, "raw", 1)["red_baseline"][0] == approx(1400, abs=20)
        daemon.stop()
