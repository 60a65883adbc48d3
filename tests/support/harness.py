"""Starts the real programs for a test, and talks to them as a client would.

The fixtures are in tests/system/conftest.py. PERFUSION_BUILD names another build folder.
"""

import contextlib
import json
import os
import queue
import re
import signal
import subprocess
import threading
import time
import urllib.error
import urllib.request
from pathlib import Path

import pytest

from contract import Contract

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("PERFUSION_BUILD", ROOT / "build")).resolve()
DATA = ROOT.parent / "shared" / "data"
PATIENCE_S = float(os.environ.get("PERFUSION_PATIENCE_S", 40))
HTTP = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def recording(name):
    """The path of a public recording. Skips the test where the recordings are missing."""
    if not DATA.exists():
        pytest.skip("they need public recordings in ../shared/data; docs/accuracy.md names them")
    if not (DATA / name).exists():
        pytest.skip(f"the public recording {name} is not in ../shared/data")
    return DATA / name


def wait_for(condition, what="the condition", timeout=PATIENCE_S):
    """Returns the condition's first true value."""
    deadline = time.monotonic() + timeout
    pause = 0.01
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(pause)
        pause = min(pause * 1.5, 0.1)
    return value


class RpcError(Exception):
    def __init__(self, error):
        super().__init__(error["message"])
        self.code, self.message, self.data = error["code"], error["message"], error.get("data", {})
        self.reason = self.data.get("reason")


def result_of(reply):
    if "error" in reply:
        raise RpcError(reply["error"])
    return reply["result"]


class Simulator:
    def __init__(self, link, board, *flags):
        self.link, self.board = link, board
        command = [BUILD / "perfusion-sim", board, "--link", link, *map(str, flags)]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        self.answers, self.news = queue.Queue(), []
        assert self.process.stdout.readline(), "the simulator did not start"
        threading.Thread(target=self._read, daemon=True).start()

    def _read(self):
        with self.process.stdout as lines:
            for line in lines:
                if line.startswith(("ok", "error", "{")):
                    self.answers.put(line.strip())
                else:
                    self.news.append(line.strip())

    def device(self, name, **settings):
        """This board as the value of --device."""
        pairs = {"name": name, "driver": self.board, "port": self.link, **settings}
        return ",".join(f"{key}={value}" for key, value in pairs.items())

    def ask(self, line):
        self.process.stdin.write(line + "\n")
        self.process.stdin.flush()
        return self.answers.get(timeout=PATIENCE_S)

    def set(self, **keys):
        assert (answer := self.ask(" ".join(f"{key}={value}" for key, value in keys.items()))) == "ok", answer

    def state(self):
        return json.loads(self.ask("state"))

    def is_lit(self):
        """Whether either laser of a laser Doppler board is."""
        state = self.state()
        return bool(state["laser_a"]["lit"] or state["laser_b"]["lit"])

    def stop(self):
        self.process.terminate()
        self.process.wait(PATIENCE_S)
        self.process.stdin.close()


class Daemon:
    def __init__(self, folder, *devices, config=None, flags=(), env=None, wrapper=(), token_file=None):
        self.folder, self.database = folder, folder / "recordings.db"
        self.token_file = token_file or folder / "token"
        self.log_file, self.config_file = folder / "log", folder / "perfusiond.conf"
        self.env = {**os.environ, "XDG_STATE_HOME": str(folder / "state"), **(env or {})}
        self.command = [
            *wrapper,
            BUILD / "perfusiond",
            "--db",
            self.database,
            "--token-file",
            self.token_file,
        ]
        self.command += [*flags, *(word for device in devices for word in ("--device", device))]
        folder.mkdir(exist_ok=True)
        if config is not None:
            self.config_file.write_text(config)
            self.command += ["--config", self.config_file]
        self.port, self.clients, self.contract = 0, [], Contract(self)
        self.start()

    def start(self):
        """Also after stop() or kill(), with the same files and port."""
        with self.log_file.open("w") as log:
            command = [*self.command, "--listen", f"127.0.0.1:{self.port}"]
            self.process = subprocess.Popen(command, stderr=log, stdin=subprocess.DEVNULL, env=self.env)
        listening = wait_for(self._listening, "the daemon to listen")
        self.url, self.port = listening[1], int(listening[2])
        self.token = self.token_file.read_text().splitlines()[0]

    def _listening(self):
        assert self.process.poll() is None, f"the daemon ended:\n{self.log()}"
        return re.search(r"listening on (\S+:(\d+))\n", self.log())

    def log(self):
        return self.log_file.read_text(errors="replace")

    def stop(self):
        """A clean stop, which must succeed: that is where the sanitizers report."""
        self.process.send_signal(signal.SIGTERM)
        assert self.process.wait(PATIENCE_S) == 0, self.log()

    def kill(self):
        self.process.kill()
        self.process.wait()

    def restart(self, how="stop"):
        """`how` is "stop" or "kill"."""
        getattr(self, how)()
        self.start()

    @contextlib.contextmanager
    def paused(self):
        """The signal takes effect a moment after it is sent, so that is waited for."""
        self.process.send_signal(signal.SIGSTOP)
        try:
            os.waitpid(self.process.pid, os.WUNTRACED)
            yield
        finally:
            self.process.send_signal(signal.SIGCONT)

    def close(self):
        for client in self.clients:
            client.close()
        if self.process.returncode is None:
            try:
                self.stop()
            finally:
                self.kill()

    def http(self, path, body=None, token=..., headers=None):
        """Returns (status, headers, body). A body makes it a POST; a token of None sends none."""
        token = self.token if token is ... else token
        headers = {**({"Authorization": f"Bearer {token}"} if token else {}), **(headers or {})}
        try:
            response = HTTP.open(urllib.request.Request(self.url + path, body, headers), timeout=PATIENCE_S)
        except urllib.error.HTTPError as refusal:
            response = refusal
        with response:
            return response.status, response.headers, response.read()

    def call(self, method, /, token=..., **params):
        """By POST. Raises RpcError."""
        request = json.dumps({"jsonrpc": "2.0", "id": 1, "method": method, "params": params}).encode()
        _, _, body = self.http("/api", request, token, {"Content-Type": "application/json"})
        return result_of(self.contract.check_reply(method, json.loads(body)))

    def refusal(self, method, /, **params):
        with pytest.raises(RpcError) as refused:
            self.call(method, **params)
        return refused.value

    def connect(self, token=None):
        from websocket_client import Client

        self.contract.load()
        url = self.url.replace("http", "ws", 1) + "/api"
        self.clients.append(Client(url, token or self.token, self.contract))
        return self.clients[-1]

    def device(self, name):
        return next((device for device in self.call("device.list") if device["name"] == name), None)

    def wait_link(self, name, link="connected"):
        def reached():
            device = self.device(name)
            return device if device and device["link"] == link else None

        return wait_for(reached, f"{name} to be {link}")

    def samples(self, session, device, stream):
        """How many samples of this stream the session holds so far."""
        streams = self.call("session.get", id=session)["streams"]
        return sum(each["samples"] for each in streams if (each["device"], each["name"]) == (device, stream))

    def read(self, session, device, stream, **params):
        """All pages of session.read, as {"t": [...], CHANNEL: [...]}."""
        columns = {"t": []}
        while True:
            page = self.call("session.read", id=session, device=device, stream=stream, **params)
            append_columns(columns, page)
            if page["next"] is None:
                return columns
            params["cursor"] = page["next"]

    def ctl(self, *arguments, check=True, **options):
        """Runs perfusionctl against this daemon."""
        env = {**self.env, "PERFUSION_URL": self.url, "PERFUSION_TOKEN_FILE": str(self.token_file)}
        command = [BUILD / "perfusionctl", *map(str, arguments)]
        done = subprocess.run(command, env=env, capture_output=True, text=True, timeout=120, **options)
        assert done.returncode == 0 or not check, done.stderr
        return done


def append_columns(columns, page):
    columns["t"] += page["t"]
    for channel, values in page["values"].items():
        columns.setdefault(channel, []).extend(values)
