"""Models of the chips that boards are reached through. They answer what Linux's drivers ask, and no more."""

from usb_device import BULK, DATA_IN, DATA_OUT, INTERRUPT, PACKET_SIZE, UsbDevice, endpoint, interface

VENDOR_CLASS = 0xFF
DATA_ENDPOINTS = endpoint(DATA_IN, BULK) + endpoint(DATA_OUT, BULK)


class Cp2102(UsbDevice):
    vendor, product = 0x10C4, 0xEA60
    interfaces = [interface(0, 2, VENDOR_CLASS) + DATA_ENDPOINTS]
    GET_PART_NUMBER, PART_NUMBER = 0xFF, 2

    def answer(self, request):
        if request.number == self.GET_PART_NUMBER:
            return bytes([self.PART_NUMBER])
        return super().answer(request)


class Ft232r(UsbDevice):
    """With flow control on, it keeps its output until CTS is high. Only a reset empties its buffer."""

    vendor, product, release = 0x0403, 0x6001, 0x0600
    interfaces = [interface(0, 2, VENDOR_CLASS) + DATA_ENDPOINTS]
    RESET, SET_FLOW_CONTROL, GET_MODEM_STATUS = 0, 2, 5
    RTS_CTS, CTS, TRANSMITTER_EMPTY = 0x0100, 0x10, 0x60

    has_cts_wire, controls_flow, held = True, False, b""

    def is_clear_to_send(self):
        return self.has_cts_wire and not self.board_is_dead

    def status(self):
        return bytes([1 | self.CTS * self.is_clear_to_send(), 0 if self.held else self.TRANSMITTER_EMPTY])

    def answer(self, request):
        if request.number == self.GET_MODEM_STATUS:
            return self.status()
        if request.number == self.RESET:
            self.held = b""
        if request.number == self.SET_FLOW_CONTROL:
            self.controls_flow = bool(request.index & self.RTS_CTS)
        return super().answer(request)

    def take_output(self, data):
        self.held += data
        self.tick()

    def tick(self):
        if self.held and (self.is_clear_to_send() or not self.controls_flow):
            self.deliver(self.held)
            self.held = b""

    def next_packet(self):
        room = PACKET_SIZE - len(self.status()) - 1
        data, self.from_board = self.from_board[:room], self.from_board[room:]
        return data and self.status() + data


class ThreeWireFt232r(Ft232r):
    has_cts_wire = False


class Acm(UsbDevice):
    """A board's own USB port. Once the board is dead, nothing empties its endpoint."""

    vendor, product, device_class = 0x03EB, 0x2404, 2
    FUNCTIONS = bytes.fromhex("05 24 00 10 01" "04 24 02 02" "05 24 06 00 01")  # header, ACM, union
    interfaces = [
        interface(0, 1, 2, 2, 1) + FUNCTIONS + endpoint(0x83, INTERRUPT),
        interface(1, 2, 10) + DATA_ENDPOINTS,
    ]

    def takes_output(self):
        return not self.board_is_dead


class ContecHid(UsbDevice):
    """It has no endpoint for output, so its commands must come as SET_REPORT."""

    vendor, product = 0x28E9, 0x028A
    SET_REPORT, OUTPUT_REPORT, REPORT_DESCRIPTOR = 9, 0x0200, 0x22
    # A vendor's collection, with 64 bytes in and 64 bytes out.
    REPORTS = bytes.fromhex("06 00 ff 09 01 a1 01 75 08 95 40 09 01 81 02 09 01 91 02 c0")
    HID = bytes([9, 0x21, 0x10, 1, 0, 1, REPORT_DESCRIPTOR, len(REPORTS), 0])
    interfaces = [interface(0, 1, 3) + HID + endpoint(DATA_IN, INTERRUPT)]

    def descriptor(self, kind, index):
        return self.REPORTS if kind == self.REPORT_DESCRIPTOR else super().descriptor(kind, index)

    def answer(self, request):
        if (request.number, request.value) == (self.SET_REPORT, self.OUTPUT_REPORT):
            self.deliver(request.data)
        return super().answer(request)

    def next_packet(self):
        if len(self.from_board) < PACKET_SIZE:
            return b""
        report, self.from_board = self.from_board[:PACKET_SIZE], self.from_board[PACKET_SIZE:]
        return report
