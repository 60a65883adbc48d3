"""perfusionctl's frame and its commands for devices and access."""

import json
import os
import re
import subprocess

from harness import BUILD, wait_for


def ctl(*arguments, **env):
    command = [BUILD / "perfusionctl", *arguments]
    return subprocess.run(command, env=env, capture_output=True, text=True, timeout=60)


def test_every_command_has_help():
    listing = ctl("--help").stdout.split("Commands:\n")[1].split("\n\n")[0]
    for name in re.findall(r"^  ([a-z-]+(?: [a-z-]+)?)", listing, re.MULTILINE):
        assert ctl(*name.split(), "--help").stdout.startswith(f"Usage: perfusionctl {name} ")


def test_exit_codes_tell_failures_apart(start_daemon, tmp_path):
    daemon = start_daemon(f"name=a,driver=ldf,port={tmp_path}/nothing")
    (tmp_path / "wrong").write_text("wrong\n")
    for arguments, code in [
        ("tokens revoke local", 1),
        ("nonsense", 2),
        ("devices --nonsense", 2),
        ("watch --duration soon", 2),
        ("call audit.list limit=many", 2),
        (f"devices --token-file {tmp_path}/wrong", 4),
        (f"watch --token-file {tmp_path}/wrong", 4),
        ("control b action=play", 5),
        ("control a action=play", 6),
    ]:
        done = daemon.ctl(*arguments.split(), check=False)
        assert (done.returncode, done.stdout) == (code, "") and done.stderr, arguments
    daemon.stop()
    assert daemon.ctl("devices", check=False).returncode == 3


def test_a_local_daemon_is_found_and_a_dead_ones_token_is_kept(tmp_path):
    state = {"XDG_STATE_HOME": str(tmp_path)}
    url_file = tmp_path / "perfusiond" / "url"
    command = [BUILD / "perfusiond", "--listen", "127.0.0.1:0"]
    with subprocess.Popen(command, env={**os.environ, **state}, stderr=subprocess.DEVNULL) as daemon:
        try:
            url = wait_for(lambda: url_file.exists() and url_file.read_text().strip())
            dead_demo = tmp_path / "perfusiond" / "demo"
            dead_demo.mkdir()
            (dead_demo / "url").write_text(url)
            (dead_demo / "token").write_text("the-demos-token")
            wait_for(lambda: ctl("--json", "devices", **state).stdout == "[]\n")
            assert ctl("devices", "--url", url.replace("http", "ws") + "/api", **state).returncode == 0
        finally:
            daemon.terminate()


def test_add_control_watch_and_remove_a_board(daemon, start_simulator):
    daemon.ctl("devices", "add", "a", "ldf", start_simulator("ldf", "--warm").link)
    daemon.wait_link("a")
    assert re.search(r"^a +ldf +connected", daemon.ctl("devices").stdout, re.MULTILINE)
    assert re.search(r"^mode +flow +flow, oximetry", daemon.ctl("control", "a").stdout, re.MULTILINE)
    status = json.loads(daemon.ctl(*"control a mode=flow action=play power_a_mw=5 --json".split()).stdout)
    assert (status["action"], status["power_a_mw"]) == ("play", 5)
    assert daemon.ctl("watch", "a", "--stream", "flow", "--all", "--count", 3).stdout.count(" speed_hz=") == 3
    daemon.ctl("lasers-off")
    assert daemon.device("a")["status"]["action"] == "stop"
    daemon.ctl("devices", "remove", "a")
    assert daemon.call("device.list") == []
    assert "wireless-oximeter" in daemon.ctl("drivers").stdout


def test_tokens_links_and_harmless_text(daemon):
    token = daemon.ctl("tokens", "create", "007").stdout.strip()
    assert daemon.call("auth.whoami", token=token) == {"name": "007", "role": "viewer", "via": "token"}
    assert daemon.ctl("open", "--print").stdout.startswith(daemon.url + "/auth/link?code=")
    daemon.ctl("call", "token.revoke", "name=\x1b[2J\u009b\u202e", check=False)
    for output in [daemon.ctl("audit").stdout, daemon.ctl("audit", "--json").stdout]:
        assert "[2J" in output and not re.search("[\x1b\u009b\u202e]", output)


def test_change_and_calibrate_a_device_and_list_ports(daemon, start_simulator):
    daemon.ctl("devices", "add", "a", "nonin", "usb:0001:0001")
    daemon.ctl("devices", "change", "a", "--driver", "ldf", "--port", start_simulator("ldf", "--warm").link)
    field = next(each for each in daemon.wait_link("a")["calibration_fields"] if each["type"] == "number")
    name, value = field["name"], field["max"]
    assert json.loads(daemon.ctl("calibrate", "a", f"{name}={value}", "--json").stdout)[name] == value
    assert name in daemon.ctl("calibrate", "a").stdout
    for arguments in [f"calibrate a {name}=much", "devices change a", "devices change a nonsense=1"]:
        assert daemon.ctl(*arguments.split(), check=False).returncode == 2, arguments
    daemon.ctl("calibrate", "a", f"{name}=null")
    assert daemon.device("a")["calibration"].get(name) == field.get("default")
    assert json.loads(daemon.ctl("ports", "--json").stdout) == daemon.call("port.list")
    assert daemon.ctl("ports").stdout


def test_mistakes_name_what_to_type_instead(daemon, start_simulator):
    daemon.ctl("devices", "add", "a", "ldf", start_simulator("ldf", "--warm").link)
    daemon.wait_link("a")
    for arguments, advice in [
        ("exam", "exam start"),
        ("session", "sessions show"),
        ("control a play", "action=play"),
        ("control b action=play", "`perfusionctl devices`"),
        ("watch a --stream flw --duration 0.1", 'no stream is named "flw"'),
    ]:
        assert advice in daemon.ctl(*arguments.split(), check=False).stderr, arguments
    assert not daemon.device("a")["lasers_on"]
    assert re.search(r"^flow_zero +- ", daemon.ctl("calibrate", "a").stdout, re.MULTILINE)


def test_an_action_needs_no_value(daemon, start_simulator):
    daemon.ctl("devices", "add", "a", "nirs", start_simulator("nirs").link)
    daemon.wait_link("a")
    assert json.loads(daemon.ctl("control", "a", "zero", "--json").stdout)["zeroing"]


def test_watch_does_not_repeat_devices_that_stay_as_they_are(daemon, start_simulator):
    for name in "ab":
        daemon.ctl("devices", "add", name, "ldf", start_simulator("ldf", "--warm").link)
        daemon.wait_link(name)
        daemon.ctl("control", name, "mode=flow", "action=play")
    shown = daemon.ctl("watch", "a", "--stream", "flow", "--count", 5).stdout
    assert shown.count(" a flow ") == 5 and "driver=" not in shown and " b: " not in shown


def test_adding_a_device_says_why_its_port_is_not_open(daemon, tmp_path):
    added = daemon.ctl("devices", "add", "a", "ldf", tmp_path / "absent")
    assert added.stdout.startswith("a is ") and str(tmp_path / "absent") in added.stderr
    assert daemon.device("a")["problem"]["message"] in added.stderr


def test_changed_settings_get_the_types_of_the_devices_own_driver(daemon, tmp_path):
    daemon.ctl("devices", "add", "a", "text", tmp_path / "absent")
    daemon.ctl("devices", "change", "a", "time_column=2", "capture=on")
    assert {"time_column": "2", "capture": True}.items() <= daemon.device("a")["settings"].items()
    daemon.ctl("devices", "change", "a", "time_column=null")
    assert "time_column" not in daemon.device("a")["settings"]
