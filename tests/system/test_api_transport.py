"""HTTP, WebSocket and TLS as all kinds of client use them, against tests/api/bare_server.c."""

import asyncio
import json
import os
import random
import ssl
import subprocess
import threading

import pytest
import websockets

from bare_server import TOKEN, Server, make_certificate
from harness import BUILD, wait_for
from processes import cpu_seconds
from raw_client import RawClient, call_text, frame, websocket


@pytest.fixture
def server(tmp_path):
    with Server(tmp_path) as running:
        yield running


@pytest.mark.parametrize(
    "flags",
    [
        [],
        ["-H", "Expect: 100-continue", "--expect100-timeout", "60"],
        ["-H", "Transfer-Encoding: chunked"],
        ["--http1.0"],
        ["--http2"],
    ],
    ids=["plain", "expect", "chunked", "http-1.0", "offers-http-2"],
)
def test_every_way_that_curl_posts(server, flags):
    text = "é" * 20000
    reply = server.curl("/api", "--data-binary", "@-", *flags, input=call_text("echo", text=text))
    assert json.loads(reply)["result"] == {"text": text}


def test_one_connection_carries_many_requests_also_after_refusals(server):
    with RawClient(server.port) as client:
        for number in range(20):
            assert client.request("POST /api", "wrong", body=b"x" * 50000)[0] == 401
            reply = client.request("POST /api", TOKEN, body=call_text("later", number))[2]
            assert json.loads(reply)["id"] == number
            assert client.request("GET /healthz")[2] == b"ok\n"
            assert json.loads(client.request("POST /api", TOKEN, body=b"")[2])["error"]["code"] == -32700
        assert client.request("POST /api", TOKEN, body=b'{"jsonrpc":"2.0","method":"echo"}')[0] == 204
        assert client.request("POST /api", TOKEN, body=b" " * (2 << 20))[0] == 413
        assert client.request("PUT /api", TOKEN, body=b"x")[0] == 405
        assert client.upgrade(TOKEN)[0] == 101
        assert client.call("echo", a=1)["result"] == {"a": 1}


@pytest.mark.parametrize("first", ["get", "post", "held"])
def test_requests_sent_ahead_never_make_the_server_spin(server, first):
    with RawClient(server.port) as client:
        body = call_text("later", ms=300)
        requests = {
            "get": client.head("GET /healthz"),
            "post": client.head("POST /api", TOKEN, {"Content-Length": len(body)}) + body,
            "held": client.head("GET /api/never", TOKEN),
        }
        before = cpu_seconds(server.process.pid)
        client.socket.sendall(requests[first] * 3)
        server.call("later", ms=500)
        assert cpu_seconds(server.process.pid) - before < 0.1
        for _ in range({"get": 3, "post": 1, "held": 0}[first]):
            assert client.response()[0] == 200
        assert server.call("echo") == {}


def test_mangled_requests_never_hang_the_server(server):
    chance = random.Random(2)
    body = call_text("later")
    for _ in range(int(os.environ.get("PERFUSION_ROUNDS", 300))):
        with RawClient(server.port) as client:
            token = chance.choice([TOKEN, None])
            upgrade = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Key": "x"}
            pieces = [
                client.head("GET /healthz"),
                client.head("GET /api/never", token, {"Content-Length": chance.choice([0, 2])}),
                client.head("POST /api", token, {"Content-Length": chance.choice([0, 5, len(body)])}) + body,
                client.head("POST /api", token, {"Transfer-Encoding": "chunked"}) + b"2\r\n{}\r\n0\r\n\r\n",
                client.head("POST /api", token, {"Expect": "100-continue", "Content-Length": 2}) + b"{}",
                client.head(chance.choice(["POST /api", "PUT /", "HEAD /", "CONNECT /", "OPTIONS *"]), token),
                client.head("GET /api", token, upgrade) + frame(body, chance.choice([0, 1, 2, 8, 9, 11])),
                chance.randbytes(9),
                b"\r\n",
            ]
            text = b"".join(chance.choices(pieces, k=chance.randint(1, 4)))
            client.socket.sendall(text[: chance.choice([None, chance.randrange(len(text))])])
            server.call("later")
    wait_for(lambda: server.call("report")["connections"] == 1)


@pytest.mark.parametrize("flags", [[], ["-H", "Expect:"], ["-H", "Transfer-Encoding: chunked"]])
def test_a_large_file_goes_up_and_comes_down_whole(server, flags):
    content = random.Random(1).randbytes(9_000_001)
    path = "/api/files/a%20b?x=1%262&y=%C3%A9+z&flag"
    answer = server.curl(path, "--data-binary", "@-", *flags, input=content)
    assert json.loads(answer) == {"name": "a b", "x": "1&2", "y": "é z", "flag": ""}
    assert server.curl("/api/files/x") == content


def test_an_upload_that_is_too_large_or_cut_short_is_not_taken(server):
    for flags in [[], ["-H", "Transfer-Encoding: chunked"]]:
        answer = server.curl("/api/files/x", "--data-binary", "@-", *flags, input=bytes(21 << 20))
        assert json.loads(answer)["error"]["data"]["reason"] == "too_large"
    with RawClient(server.port) as client:
        client.socket.sendall(client.head("POST /api/files/x", TOKEN, {"Content-Length": 1000}) + b"half")
    wait_for(lambda: server.call("report")["clients_gone"] == 1)


def test_a_file_name_cannot_break_its_header(server):
    (server.folder / "file").write_text("t\n")
    with RawClient(server.port) as client:
        headers = client.request("GET /api/files/a%22b%5Cc.csv", TOKEN)[1]
    assert headers["Content-Disposition"] == 'attachment; filename="a_b_c.csv"'


def test_answers_may_come_after_the_client_has_left(server):
    port = server.port
    with RawClient(port) as held, RawClient(port) as posted, websocket(port, TOKEN) as socket:
        held.socket.sendall(held.head("GET /api/never", TOKEN))
        body = call_text("later", ms=100)
        posted.socket.sendall(posted.head("POST /api", TOKEN, {"Content-Length": len(body)}) + body)
        socket.socket.sendall(frame(body))
        server.call("echo")
    wait_for(lambda: server.call("report") == {"connections": 1, "queued_bytes": 0, "clients_gone": 1})
    assert server.call("later", ms=150) == ""


def test_only_the_web_root_is_served(server):
    (server.folder / "web").mkdir()
    for name in ["web/index.html", "web/.hidden.js", "web/notes.db", "outside.html"]:
        (server.folder / name).write_text(name)
    with RawClient(server.port) as client:
        status, headers, body = client.request("GET /")
        assert (status, body) == (200, b"web/index.html")
        assert "default-src 'self'" in headers["Content-Security-Policy"]
    for path in ["/../outside.html", "/%2e%2e/outside.html", "/.hidden.js", "/notes.db", "/missing.js"]:
        with RawClient(server.port) as client:
            assert client.request(f"GET {path}")[0] in (403, 404), path


def test_fragments_huge_replies_and_oversized_messages(server):
    with websocket(server.port, TOKEN) as client:
        text = call_text("echo", text="x" * 100000)
        client.socket.sendall(frame(text[:9], final=False) + frame(text[9:], opcode=0))
        assert len(client.reply()["result"]["text"]) == 100000
        assert len(client.call("later", bytes=12_000_000)["result"]) == 12_000_000
        client.socket.sendall(frame(b" " * ((1 << 20) + 1)))
        assert client.receive() == 1009


def test_calls_sent_far_ahead_are_all_answered(server):
    with websocket(server.port, TOKEN) as client:
        calls = b"".join(frame(call_text("later", number, bytes=20000)) for number in range(2000))
        sender = threading.Thread(target=client.socket.sendall, args=[calls])
        sender.start()
        wait_for(lambda: server.call("report")["queued_bytes"] > 500_000)
        assert server.call("report")["queued_bytes"] < 3_000_000
        assert sorted(client.reply()["id"] for _ in range(2000)) == list(range(2000))
        sender.join()


@pytest.mark.parametrize("offers", [[TOKEN], ["perfusion", f"bearer.{TOKEN}"], ["bearer", TOKEN]])
def test_the_token_as_a_subprotocol(server, offers):
    async def talk():
        async with websockets.connect(f"ws://127.0.0.1:{server.port}/api", subprotocols=offers) as socket:
            await (await socket.ping())
            await socket.send(call_text("echo").decode())
            return socket.subprotocol, json.loads(await socket.recv())["result"]

    assert asyncio.run(talk()) == (offers[0], {})


def test_subscriptions(server):
    def received(client):
        for device, stream in ["ax", "ay", "bx", "by"]:
            server.call("publish", device=device, stream=stream)
        client.notifications.clear()
        client.call("echo")
        return " ".join(n["params"]["device"] + n["params"]["stream"] for n in client.notifications)

    with websocket(server.port, TOKEN) as client:
        assert received(client) == ""
        for method, params, expected in [
            ("subscribe", {}, "ax ay bx by"),
            ("unsubscribe", {"devices": ["a"], "streams": ["y"]}, "ax bx by"),
            ("unsubscribe", {"devices": ["b"]}, "ax"),
            ("subscribe", {"streams": ["y"]}, "ay by"),
            ("subscribe", {"devices": ["b"], "streams": ["x"]}, "bx"),
            ("unsubscribe", {}, ""),
            ("subscribe", {"devices": []}, ""),
        ]:
            assert "result" in client.call(method, **params)
            assert received(client) == expected, (method, params)


def test_a_stalled_client_is_told_exactly_what_it_missed_and_costs_others_nothing(server):
    with websocket(server.port, TOKEN) as stalled, websocket(server.port, TOKEN) as reading:
        stalled.call("subscribe")
        reading.call("subscribe")
        for first in range(0, 3000, 100):
            reading.call("publish", first=first, count=100, bytes=10000)
        assert [n["params"]["t"][0] for n in reading.notifications] == list(range(3000))
        assert server.call("report")["queued_bytes"] < 5 << 20
        times = []
        while (message := stalled.receive())["method"] == "samples":
            times += message["params"]["t"]
        assert times == list(range(len(times)))
        missed = {"device": "a", "stream": "flow", "samples": 3000 - len(times)}
        assert message["params"]["streams"] == [{**missed, "from": len(times), "to": 2999.000001}]
        server.call("publish", first=3000)
        assert stalled.receive()["params"]["t"] == [3000]


def test_idle_strangers_lock_nobody_out(server):
    with websocket(server.port, TOKEN) as user:
        strangers = [RawClient(server.port) for _ in range(700)]
        wait_for(lambda: server.call("report")["connections"] <= 513)
        assert user.call("echo")["result"] == {}
        for stranger in strangers:
            stranger.close()


def test_tls(tmp_path):
    (certificate, key), token = make_certificate(tmp_path), tmp_path / "token"
    token.write_text(TOKEN)

    async def talk(url):
        trust = ssl.create_default_context(cafile=certificate)
        options = {"ssl": trust, "subprotocols": [TOKEN], "max_size": None}
        async with websockets.connect(url.replace("http", "ws") + "/api", **options) as socket:
            await socket.send(call_text("later", bytes=9_000_000).decode())
            return len(json.loads(await socket.recv())["result"])

    with Server(tmp_path, certificate, key) as server:
        assert asyncio.run(talk(server.url)) == 9_000_000
        content = os.urandom(3_000_000)
        server.curl("/api/files/x", "--cacert", certificate, "--data-binary", "@-", input=content)
        assert server.curl("/api/files/x", "--cacert", certificate) == content
        ctl = [BUILD / "perfusionctl", "--url", server.url, "--token-file", token]
        assert subprocess.run([*ctl, "call", "echo"], capture_output=True).returncode == 3
        ctl += ["--ca-file", certificate]
        assert subprocess.check_output([*ctl, "call", "echo", "a=1"]) == b'{"a":1}\n'
        subprocess.run([*ctl, "watch", "--duration", "0.1"], check=True)
