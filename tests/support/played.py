"""A device that a test plays byte by byte, without our encoders, and what the boards' tests share."""

import os
import select
import struct
import threading
import tty

from harness import wait_for
from ldf_host import FLOW, LIGHT, PAYLOADS, START, split_frames


class PlayedDevice:
    """Use it in a `with`. `heard` is all that the daemon has sent."""

    def __init__(self):
        self.fd, self.host_side = os.openpty()
        tty.setraw(self.host_side)
        self.heard = b""
        self.done = threading.Event()
        self.threads = [threading.Thread(target=self._listen)]

    def __enter__(self):
        self.threads[0].start()
        return self

    def __exit__(self, *error):
        self.done.set()
        for thread in self.threads:
            thread.join()
        os.close(self.fd)
        os.close(self.host_side)

    def _listen(self):
        while not self.done.is_set():
            if select.select([self.fd], [], [], 0.05)[0]:
                self.heard += os.read(self.fd, 4096)

    def attach(self, start_daemon, driver, settings="clock=counter"):
        """Returns (daemon, client) once the daemon has opened the device, which is named "a"."""
        daemon = start_daemon(f"name=a,driver={driver},port={os.ttyname(self.host_side)},{settings}")
        daemon.wait_link("a", "connecting")
        return daemon, listen_to(daemon)

    def send(self, data):
        while data:
            data = data[os.write(self.fd, data):]

    def repeat(self, data, period_s):
        """Sends in the background from now on."""

        def run():
            while not self.done.wait(period_s):
                if select.select([], [self.fd], [], 0)[1]:
                    self.send(data)

        self.threads.append(threading.Thread(target=run))
        self.threads[-1].start()


class HangingLaserBoard(PlayedDevice):
    """Passes a simulated `ldf` board on. While `hangs` is set, it answers but sends no sample."""

    def __init__(self, simulator):
        super().__init__()
        self.board = os.open(simulator.link, os.O_RDWR | os.O_NOCTTY)
        tty.setraw(self.board)
        self.hangs = False

    def _listen(self):
        unsplit = b""
        while not self.done.is_set():
            readable = select.select([self.fd, self.board], [], [], 0.05)[0]
            if self.fd in readable:
                os.write(self.board, os.read(self.fd, 4096))
            if self.board in readable:
                frames, unsplit = split_frames(unsplit + os.read(self.board, 4096))
                for kind, values in frames:
                    if not (self.hangs and kind in (FLOW, LIGHT)):
                        self.send(START + bytes([kind]) + struct.pack(PAYLOADS[kind], *values))
        os.close(self.board)


def listen_to(daemon):
    client = daemon.connect()
    client.call("subscribe")
    return client


def next_samples(client, stream, count, skip=0):
    """`count` samples of device "a" that come after this call, and after `skip` more."""
    for _ in range(3):  # each round trip lets the daemon, and then the client, catch up with the board
        client.call("device.list")
    first = len(client.samples("a", stream)["t"]) + skip
    samples = client.wait_samples("a", stream, first + count)
    return {channel: values[first:first + count] for channel, values in samples.items()}


def wait_status(daemon, **wanted):
    wait_for(lambda: wanted.items() <= daemon.device("a")["status"].items(), f"the status {wanted}")


def wait_warnings(daemon, *codes):
    def raised():
        return {warning["code"] for warning in daemon.device("a")["warnings"]}

    wait_for(lambda: raised() == set(codes), f"the warnings {codes}")


def assert_finger_out_and_in(daemon, client, simulator, spo2_pct):
    """An oximeter warns and gives no value while the finger is out, and then reads as before."""
    simulator.set(sensor_off=1)
    wait_warnings(daemon, "sensor_off")
    vitals = next_samples(client, "vitals", 2)
    assert vitals["pulse_bpm"] + vitals["spo2_pct"] == [None] * 4
    simulator.set(sensor_off=0)
    wait_warnings(daemon)
    assert next_samples(client, "vitals", 1, skip=4)["spo2_pct"] == [spo2_pct]


def simulate(start_simulator, start_daemon, board, *flags, speed=10, **settings):
    """(daemon, client, simulator), with the board connected as "a" and running faster than real time."""
    simulator = start_simulator(board, "--speed", speed, *flags)
    daemon = start_daemon(simulator.device("a", clock="counter", **settings))
    daemon.wait_link("a")
    return daemon, listen_to(daemon), simulator
