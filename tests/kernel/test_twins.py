"""Adapters that look the same, under Linux's own drivers and udev's own links."""

from chips import ContecHid, Cp2102, Ft232r
from harness import wait_for
from observing import problem_of, saturation_of


def test_twins_keep_their_subjects(daemon, sockets, start_simulator):
    first, second = (start_simulator("contec-v5", f"--spo2_pct={value}") for value in (97, 85))
    sockets.plug(1, Cp2102, first)
    daemon.call("device.add", name="bed1", driver="contec-v5", port=sockets.terminal(1))
    sockets.plug(2, Cp2102, second)
    (free,) = (port for port in daemon.call("port.list") if port["known_by"] and not port["device"])
    assert (free["socket"], free["known_by"], free["driver"]) == ("1-2", "socket", None)
    daemon.call("device.add", name="bed2", driver="contec-v5", port=free["port"])
    assert (saturation_of(daemon, "bed1"), saturation_of(daemon, "bed2")) == (97, 85)

    # The second comes back alone, and gets the first one's number and their common link.
    sockets.unplug(1)
    sockets.unplug(2)
    sockets.plug(2, Cp2102, second)
    assert sockets.terminal(2) == "/dev/ttyUSB0"
    assert saturation_of(daemon, "bed2") == 85
    daemon.call("device.remove", name="bed2")
    assert "socket 1-1" in problem_of(daemon, "bed1", "port_ambiguous")
    daemon.stop()
    daemon.start()
    problem_of(daemon, "bed1", "port_ambiguous")

    sockets.plug(1, Cp2102, first)
    assert saturation_of(daemon, "bed1") == 97


def test_an_adapter_with_a_serial_number_of_its_own_is_followed(daemon, sockets, start_simulator):
    oximeter = start_simulator("contec-v5", "--spo2_pct=93")
    sockets.plug(1, Ft232r, oximeter, serial="FT4XK2QD")
    daemon.call("device.add", name="bed", driver="contec-v5", port=sockets.terminal(1))
    assert daemon.wait_link("bed")["port"].startswith("/dev/serial/by-id/")
    sockets.unplug(1)
    daemon.wait_link("bed", "absent")
    sockets.plug(3, Ft232r, oximeter, serial="FT4XK2QD")
    assert saturation_of(daemon, "bed") == 93


def test_hid_twins_are_chosen_by_their_sockets(daemon, sockets, start_simulator):
    for socket, value in ((1, 97), (2, 85)):
        sockets.plug(socket, ContecHid, start_simulator("contec-hid", f"--spo2_pct={value}"), serial="")
    daemon.call("device.add", name="bed", driver="contec-hid", port="usb:28e9:028a")
    problem_of(daemon, "bed", "port_ambiguous")

    (port,) = (port for port in daemon.call("port.list") if port["socket"] == "1-2")
    assert port["driver"] == "contec-hid"
    daemon.call("device.update", name="bed", port=port["port"])
    assert saturation_of(daemon, "bed") == 85

    daemon.call("device.remove", name="bed")
    wait_for(lambda: sockets.has_hid_driver(2), "the kernel's driver to be given back")
