"""Nobody is let in who should not be: tokens, roles, cookies, Host and Origin, and the audit trail."""

import json
import re
import signal
import ssl
import subprocess
from pathlib import Path

import jsonschema
import pytest

from bare_server import make_certificate
from disks import stored_bytes
from harness import BUILD, RpcError, wait_for
from raw_client import RawClient, call_text, frame, websocket

OPEN_ROUTES = {"/healthz", "/auth/link"}


def make_token(daemon, name, role="viewer"):
    return daemon.call("token.create", name=name, role=role)["token"]


def sign_in(daemon, token=..., **params):
    with RawClient(daemon.port) as client:
        status, headers, _ = client.request("GET " + daemon.call("auth.link", token=token, **params)["path"])
    assert status == 303 and "HttpOnly; SameSite=Strict" in headers["Set-Cookie"]
    return {"Cookie": "other=1; " + headers["Set-Cookie"].split(";")[0], "Origin": daemon.url}


def whoami(daemon, headers, token=None):
    status, _, body = daemon.http("/api", call_text("auth.whoami"), token, headers)
    return json.loads(body)["result"] if status == 200 else status


def test_every_method_with_no_token_a_wrong_one_and_a_viewers(daemon):
    viewer = make_token(daemon, "viewer")
    for method in daemon.call("rpc.discover")["methods"]:
        name = method["name"]
        for token in [None, "wrong", daemon.token[:-1], daemon.token + "0"]:
            assert daemon.http("/api", call_text(name), token)[0] == 401, name
        with pytest.raises(RpcError) as refused:
            daemon.call(name, token=viewer, **{str(number): 0 for number in range(65)})
        expected = "forbidden" if method["x-role"] == "operator" else "invalid_params"
        assert refused.value.reason == expected, name
        if method["x-role"] != "operator" and method["x-audited"]:
            assert name in ("lasers.off", "auth.link"), f"a viewer may call {name}, which changes something"
    daemon.call("lasers.off", token=viewer)


def test_every_route_with_no_token_a_wrong_one_and_a_viewers(daemon):
    viewer = make_token(daemon, "viewer")
    for route in json.loads(daemon.http("/api")[2])["routes"]:
        path, body = re.sub(r"{\w+}", "1", route["path"]), b"{}" if route["method"] == "POST" else None
        assert (route["role"] == "anyone") == (path in OPEN_ROUTES)
        if path not in OPEN_ROUTES:
            assert [daemon.http(path, body, token)[0] for token in (None, "wrong")] == [401, 401], path
            assert (daemon.http(path, body, viewer)[0] == 403) == (route["role"] == "operator"), path
    for headers in [{}, {"Authorization": "Bearer wrong"}, {"Sec-WebSocket-Protocol": "perfusion, bearer.x"}]:
        with RawClient(daemon.port) as client:
            assert client.upgrade(headers=headers)[0] == 401
    assert daemon.http("/healthz", token=None)[0] == 200


def test_every_method_has_a_sound_schema(daemon):
    document = daemon.call("rpc.discover")
    for method in document["methods"]:
        assert method["result"]["schema"], f"{method['name']} has no schema"
        jsonschema.Draft7Validator.check_schema(method["result"]["schema"])
    for name in re.findall(r'"#/components/schemas/(\w+)"', json.dumps(document)):
        jsonschema.Draft7Validator.check_schema(document["components"]["schemas"][name])


def test_other_pages_and_host_names_are_refused(daemon):
    for headers in [{"Origin": "http://page.example"}, {"Origin": "null"}, {"Host": "page.example"}]:
        assert whoami(daemon, headers, daemon.token) == 403
        with RawClient(daemon.port) as client:
            assert client.upgrade(daemon.token, headers)[0] == 403
    own, token = {"Host": "localhost:9", "Origin": "http://localhost:9"}, daemon.token
    assert whoami(daemon, own, token)["name"] == "local"
    with RawClient(daemon.port) as local_file:
        assert local_file.upgrade(headers={"Origin": "null", "Sec-WebSocket-Protocol": token})[0] == 101


def test_a_link_works_once_and_its_cookie_only_from_the_own_page(daemon):
    path = daemon.call("auth.link")["path"]
    with RawClient(daemon.port) as client:
        assert [client.request(f"GET {path}")[0] for _ in range(2)] == [303, 401]
    browser = sign_in(daemon)
    assert whoami(daemon, browser) == {"name": "local", "role": "operator", "via": "cookie"}
    assert whoami(daemon, {**browser, "Origin": "http://127.0.0.1:9"}) == 403
    assert whoami(daemon, {"Cookie": browser["Cookie"]}) == 401
    for site, status in [("same-origin", 200), ("same-site", 401)]:
        headers = {"Cookie": browser["Cookie"], "Sec-Fetch-Site": site}
        assert daemon.http("/api", None, None, headers)[0] == status
    assert b'"signed_out":true' in daemon.http("/api", call_text("auth.sign_out"), None, browser)[2]
    assert whoami(daemon, browser) == 401
    assert whoami(daemon, sign_in(daemon, role="viewer"))["role"] == "viewer"
    assert daemon.refusal("auth.link", token=make_token(daemon, "v"), role="operator").reason == "forbidden"


def test_tokens_and_browsers_outlast_a_crash_until_they_are_ended(daemon):
    token = make_token(daemon, "Zoë", "operator")
    browser, leaving = sign_in(daemon, token), sign_in(daemon)
    daemon.kill()
    daemon.start()
    assert whoami(daemon, browser)["name"] == "Zoë"
    with websocket(daemon.port, token) as socket, RawClient(daemon.port) as page:
        assert page.upgrade(headers=leaving)[0] == 101
        assert page.call("auth.sign_out")["result"] == {"signed_out": True}
        assert page.reply() == 1008
        daemon.call("token.revoke", name="Zoë")
        assert socket.reply() == 1008
    for _ in range(2):
        assert [whoami(daemon, browser), whoami(daemon, leaving), whoami(daemon, {}, token)] == [401] * 3
        daemon.stop()
        daemon.start()
    assert token.encode() not in stored_bytes(daemon) and daemon.token not in daemon.log()
    assert daemon.token_file.stat().st_mode & 0o777 == 0o600


def test_a_new_token_file_takes_effect_on_reload(daemon):
    browser = sign_in(daemon)
    daemon.token_file.write_bytes(b"\xef\xbb\xbf new-token \r\na comment\r\n")
    daemon.process.send_signal(signal.SIGHUP)
    wait_for(lambda: whoami(daemon, {}, "new-token") != 401)
    assert [whoami(daemon, {}, daemon.token), whoami(daemon, browser)] == [401, 401]


def test_the_audit_trail_has_who_what_and_the_outcome(daemon):
    viewer = make_token(daemon, "guest")
    daemon.refusal("device.control", token=viewer, device="a", action="play")
    daemon.call("lasers.off", token=viewer)
    page = daemon.call("audit.list", limit=2)
    entries = page["entries"] + daemon.call("audit.list", cursor=page["next"])["entries"]
    assert [(entry["who"], entry["action"], entry["outcome"], entry["params"]) for entry in entries] == [
        ("guest", "lasers.off", "ok", {}),
        ("guest", "device.control", "forbidden", {"device": "a", "action": "play"}),
        ("local", "token.create", "ok", {"name": "guest", "role": "viewer"}),
    ]


def test_the_network_needs_tls(tmp_path):
    files = ["--db", tmp_path / "db", "--token-file", tmp_path / "token"]
    command = [BUILD / "perfusiond", *files, "--listen", "0.0.0.0:0"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=30, env={"HOME": str(tmp_path)})
    assert done.returncode != 0 and "allow_insecure" in done.stderr


@pytest.mark.parametrize(
    "text, code, param",
    [
        (b'{"jsonrpc":"2.0","id":1,"method":"auth.whoami"} x', -32700, None),
        (b"[" * 100000, -32700, None),
        (b'{"jsonrpc":"2.0","id":1,"method":"\xff"}', -32700, None),
        (call_text("token.revoke", name="local\0x"), -32700, None),
        (b"[]", -32600, None),
        (b'{"id":1,"method":"auth.whoami"}', -32600, None),
        (call_text("é" * 100), -32601, None),
        (call_text("token.create"), -32602, "name"),
        (call_text("token.create", name=1), -32602, "name"),
        (call_text("token.create", name="a", role="root"), -32602, "role"),
        (call_text("audit.list", limit=1.5), -32602, "limit"),
        (call_text("audit.list", limit=0), -32602, "limit"),
        (call_text("audit.list", Limit=1), -32602, "Limit"),
    ],
    ids=range(13),
)
def test_faulty_requests_get_the_standard_errors(daemon, text, code, param):
    error = json.loads(daemon.http("/api", text)[2])["error"]
    assert (error["code"], error["data"].get("param")) == (code, param)
    assert not param or param in error["message"]


def test_a_batch_answers_all_but_its_notifications(daemon):
    calls = [call_text("audit.list", 2**53 - 1), b'{"jsonrpc":"2.0","method":"nothing"}', b"7"]
    replies = json.loads(daemon.http("/api", b"[" + b",".join(calls) + b"]")[2])
    assert {reply["id"]: "result" in reply for reply in replies} == {2**53 - 1: True, None: False}


def test_a_flood_and_a_stalled_client_cost_no_sample_and_no_keepalive(ldf):
    daemon, _ = ldf
    reader = daemon.connect()
    reader.call("subscribe")
    daemon.call("device.control", device="a", mode="flow", action="play")
    junk = [b"{" * 5000, b"[" + b"0," * 400000 + b"0]", b" " * (2 << 20), call_text("x" * 500000)]
    with websocket(daemon.port, daemon.token) as stalled:
        stalled.call("subscribe")
        stalled.socket.sendall(frame(call_text("rpc.discover")) * 500)
        while len(reader.samples("a", "flow")["t"]) < 300:
            for text in junk:
                assert "error" in json.loads(daemon.http("/api", text)[2])
                assert daemon.http("/api", text, "wrong")[0] == 401
        process = Path(f"/proc/{daemon.process.pid}")
        peak_kb = int(re.search(r"VmHWM:\s+(\d+)", (process / "status").read_text())[1])
        assert peak_kb < 48_000 or "libasan" in (process / "maps").read_text()
    board_ms = reader.samples("a", "flow")["board_ms"]
    assert {later - earlier for earlier, later in zip(board_ms, board_ms[1:])} <= {10, 11}
    assert daemon.device("a")["status"]["action"] == "play" and not reader.heard("dropped")


def test_restoring_revives_no_token_and_keeps_the_trail(daemon):
    def trail():
        return [entry["action"] for entry in reversed(daemon.call("audit.list")["entries"])]

    revoked = make_token(daemon, "revoked")
    its_browser = sign_in(daemon, revoked)
    assert trail() == ["token.create", "auth.link"]
    backup = daemon.call("storage.backup")["path"]
    daemon.call("token.revoke", name="revoked")
    newer = make_token(daemon, "newer")
    daemon.call("device.add", name="a", driver="ldf", port="usb:0001:0001")
    lost_session = daemon.call("session.start", devices=["a"])["id"]
    before = trail()
    for restorings in 1, 2:
        daemon.kill()
        daemon.ctl("restore", backup, "--db", daemon.database)
        daemon.start()
        assert whoami(daemon, {}, revoked) == whoami(daemon, its_browser) == 401
        assert whoami(daemon, {}, newer)["name"] == "newer"
        assert trail() == before + ["storage.restore"] * restorings
    daemon.call("device.add", name="a", driver="ldf", port="usb:0001:0001")
    assert daemon.call("session.start", devices=["a"])["id"] > lost_session

    daemon.stop()
    daemon.database.write_bytes(b"ruined" * 1000)
    assert "tokens create" in daemon.ctl("restore", backup, "--db", daemon.database).stderr
    daemon.start()
    assert whoami(daemon, {}, revoked) == whoami(daemon, its_browser) == 401
    assert trail() == ["token.create", "auth.link", "storage.restore"]


def test_allowed_hosts_and_origins(start_daemon):
    daemon = start_daemon(config="[server]\nallowed_hosts = lab.test\nallowed_origins = https://page.test/\n")
    for headers, expected in [
        ({"Host": "LAB.test:8470"}, 200),
        ({"Host": "lab.test.other.test"}, 403),
        ({"Origin": "https://page.test"}, 200),
        ({"Origin": "http://page.test"}, 403),
    ]:
        status, answered, _ = daemon.http("/api", call_text("device.list"), headers=headers)
        shared_with = headers.get("Origin") if status == 200 else None
        assert (status, answered["Access-Control-Allow-Origin"]) == (expected, shared_with), headers
        with RawClient(daemon.port) as client:
            assert client.upgrade(daemon.token, headers)[0] == (101 if expected == 200 else 403), headers
    page = {"Origin": "https://page.test"}
    assert whoami(daemon, {**sign_in(daemon), **page}) == 401
    with RawClient(daemon.port) as client:
        status, headers, _ = client.request("OPTIONS /api", headers=page)
        assert status == 204 and "Authorization" in headers["Access-Control-Allow-Headers"]


def test_a_renewed_certificate_is_taken_and_a_faulty_one_is_not(start_daemon, tmp_path):
    certificate, key = make_certificate(tmp_path)
    daemon = start_daemon(config=f"[server]\ntls_certificate = {certificate}\ntls_key = {key}\n")

    def served():
        return ssl.get_server_certificate(("127.0.0.1", daemon.port))

    with websocket(daemon.port, daemon.token, ssl.create_default_context(cafile=certificate)) as client:
        renewed = make_certificate(tmp_path)[0].read_text()
        assert served() != renewed
        daemon.process.send_signal(signal.SIGHUP)
        wait_for(lambda: served() == renewed, "the new certificate")
        key.write_text("ruined")
        daemon.process.send_signal(signal.SIGHUP)
        wait_for(lambda: "cannot use the TLS key" in daemon.log())
        assert served() == renewed and client.call("device.list")["result"] == []
