"""The contec-hid driver on a terminal. test_hardware.py has it behind libusb."""

import pytest
from contec_capture import START_READINGS, STOP, assert_makers_readings, captured_reports
from harness import wait_for
from played import PlayedDevice, assert_finger_out_and_in, next_samples, simulate, wait_status
from pytest import approx


@pytest.mark.parametrize("first_byte, clock", [(0, "fit"), (67, "counter")])
def test_a_real_devices_reports_are_stored_as_its_maker_reads_them(start_daemon, first_byte, clock):
    reports = captured_reports()
    with PlayedDevice() as device:
        daemon, client = device.attach(start_daemon, "contec-hid", f"clock={clock}")
        session = daemon.call("session.start", devices=["a"])["id"]
        wait_for(lambda: START_READINGS in device.heard, "the start command")
        device.send(reports[first_byte:])
        client.wait_samples("a", "vitals", 100)
        daemon.call("session.stop", id=session)
        assert_makers_readings(daemon.read(session, "a", "vitals"))
        assert len(daemon.read(session, "a", "pleth")["t"]) == 5906 - (4 if first_byte else 0)

        daemon.stop()
        wait_for(lambda: device.heard.endswith(STOP), "the stop command")


def test_the_simulated_device_gives_its_wave_and_numbers(start_simulator, start_daemon):
    flags = "--pulse-bpm", 140, "--spo2-pct", 91, "--has-index", "--perfusion-index-pct", 3.2
    daemon, client, simulator = simulate(start_simulator, start_daemon, "contec-hid", *flags, speed=20)
    vitals = next_samples(client, "vitals", 3, skip=1)
    assert (vitals["pulse_bpm"], vitals["spo2_pct"]) == ([140] * 3, [91] * 3)
    assert vitals["perfusion_index_pct"] == approx([3.2] * 3)
    assert next_samples(client, "beats", 1, skip=3)["interval_s"] == [approx(60 / 140, rel=0.06)]
    wait_status(daemon, model="50E", signal="ok")

    assert_finger_out_and_in(daemon, client, simulator, spo2_pct=91)
