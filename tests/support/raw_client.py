"""HTTP and WebSocket by hand, for tests whose client must stall, fragment or misbehave."""

import http.client
import json
import socket
import struct

from harness import PATIENCE_S


def call_text(method, number=1, **params):
    return json.dumps({"jsonrpc": "2.0", "id": number, "method": method, "params": params}).encode()


def frame(payload, opcode=1, final=True):
    first = bytes([opcode | (0x80 if final else 0)])
    size = len(payload)
    if size < 126:
        length = bytes([0x80 | size])
    else:
        length = struct.pack("!BH", 0xFE, size) if size < 65536 else struct.pack("!BQ", 0xFF, size)
    return first + length + bytes(4) + payload


class RawClient:
    def __init__(self, port, tls=None):
        self.port = port
        self.socket = socket.create_connection(("127.0.0.1", port), PATIENCE_S)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_hostname="127.0.0.1")
        self.input = self.socket.makefile("rb")
        self.notifications = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        self.input.close()
        self.socket.close()

    def head(self, line, token=None, headers=None):
        fields = {"Host": f"127.0.0.1:{self.port}", **(headers or {})}
        if token:
            fields["Authorization"] = f"Bearer {token}"
        lines = [f"{line} HTTP/1.1", *(f"{name}: {value}" for name, value in fields.items()), "", ""]
        return "\r\n".join(lines).encode()

    def response(self):
        status = int(self.input.readline().split()[1])
        headers = http.client.parse_headers(self.input)
        return status, headers, self.input.read(int(headers.get("Content-Length", 0)))

    def request(self, line, token=None, headers=None, body=None):
        length = {} if body is None else {"Content-Length": len(body)}
        self.socket.sendall(self.head(line, token, {**length, **(headers or {})}) + (body or b""))
        return self.response()

    def upgrade(self, token=None, headers=None):
        handshake = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": 13}
        handshake["Sec-WebSocket-Key"] = "dGhlIHNhbXBsZSBub25jZQ=="
        return self.request("GET /api", token, {**handshake, **(headers or {})})

    def receive(self):
        """The next message, or a closing frame's code."""
        first, size = self.input.read(2)
        if size >= 126:
            size = int.from_bytes(self.input.read(2 if size == 126 else 8), "big")
        payload = self.input.read(size)
        return int.from_bytes(payload[:2], "big") if first & 0x0F == 8 else json.loads(payload)

    def reply(self):
        while isinstance(message := self.receive(), dict) and "method" in message:
            self.notifications.append(message)
        return message

    def call(self, method, **params):
        self.socket.sendall(frame(call_text(method, **params)))
        return self.reply()


def websocket(port, token, tls=None):
    client = RawClient(port, tls)
    assert client.upgrade(token)[0] == 101
    return client
