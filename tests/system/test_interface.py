"""What outside programs rely on: JSON-RPC 2.0's own cases, and the edges of the core methods."""

import json

import pytest

from harness import wait_for
from raw_client import frame, websocket
from recorded import start_playing, wait_more


def request(method="device.list", **members):
    return {"jsonrpc": "2.0", "method": method, **members}


def outline(reply):
    if isinstance(reply, list):
        return [outline(each) for each in reply]
    assert reply["jsonrpc"] == "2.0" and ("result" in reply) != ("error" in reply)
    return reply["id"], reply.get("error", {}).get("code")


def test_json_rpc_by_post_and_by_websocket(daemon):
    with websocket(daemon.port, daemon.token) as client:
        for sent, expected in [
            (request(id="é"), ("é", None)),
            (request(id=None), (None, None)),
            (request(id=2**53 - 1, params=[]), (2**53 - 1, None)),
            (request(id=-0.5), (-0.5, None)),
            (request("nonsense", id=1), (1, -32601)),
            (request("session.get", id=1, params=[1]), (1, -32602)),
            (request("session.get", id=1, params={"id": "1"}), (1, -32602)),
            (request("session.get", id=1, params={"id": 1}), (1, -32000)),
            (request(id=1, params="text"), (1, -32600)),
            (request(1, params="text"), (None, -32600)),
            (request(id={}), (None, -32600)),
            ({"id": 1, "method": "device.list"}, (1, -32600)),
            (b'{"jsonrpc": "2.0", "method"', (None, -32700)),
            ([], (None, -32600)),
            ([1, [], request(), request("nonsense"), request(id=3)], [(None, -32600)] * 2 + [(3, None)]),
            ([request(), request("nonsense")], None),
        ]:
            text = sent if isinstance(sent, bytes) else json.dumps(sent).encode()
            status, _, body = daemon.http("/api", text)
            assert status == (200 if expected else 204)
            assert (outline(json.loads(body)) if body else None) == expected, sent
            client.socket.sendall(frame(text))
            assert not expected or outline(client.reply()) == expected, sent
        assert client.call("device.list") == {"jsonrpc": "2.0", "id": 1, "result": []}


def test_a_declared_stream_without_samples_is_an_empty_page(ldf):
    daemon, _ = ldf
    session = daemon.call("session.start", devices=["a"])["id"]
    for _ in "recording", "stopped":
        for stream in daemon.device("a")["streams"]:
            page = daemon.call("session.read", id=session, device="a", stream=stream["name"])
            values = {channel["name"]: [] for channel in stream["channels"]}
            assert page == {"t": [], "values": values, "next": None}
        assert daemon.refusal("session.read", id=session, device="a", stream="x").reason == "unknown_stream"
        daemon.call("session.stop", id=session)


def test_spans_overviews_and_the_export_agree(ldf):
    daemon, _ = ldf
    session = start_playing(daemon)
    wait_for(lambda: daemon.samples(session, "a", "flow") > 20)
    wait_more(daemon, session)
    daemon.call("session.stop", id=session)
    whole = daemon.read(session, "a", "flow")
    t, flow = whole["t"], whole["flow"]
    assert daemon.read(session, "a", "flow", **{"from": t[3], "to": t[9]})["t"] == t[3:9]
    assert daemon.read(session, "a", "flow", **{"from": t[3], "to": t[3]})["t"] == []
    one = daemon.call("session.read", id=session, device="a", stream="flow", points=1)
    assert (one["min"]["flow"], one["max"]["flow"], one["next"]) == ([min(flow)], [max(flow)], None)
    assert one["values"]["flow"] == [pytest.approx(sum(flow) / len(flow))]

    route = f"/api/sessions/{session}/export?format="
    status, headers, body = daemon.http(route + "csv&device=a&stream=flow")
    assert (status, headers.get_content_type(), len(body.splitlines())) == (200, "text/csv", 1 + len(t))
    assert daemon.http(route + "x")[0] == 400
    assert daemon.http(route + "csv&device=a&stream=x")[0] == 404
    assert daemon.http("/api/sessions/99/export?format=csv")[0] == 404
