"""A minimal host for the laser Doppler board, which shares no code with the product."""

import os
import select
import struct
import time

START = bytes.fromhex("7f8000")
INIT, ACK1, ACK2, CHECK, COMMAND, STATUS, FLOW, LIGHT = 1, 2, 3, 5, 8, 9, 0x10, 0x11
PAYLOADS = {INIT: "", ACK2: "", CHECK: "", STATUS: "6s", FLOW: ">Ifff", LIGHT: ">Iff"}

# Laser A is main, at 10 mW; B has 5 mW.
PLAY_FLOW, STOP_FLOW = "00a444800a05", "00c444800a05"
PLAY_OXIMETRY, STOP_OXIMETRY = "004a44800a05", "004c44800a05"
RESET = "80c444800a05"


def split_frames(data):
    """The whole frames of a clean stream as (type, values), and the bytes that are left."""
    frames, at = [], 0
    while len(data) - at >= 4:
        assert data[at:at + 3] == START, f"no start word at byte {at}"
        layout = PAYLOADS[data[at + 3]]
        end = at + 4 + struct.calcsize(layout)
        if end > len(data):
            break
        frames.append((data[at + 3], struct.unpack_from(layout, data, at + 4)))
        at = end
    return frames, data[at:]


class Host:
    def __init__(self, port):
        self.fd = os.open(port, os.O_RDWR | os.O_NOCTTY)
        self.frames, self.rest, self.checked = [], b"", 0

    def __enter__(self):
        return self

    def __exit__(self, *_):
        os.close(self.fd)

    def send(self, kind, payload=""):
        os.write(self.fd, START + bytes([kind]) + bytes.fromhex(payload))

    def keep_alive(self):
        if time.monotonic() - self.checked > 0.2:
            self.checked = time.monotonic()
            self.send(CHECK)

    def expect(self, kind, keep_alive=True):
        """The values of the next frame of this type; others are passed over."""
        deadline = time.monotonic() + 30
        while time.monotonic() < deadline:
            while self.frames:
                found, values = self.frames.pop(0)
                if found == kind:
                    return values
            if keep_alive:
                self.keep_alive()
            if select.select([self.fd], [], [], 0.1)[0]:
                self.frames, self.rest = split_frames(self.rest + os.read(self.fd, 4096))
        raise TimeoutError(f"no frame of type {kind:#x}")

    def shake_hands(self):
        self.expect(INIT)
        self.send(ACK1)
        self.expect(ACK2)
        return self.expect(STATUS)[0].hex()

    def command(self, six_bytes):
        """The status that answers it."""
        self.send(COMMAND, six_bytes)
        return self.expect(STATUS)[0].hex()

    def collect(self, kind, count):
        return [self.expect(kind) for _ in range(count)]
