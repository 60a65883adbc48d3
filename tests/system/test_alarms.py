"""Alarms, from a simulated oximeter's bytes to the API, the command line and a user's program."""

import csv
import json
import signal
from pathlib import Path

import pytest
from disks import query
from harness import RpcError, recording, wait_for
from observing import shown, wait_quiet
from played import listen_to, simulate
from pytest import approx


def history(daemon, **params):
    return daemon.call("alarm.history", limit=1000, **params)["alarms"][::-1]


def replay(start_simulator, start_daemon, path, count, *flags):
    """Each alarm's (kind, raised, cleared), in seconds of the file."""
    simulator = start_simulator("contec-v7", "--speed", 400, "--deaf", "--replay", path, *flags)
    daemon = start_daemon(simulator.device("a", clock="counter"))
    client = listen_to(daemon)
    simulator.set(deaf=0)
    start = client.wait_samples("a", "vitals", count)["t"][0]
    return [
        (alarm["kind"], round(alarm["raised"] - start), alarm["cleared"] and round(alarm["cleared"] - start))
        for alarm in history(daemon)
    ]


def episodes(values, limit, delay_s):
    """By the definition: raised after `delay_s` under the limit, cleared one point above it."""
    found, second = [], delay_s
    while second < len(values):
        if all(0 < value < limit for value in values[second - delay_s:second + 1]):
            end = next(later for later in range(second, len(values)) if values[later] >= limit + 1)
            found.append((second, end))
            second = end
        second += 1
    return found


def test_a_real_desaturation_raises_and_clears_at_the_right_seconds(start_simulator, start_daemon):
    path = recording("desaturation/100001.csv")
    with path.open(encoding="utf-8-sig") as table:
        values = [float(row["SpO2 2"]) for row in csv.DictReader(table) if row["SpO2 2"]]
    expected = [("spo2_low", *times) for times in episodes(values, 90, 10)]
    expected += [("spo2_very_low", *times) for times in episodes(values, 85, 5)]
    assert {kind for kind, _, _ in expected} == {"spo2_low", "spo2_very_low"}
    alarms = replay(start_simulator, start_daemon, path, len(values) - 5, "--column", "SpO2 2,Pulse 2")
    assert sorted(alarm for alarm in alarms if alarm[0].startswith("spo2")) == sorted(expected)


def test_a_dip_shorter_than_the_delay_raises_none(start_simulator, start_daemon, tmp_path):
    values = [97] * 10 + [87] * 9 + [97] * 10 + [80] * 4 + [97] * 10 + [88] * 15 + [97] * 10
    (tmp_path / "dips.csv").write_text("time_s,SpO2\n" + "".join(f"{t},{v}\n" for t, v in enumerate(values)))
    assert replay(start_simulator, start_daemon, tmp_path / "dips.csv", len(values)) == [("spo2_low", 53, 58)]


@pytest.fixture
def oximeter(start_simulator, start_daemon):
    daemon, client, simulator = simulate(start_simulator, start_daemon, "contec-v7", speed=40)
    wait_for(lambda: any(client.samples("a", "vitals").get("spo2_pct", [])), "a saturation")
    return daemon, client, simulator


def test_a_sensor_off_is_technical_and_no_low_saturation(oximeter):
    daemon, client, simulator = oximeter
    simulator.set(sensor_off=1)
    assert shown(daemon, "sensor_off")["category"] == "technical"
    client.wait_samples("a", "vitals", len(client.samples("a", "vitals")["t"]) + 45)
    assert 'perfusiond_alarms{priority="medium"} 1' in daemon.http("/metrics")[2].decode()
    simulator.set(sensor_off=0)
    wait_quiet(daemon)
    assert [(alarm["kind"], alarm["ending"]) for alarm in history(daemon)] == [("sensor_off", "recovered")]


def test_a_high_alarm_outlives_its_cause_and_a_crash_and_goes_with_its_session(oximeter):
    daemon, _, simulator = oximeter
    session = daemon.call("session.start", devices=["a"])["id"]
    daemon.call("alarm.pause")
    simulator.set(spo2_pct=80)
    alarm = shown(daemon, "spo2_very_low")
    assert (alarm["priority"], alarm["session"]) == ("high", session)
    assert alarm["raised"] - alarm["onset"] == approx(5)
    assert daemon.call("alarm.list")["pause"] == {"remaining_s": 0, "by": None}
    simulator.set(spo2_pct=97)
    shown(daemon, "spo2_very_low", "latched")
    held = daemon.call("session.stop", id=session)
    assert alarm["id"] in [each["id"] for each in held["alarms"]]
    assert {"alarm", "alarm_cleared", "alarm_pause"} <= {event["kind"] for event in held["events"]}
    exported = daemon.ctl("export", session, "--stream", "vitals", "--alarms", "-o", "-").stdout
    assert "Alarm (high) on a: SpO2 is under 85 %" in exported
    assert "SpO2 is under 85 %, worst 80" in daemon.ctl("report", session, "-o", "-").stdout

    daemon.kill()
    daemon.start()
    assert shown(daemon, "spo2_very_low", "latched")["id"] == alarm["id"]
    nurse = daemon.call("token.create", name="nurse", role="operator")["token"]
    daemon.call("alarm.acknowledge", token=nurse, id=alarm["id"])
    stored = next(each for each in history(daemon, session=session) if each["id"] == alarm["id"])
    assert (stored["state"], stored["acknowledged_by"], stored["extreme"]) == ("ended", "nurse", 80)
    daemon.call("session.delete", id=session)
    assert query(daemon.database, "SELECT count(*) FROM alarm WHERE kind LIKE 'spo2%'") == [(0,)]


def test_a_lost_link_clears_no_alarm(oximeter):
    daemon, _, simulator = oximeter
    simulator.set(spo2_pct=87)
    shown(daemon, "spo2_low")
    simulator.set(unplugged=1)
    shown(daemon, "spo2_low", "no_value")
    assert shown(daemon, "link_lost")["priority"] == "medium"
    assert "SpO2 is under 90 %" in daemon.ctl("alarms").stdout
    assert daemon.ctl("alarms", "acknowledge", "all").stdout == "No alarms.\n"
    assert daemon.ctl("alarms", "history").stdout.count("dismissed") == 2


def test_limits_are_checked_used_and_kept(oximeter):
    daemon, _, _ = oximeter
    for wrong, words in [
        ("spo2_low=80", "must lie below"),
        ("spo2_low=120", "100"),
        ("spo2_low=100", "never clear"),
        ("spo2=88", "no limit"),
        ("pulse_low.delay=3", "delay_s"),
        ("spo2_low", "NAME="),
    ]:
        refused = daemon.ctl("alarms", "limits", "a", wrong, check=False)
        assert (refused.returncode, words in refused.stderr) == (2, True), refused.stderr
    daemon.ctl("alarms", "limits", "a", "pulse_low=100", "pulse_low.priority=low", "spo2_low=off")
    assert shown(daemon, "pulse_low")["priority"] == "low"
    daemon.stop()
    daemon.start()
    limits = daemon.call("alarm.limits", device="a")["limits"]
    assert (limits["pulse_low"]["limit"], limits["spo2_low"]["enabled"]) == (100, False)
    assert "under 40 bpm" in daemon.ctl("alarms", "limits", "a", "--reset").stdout
    wait_quiet(daemon)


def test_a_pause_is_bounded_and_ends_by_itself(daemon):
    assert daemon.refusal("alarm.pause", seconds=121).reason == "invalid_params"
    assert daemon.refusal("alarm.acknowledge", id=7).reason == "alarm_not_found"
    assert "paused for 120 s" in daemon.ctl("alarms", "pause").stdout
    daemon.call("alarm.pause", seconds=0.2)
    wait_for(lambda: daemon.call("alarm.list")["pause"]["by"] is None, "the pause to end")
    with pytest.raises(RpcError):
        daemon.call("alarm.pause", token=daemon.call("token.create", name="wall", role="viewer")["token"])


def test_the_users_program_hears_of_a_nearly_full_disk_without_a_shell(start_daemon, tmp_path):
    program = tmp_path / "on alarm"
    script = '{ cat; echo "$PERFUSION_ALARM_KIND" "$@"; } >part && mv part heard'
    program.write_text(f"#!/bin/sh\ncd {tmp_path}\n{script}\n")
    program.chmod(0o755)
    alarms = f"[alarms]\nprogram = {program}\narguments = $HOME *\n"
    start_daemon(config="[storage]\ndisk_warning_mb = 1e9\n" + alarms)
    wait_for((tmp_path / "heard").exists, "the program")
    alarm, words = (tmp_path / "heard").read_text().splitlines()
    assert (json.loads(alarm)["device"], words) == (None, "disk_low $HOME *")


def test_a_program_that_is_missing_or_hangs_does_no_harm(start_simulator, start_daemon, tmp_path):
    simulator = start_simulator("nonin", "--speed", 10, "--battery-low")
    config = f"[alarms]\nprogram = {tmp_path}/none\n"
    daemon = start_daemon(simulator.device("a", clock="counter"), config=config)
    wait_for(lambda: "cannot be run" in daemon.log(), "the failure")
    daemon.config_file.write_text("[alarms]\nprogram = sleep\narguments = 100\nprogram_limit_s = 0.2\n")
    daemon.process.send_signal(signal.SIGHUP)
    wait_for(lambda: "read again" in daemon.log(), "the reload")
    simulator.set(sensor_off=1)
    wait_for(lambda: "was killed" in daemon.log(), "the time limit")
    assert not Path(f"/proc/{daemon.process.pid}/task/{daemon.process.pid}/children").read_text()


def test_the_program_inherits_no_descriptor_though_the_daemon_was_started_carelessly(start_daemon, tmp_path):
    script = tmp_path / "list.sh"
    script.write_text(f"cd {tmp_path}\nfind /proc/$$/fd -type l -fprintf part '%l\\n'\nmv part held\n")
    config = f"[storage]\ndisk_warning_mb = 1e9\n[alarms]\nprogram = sh\narguments = {script}\n"
    daemon = start_daemon(config=config, wrapper=["sh", "-c", 'exec "$@" <&- >&- 7</dev/zero', "sh"])
    wait_for((tmp_path / "held").exists, "the program")
    held = set((tmp_path / "held").read_text().splitlines())
    assert held == {"/memfd:alarm (deleted)", "/dev/null", str(daemon.log_file), str(script)}
    daemon.stop()


def test_a_lost_base_station_is_one_alarm_in_its_sensors_session(start_simulator, start_daemon):
    simulator = start_simulator("wireless-oximeter", "--sensors", 2)
    daemon = start_daemon(simulator.device("w"))
    daemon.wait_link("w.1")
    daemon.wait_link("w.2")
    session = daemon.call("session.start", devices=["w.2"])["id"]
    simulator.set(unplugged=1)
    daemon.call("alarm.acknowledge", id=shown(daemon, "link_lost")["id"])
    lost = [alarm for alarm in daemon.call("alarm.list")["alarms"] if alarm["kind"] == "link_lost"]
    assert [(it["device"], it["priority"], it["session"]) for it in lost] == [("w", "medium", session)]
    assert "alarm" in [event["kind"] for event in daemon.call("session.get", id=session)["events"]]
