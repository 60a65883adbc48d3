"""A USB device that the guest's kernel reaches over USB/IP, with a simulated board behind it.

The protocol is in the kernel's Documentation/usb/usbip_protocol.rst. A subclass is one kind of chip.
"""

import collections
import errno
import os
import select
import socket
import struct
import threading
import time
import tty

SUBMIT, UNLINK, SUBMITTED, UNLINKED = 1, 2, 3, 4
HEADER_SIZE, PACKET_SIZE = 48, 64
DATA_IN, DATA_OUT = 0x81, 0x02
BULK, INTERRUPT = 2, 3
GET_DESCRIPTOR, DEVICE, CONFIGURATION, STRING = 6, 1, 2, 3
# An emulated kernel can be late with its next read. Only after this long is the port taken to be closed.
UNREAD_LIMIT_S = 2

Request = collections.namedtuple("Request", "type number value index length data")


def interface(number, endpoints, kind, subclass=0, protocol=0):
    return bytes([9, 4, number, 0, endpoints, kind, subclass, protocol, 0])


def endpoint(address, transfer_type):
    return struct.pack("<BBBBHB", 7, 5, address, transfer_type, PACKET_SIZE, transfer_type == INTERRUPT)


class UsbDevice:
    """With `board_is_dead` the board neither sends nor listens. With `hangs` the chip answers nothing."""

    vendor = product = device_class = 0
    release = 0x0100
    interfaces = []  # the descriptors of each

    def __init__(self, guest, socket_number, terminal, serial="0001"):
        self.serial, self.board_is_dead, self.hangs = serial, False, False
        self.from_board, self.delivered = b"", b""
        self.reads = []  # the sequence numbers of those that wait for data
        self.writes = []  # (sequence number, bytes) of those that the chip has not taken
        self.unanswered = set()
        self.last_read_s = 0

        self.board = os.open(terminal, os.O_RDWR | os.O_NOCTTY)
        tty.setraw(self.board)
        self.link = socket.create_connection(("127.0.0.1", guest.usbip_port))
        self.link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.link.sendall(f"{socket_number - 1}\n".encode())
        self.is_plugged_in = True
        self.thread = threading.Thread(target=self._serve, daemon=True)
        self.thread.start()

    def unplug(self):
        self.is_plugged_in = False
        self.thread.join()

    # What a chip may do differently

    def answer(self, request):
        """The data for a request of the chip's own, or b"" where it only acts."""
        return bytes(request.length) if request.type & 0x80 else b""

    def takes_output(self):
        return True

    def take_output(self, data):
        self.deliver(data)

    def next_packet(self):
        packet, self.from_board = self.from_board[:PACKET_SIZE - 1], self.from_board[PACKET_SIZE - 1:]
        return packet

    def tick(self):
        pass

    def deliver(self, data):
        if not self.board_is_dead:
            self.delivered += data
            os.write(self.board, data)

    # Descriptors

    def descriptor(self, kind, index):
        """None for one that it does not have."""
        if kind == DEVICE:
            identity = struct.pack("<HHH", self.vendor, self.product, self.release)
            kind_of_device = bytes([18, DEVICE, 0, 2, self.device_class, 0, 0, PACKET_SIZE])
            return kind_of_device + identity + bytes([1, 2, 3 if self.serial else 0, 1])
        if kind == CONFIGURATION:
            body = b"".join(self.interfaces)
            head = struct.pack("<BBHBBBBB", 9, kind, 9 + len(body), len(self.interfaces), 1, 0, 0x80, 50)
            return head + body
        if kind == STRING:
            us_english = "\u0409"
            text = [us_english, "Test", type(self).__name__, self.serial][index].encode("utf-16-le")
            return bytes([2 + len(text), STRING]) + text
        return None

    # USB/IP

    def _reply(self, command, sequence, status=0, data=b"", length=0):
        header = struct.pack(">II12xii", command, sequence, status, length or len(data))
        self.link.sendall(header.ljust(HEADER_SIZE, b"\0") + data)

    def _control(self, sequence, request):
        is_standard = request.type & 0x60 == 0
        if self.hangs:
            self.unanswered.add(sequence)
            return
        if is_standard and request.number == GET_DESCRIPTOR:
            answer = self.descriptor(request.value >> 8, request.value & 0xFF)
        elif is_standard:
            answer = UsbDevice.answer(self, request)
        else:
            answer = self.answer(request)

        if answer is None:
            self._reply(SUBMITTED, sequence, -errno.EPIPE)
        else:
            self._reply(SUBMITTED, sequence, data=answer[:request.length], length=len(request.data))

    def _unlink(self, sequence, target):
        was_waiting = target in {*self.reads, *self.unanswered, *dict(self.writes)}
        self.reads = [read for read in self.reads if read != target]
        self.writes = [write for write in self.writes if write[0] != target]
        self._reply(UNLINKED, sequence, -errno.ECONNRESET if was_waiting else 0)

    def _take_message(self):
        header = self.link.recv(HEADER_SIZE, socket.MSG_WAITALL)
        command, sequence, is_in, number, target, length = struct.unpack_from(">II4xIIIi", header)
        if command == UNLINK:
            self._unlink(sequence, target)
            return

        data = self.link.recv(length, socket.MSG_WAITALL) if length and not is_in else b""
        if number == 0:
            self._control(sequence, Request(*struct.unpack("<BBHHH", header[-8:]), data))
        elif not is_in:
            self.writes.append((sequence, data))
        elif number == DATA_IN & 0x0F:
            self.reads.append(sequence)
        else:
            self.unanswered.add(sequence)

    def _move_data(self):
        self.tick()
        while self.writes and self.takes_output():
            sequence, data = self.writes.pop(0)
            self.take_output(data)
            self._reply(SUBMITTED, sequence, length=len(data))
        while self.reads and (packet := self.next_packet()):
            self._reply(SUBMITTED, self.reads.pop(0), data=packet)
            self.last_read_s = time.monotonic()

    def _serve(self):
        with self.link:
            while self.is_plugged_in:
                ready = select.select([self.link, self.board], [], [], 0.05)[0]
                if self.link in ready:
                    self._take_message()
                if self.board in ready:
                    heard = os.read(self.board, 4096)
                    is_listened_to = self.reads or time.monotonic() < self.last_read_s + UNREAD_LIMIT_S
                    if is_listened_to and not self.board_is_dead and not self.hangs:
                        self.from_board += heard
                if not self.hangs:
                    self._move_data()
        os.close(self.board)
