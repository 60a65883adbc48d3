"""The tissue oximeter, from the simulated body or from bytes to the API."""

import struct
from statistics import mean

import pytest
import qemu
from files import CARD_END
from files import card_cycle as cycle
from harness import wait_for
from played import PlayedDevice, listen_to, next_samples, simulate, wait_status, wait_warnings
from pytest import approx


@pytest.fixture
def nirs(start_simulator, start_daemon):
    daemon, client, simulator = simulate(start_simulator, start_daemon, "nirs", speed=20)
    wait_status(daemon, zeroing=False)
    return daemon, client, simulator


def settled_haemoglobin(client):
    samples = next_samples(client, "haemoglobin", 50, skip=60)
    return [mean(samples[channel]) for channel in ("o2hb_um", "hhb_um", "thb_um")]


def test_the_bodys_haemoglobin_comes_out_and_a_new_zero_removes_it(nirs):
    daemon, client, simulator = nirs
    simulator.set(o2hb_um=4, hhb_um=-1.5, ambient_v=0.3)
    assert settled_haemoglobin(client) == approx([4, -1.5, 2.5], abs=0.05)
    assert daemon.call("device.control", device="a", zero=True)["zeroing"]
    wait_status(daemon, zeroing=False)
    assert settled_haemoglobin(client) == approx([0, 0, 0], abs=0.05)


def test_muscle_work_takes_oxygen(nirs):
    _, client, simulator = nirs
    simulator.set(muscle_work=1)
    o2hb, hhb, _ = settled_haemoglobin(client)
    assert o2hb < -4 and hhb > 3


def test_drive_rate_and_pulse_length_reach_the_board_and_outlast_the_daemon(nirs):
    daemon, client, simulator = nirs
    wanted = {"led1_drive_v": 2.25, "rate_hz": 4, "pulse_ms": 60}
    status = daemon.call("device.control", device="a", **wanted)
    assert wanted.items() <= status.items() and status["zeroing"]
    assert (status["led1_current_ma"], status["led2_current_ma"]) == (67.5, 45)
    phases = next_samples(client, "phases", 5, skip=20)
    assert phases["t"][4] - phases["t"][0] == approx(1)
    assert mean(phases["led1_v"]) - mean(phases["dark_v"]) == approx(2.25 * 0.66, rel=0.01)
    assert "at most 25 ms" in daemon.refusal("device.control", device="a", rate_hz=10).message
    daemon.stop()
    daemon.start()
    wait_status(daemon, **wanted)
    simulator.set(power_cycle=1)
    wait_status(daemon, led1_drive_v=1.5, rate_hz=10, pulse_ms=10)


def test_a_dead_led_and_a_saturated_detector_give_warnings_and_no_values(nirs):
    daemon, client, simulator = nirs
    for fault, warning in [({"led2_dead": 1}, "led2_fault"), ({"led2_dead": 0, "coupling": 3}, "saturated")]:
        simulator.set(**fault)
        wait_warnings(daemon, warning)
        assert next_samples(client, "haemoglobin", 5)["o2hb_um"] == [None] * 5
    simulator.set(coupling=1)
    wait_warnings(daemon)


def test_the_button_starts_and_ends_a_run_which_the_card_holds_too(start_simulator, start_daemon, tmp_path):
    simulator = start_simulator("nirs", "--standby", "--speed", 10, "--card", tmp_path / "card")
    daemon = start_daemon(simulator.device("a", clock="counter", wavelength_1_nm=830))
    assert "button" in daemon.wait_link("a", "connecting")["progress"]
    client = listen_to(daemon)
    simulator.set(button=1)
    client.wait_samples("a", "phases", 40)
    wait_warnings(daemon, "crosstalk")
    simulator.set(button=1)
    daemon.wait_link("a", "connecting")
    logged = (tmp_path / "card" / "NIRS0001.txt").read_bytes()
    assert logged.endswith(CARD_END)
    last_v = logged[-60:-56]
    wait_for(lambda: struct.pack("<f", client.samples("a", "phases")["led1_v"][-1]) == last_v, "the end")
    simulator.set(button=1)
    daemon.wait_link("a")


def test_an_original_board_gives_the_reference_values_and_hears_only_start_bytes(start_daemon):
    with PlayedDevice() as board:
        daemon, client = board.attach(start_daemon, "nirs")
        wait_for(lambda: board.heard.count(1) >= 2, "the start byte to be repeated")
        board.send(cycle(1, 1.5)[7:] + cycle(1, 1.5) * 100 + b"junk" + cycle(0.99, 0.97 * 1.5))
        haemoglobin = client.wait_samples("a", "haemoglobin", 101)
        assert haemoglobin["o2hb_um"][:99] == [None] * 99
        assert (haemoglobin["o2hb_um"][100], haemoglobin["hhb_um"][100]) == approx((1.091, -0.303), abs=0.001)
        assert haemoglobin["t"][100] - haemoglobin["t"][0] == approx(10)
        phases = client.samples("a", "phases")
        second_led = [phases[f"led2_{part}"][0] for part in ("v", "sd_v", "max_v", "min_v")]
        assert second_led == [1.55, 0.01, 1.57, 1.53]
        assert client.wait_samples("a", "quality", 1)["led1_snr_db"][0] == approx(40.42, abs=0.01)
        assert set(board.heard) == {1}

        board.repeat(cycle(1, 1.5), 0.1)
        daemon.wait_link("a")
        assert daemon.call("device.control", device="a", rate_hz=10)["led1_drive_v"] == 1.5
        assert daemon.refusal("device.control", device="a", rate_hz=5).reason == "unsupported"


@pytest.mark.parametrize("flags", [(0, 1, 2), (1.1, 2.1, 3.1), (1, 2, 4)])
def test_a_board_with_other_flags_is_read_from_its_first_cycle(start_daemon, flags):
    with PlayedDevice() as board:
        _, client = board.attach(start_daemon, "nirs")
        board.send(cycle(1, 1.5, flags=flags) * 100 + cycle(0.99, 0.97 * 1.5, flags=flags))
        haemoglobin = client.wait_samples("a", "haemoglobin", 101)
        assert (haemoglobin["o2hb_um"][100], haemoglobin["hhb_um"][100]) == approx((1.091, -0.303), abs=0.001)


@pytest.mark.parametrize("setting, top_v", [("", 2.0615), (",reference_v=1.65", 1.65 * 2047 / 2048)])
def test_a_channel_pinned_at_the_converters_top_gives_no_haemoglobin(start_daemon, setting, top_v):
    def with_second_led(volts):
        usual = cycle(1, 1.5)
        return usual[:20] + struct.pack("<5f", 2, volts, 0, volts, volts) + usual[40:]

    with PlayedDevice() as board:
        daemon, client = board.attach(start_daemon, "nirs", "clock=counter" + setting)
        board.send(cycle(1, 1.5) * 100 + with_second_led(top_v - 0.001))
        board.repeat(with_second_led(top_v), 0.1)
        one_count_below, pinned = client.wait_samples("a", "haemoglobin", 102)["o2hb_um"][100:102]
        assert one_count_below is not None and pinned is None
        wait_warnings(daemon, "saturated")


def test_the_image_answers_the_daemon_in_qemu(start_daemon):
    with qemu.board("nirs") as port:
        daemon = start_daemon(f"name=a,driver=nirs,port={port},clock=counter")
        daemon.wait_link("a")
        client = listen_to(daemon)
        assert daemon.call("device.control", device="a", led1_drive_v=3.3)["led1_current_ma"] == 99
        phases = next_samples(client, "phases", 1, skip=1)
        assert phases["led1_v"][0] - phases["dark_v"][0] == approx(1023 * 2.0625 / 2048)
        daemon.stop()
