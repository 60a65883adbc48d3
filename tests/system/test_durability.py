"""Nothing is lost to a crash or a full disk, and what is deleted is gone. tests/soak/ has the long form."""

import gzip
import json
import os
import random
from pathlib import Path

import pytest

from disks import limit_file_size, query
from harness import ROOT, wait_for
from recorded import assert_whole, causes, count, kill_while_recording, play, start_playing, wait_more

FORMATS = ROOT / "tests" / "storage" / "formats"


def test_a_session_goes_on_after_sigkills_and_a_clean_restart(ldf):
    daemon, _ = ldf
    session = start_playing(daemon)
    chance = random.Random(4)

    def pause(client):
        # Reading forces a commit, so the samples that follow are the ones at risk.
        wait_more(daemon, session, 1)
        client.wait_samples("a", "flow", len(client.samples("a", "flow")["t"]) + chance.randrange(45))

    for _ in range(2):
        kill_while_recording(daemon, session, pause)
    daemon.wait_link("a")
    assert not daemon.device("a")["lasers_on"]
    play(daemon)
    wait_more(daemon, session)
    daemon.stop()
    daemon.start()
    play(daemon)
    wait_more(daemon, session)
    stopped = daemon.call("session.stop", id=session)
    assert stopped["state"] == "complete" and causes(stopped) == ["daemon_restart"] * 3
    assert_whole(stopped, daemon.read(session, "a", "flow")["t"])


def test_a_daemon_that_is_back_too_late_marks_the_session_interrupted(start_daemon):
    daemon = start_daemon("name=a,driver=ldf,port=/nonexistent/a")
    session = daemon.call("session.start", devices=["a"])["id"]
    for away_s, state in [(200, "recording"), (301, "interrupted")]:
        daemon.call("session.get", id=session)
        daemon.kill()
        query(daemon.database, f"UPDATE session SET alive_us = alive_us - {away_s} * 1000000")
        daemon.start()
        assert daemon.call("session.get", id=session)["state"] == state
    ended = daemon.call("session.get", id=session)
    assert ended["end"] is not None and all(gap["to"] is not None for gap in ended["gaps"])
    assert not daemon.device("a")["recording"]


def survive_full_disk(daemon, fill, free, nothing_fits):
    client = daemon.connect()
    client.call("subscribe", streams=["flow"])
    session = start_playing(daemon)
    earlier = daemon.call("marker.add", id=session, text="at rest")
    wait_more(daemon, session)
    fill()
    fault = client.wait("storage", lambda status: status["fault"] == "disk_full")
    assert "free some space" in fault["message"]
    client.wait_samples("a", "flow", len(client.samples("a", "flow")["t"]) + 30)
    daemon.call("device.control", device="a", action="stop")
    markers = [daemon.call("marker.add", id=session, text=text) for text in ("cuff up", "cuff down")]
    assert daemon.refusal("marker.add", id=session, text="never", t=0).reason == "invalid_params"
    pending = [marker.pop("pending", False) for marker in markers]
    if nothing_fits:
        assert daemon.http("/healthz", token=None)[::2] == (503, b"storage_fault\n")
        assert daemon.call("storage.status")["backlog_bytes"] > 0
        assert all(pending)
        assert daemon.refusal("session.stop", id=session).reason == "not_stored"
    free()
    wait_for(lambda: daemon.call("storage.status")["fault"] is None, "the fault to end")
    assert daemon.http("/healthz", token=None)[::2] == (200, b"ok\n")
    stopped = daemon.call("session.stop", id=session)
    assert (stopped["state"], stopped["gaps"]) == ("complete", [])
    assert daemon.call("alarm.history")["alarms"][0]["kind"] == "storage_failing"
    assert stopped["markers"] == [earlier, *markers]
    assert "storage_fault" in [event["kind"] for event in stopped["events"]]
    assert daemon.read(session, "a", "flow") == client.samples("a", "flow")
    assert daemon.call("storage.check")["ok"]


def test_a_limit_on_file_size_is_survived(ldf):
    daemon, _ = ldf
    survive_full_disk(
        daemon,
        lambda: limit_file_size(daemon, 8192),
        lambda: limit_file_size(daemon, None),
        nothing_fits=True,
    )


def test_an_upload_of_unknown_length_stops_short_of_the_recordings_room(start_daemon, small_disk):
    disk = small_disk(8)
    daemon = start_daemon(**disk.daemon_options)
    status, _, answer = daemon.http("/api/imports", iter([bytes(disk.free() - 200_000)]))  # sent in chunks
    assert status == 507 and b"cannot write a file beside the database" in answer
    assert daemon.call("storage.status")["fault"] is None


def test_a_full_disk_is_warned_of_and_survived(start_simulator, start_daemon, small_disk):
    disk = small_disk(8)
    daemon = start_daemon(start_simulator("ldf", "--warm").device("a"), **disk.daemon_options)
    assert daemon.call("storage.status")["warning"] == "disk_low"
    # The log's own space is used again, so a small commit may still succeed.
    survive_full_disk(daemon, disk.fill, disk.filler.unlink, nothing_fits=False)


def test_a_deleted_session_is_gone_from_the_file_and_its_log(ldf):
    daemon, _ = ldf
    doomed = start_playing(daemon, subject="SECRET-CODE", note="SECRET-NOTE")
    daemon.call("marker.add", id=doomed, text="SECRET-MARK")
    wait_more(daemon, doomed)
    daemon.call("session.stop", id=doomed)
    running = daemon.call("session.start", devices=["a"])["id"]

    def traces():
        files = filter(Path.is_file, daemon.folder.iterdir())
        return [path.name for path in files if b"SECRET" in path.read_bytes()]

    assert traces()
    daemon.call("session.delete", id=doomed)
    wait_for(lambda: not traces(), "the last trace to go")
    wait_more(daemon, running)
    assert daemon.call("session.stop", id=running)["gaps"] == []


def test_a_backup_made_while_recording_restores(ldf):
    daemon, _ = ldf
    session = start_playing(daemon)
    wait_more(daemon, session)
    before = daemon.read(session, "a", "flow")
    first = Path(daemon.ctl("backup").stdout.strip())
    backup = Path(daemon.ctl("backup", "--keep", 1).stdout.strip())
    assert os.listdir(backup.parent) == [backup.name] != [first.name]
    assert backup.stat().st_mode & 0o777 == 0o600
    assert "Sound" in daemon.ctl("check", backup).stdout
    daemon.ctl("backup", daemon.folder / "direct.db", "--db", daemon.database)
    assert daemon.ctl("restore", backup, "--db", daemon.database, check=False).returncode == 1

    daemon.kill()
    with daemon.database.open("r+b") as database:
        database.write(b"ruined" * 1000)
    assert daemon.ctl("restore", daemon.log_file, "--db", daemon.database, check=False).returncode == 1
    daemon.ctl("restore", backup, "--db", daemon.database)
    daemon.start()
    assert daemon.read(session, "a", "flow", to=before["t"][-1] + 1e-6) == before
    assert json.loads(daemon.ctl("check", "--json").stdout)["samples"] >= count(daemon, session)


@pytest.mark.parametrize("sample", sorted(FORMATS.glob("*.db.gz")), ids=lambda path: path.name)
def test_every_released_format_still_reads(sample, daemon):
    schema = "SELECT name, sql FROM sqlite_schema ORDER BY name"
    daemon.stop()
    fresh = query(daemon.database, schema)
    daemon.database.write_bytes(gzip.decompress(sample.read_bytes()))
    daemon.start()
    expected = json.loads(sample.with_name(sample.name.replace(".db.gz", ".json")).read_text())
    session = daemon.call("session.get", id=1)
    assert {key: session[key] for key in expected["session"]} == expected["session"]
    assert daemon.read(1, "a", "flow") == expected["flow"]
    assert daemon.call("storage.check")["ok"]
    daemon.stop()
    assert query(daemon.database, schema) == fresh, "the schema changed without a migration"
