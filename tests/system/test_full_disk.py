"""Deleting, stopping and marking while nothing can be stored, and what must not fill the disk."""

import contextlib
import fcntl
import sqlite3
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np
import pytest

from disks import limit_file_size, query
from files import imported, table_of, try_export
from harness import wait_for
from played import simulate
from recorded import assert_whole, start_playing, wait_more


def noise_table(rows):
    """It takes about 16 bytes a row in the database, and four times that as CSV."""
    noise = np.random.default_rng(1).random((4, rows)).round(6)
    return table_of({"time_s": np.arange(rows) / 100, **dict(zip("abcd", noise))})


@pytest.mark.parametrize("free_bytes, restarts", [(0, False), (0, True), (150_000, False)])
def test_a_deletion_on_a_full_disk_finishes_and_frees_space(start_daemon, small_disk, free_bytes, restarts):
    disk = small_disk(16)
    daemon = start_daemon(**disk.daemon_options)
    doomed, emptying, kept = (imported(daemon, noise_table(rows))["id"] for rows in (100_000, 10, 20_000))
    daemon.call("session.delete", id=emptying)  # which leaves the log no room of its own
    if restarts:
        daemon.stop()
    disk.fill(leaving=free_bytes)
    if restarts:
        daemon.start()
        disk.fill()

    assert daemon.call("session.delete", id=doomed) == {"id": doomed}
    assert disk.free() > 1_200_000
    wait_for(lambda: daemon.call("storage.status")["fault"] is None, "the fault to end")
    report = daemon.call("storage.check")
    assert (report["ok"], report["sessions"], report["samples"]) == (True, 1, 20_000)
    disk.fill()
    assert daemon.call("session.delete", id=kept) == {"id": kept}


def test_a_deletion_makes_room_for_the_recording_that_waits(start_simulator, start_daemon, small_disk):
    disk = small_disk(16)
    daemon = start_daemon(start_simulator("ldf", "--warm").device("a"), **disk.daemon_options)
    doomed, emptying = (imported(daemon, noise_table(rows))["id"] for rows in (100_000, 10))
    session = start_playing(daemon)
    daemon.call("session.delete", id=emptying)
    disk.fill()
    wait_for(lambda: daemon.call("storage.status")["fault"] == "disk_full", "the fault")
    assert daemon.call("session.delete", id=doomed) == {"id": doomed}
    wait_for(lambda: daemon.call("storage.status")["fault"] is None, "the fault to end")
    stopped = daemon.call("session.stop", id=session)
    assert stopped["gaps"] == [] and daemon.call("storage.check")["sessions"] == 1


def test_a_deletion_that_the_disk_cuts_short_goes_on_by_itself(daemon):
    doomed, emptying = (imported(daemon, noise_table(rows))["id"] for rows in (40_000, 10))
    daemon.call("session.delete", id=emptying)
    limit_file_size(daemon, 60_000)  # room for the first commit, but for no block
    assert daemon.call("session.delete", id=doomed) == {"id": doomed, "pending": True}
    limit_file_size(daemon, None)
    wait_for(lambda: daemon.call("storage.check")["sessions"] == 0, "the deletion to finish")
    assert [entry["params"] for entry in daemon.call("audit.list", action="session.delete")["entries"]] == [
        {"id": doomed},
        {"id": emptying},
    ]


@pytest.mark.parametrize("ending", ["kill", "stop"])
def test_a_stop_that_could_not_be_stored_outlasts_a_restart(start_simulator, start_daemon, ending):
    """The board runs ahead of real time, so that the stop comes at the very time of its last sample."""
    daemon, client, _ = simulate(start_simulator, start_daemon, "ldf", "--warm", speed=3)
    session = start_playing(daemon)
    wait_more(daemon, session)
    limit_file_size(daemon, 8192)
    client.wait("storage", lambda status: status["fault"] == "disk_full")
    last_live = client.samples("a", "flow")["t"][-1]
    assert daemon.refusal("session.stop", id=session).reason == "not_stored"
    daemon.restart(ending)

    ended = daemon.call("session.get", id=session)
    assert ended["state"] == "complete" and not daemon.device("a")["recording"]
    [gap] = ended["gaps"]
    assert (gap["cause"], gap["to"]) == ("disk_full", ended["end"]) and last_live < ended["end"]
    assert ended["end"] not in client.samples("a", "flow")["t"]
    assert_whole(ended, daemon.read(session, "a", "flow")["t"])
    wait_for(lambda: not list(daemon.folder.glob("*.stopped-*")), "the note to go")


def test_under_an_outside_lock_markers_wait_and_no_checkpoint_runs(start_daemon):
    daemon = start_daemon("name=a,driver=ldf,port=/nonexistent/a")
    session = daemon.call("session.start", devices=["a"])["id"]
    client = daemon.connect()
    with contextlib.closing(sqlite3.connect(daemon.database, isolation_level=None, timeout=10)) as other:
        other.execute("BEGIN IMMEDIATE")
        written = daemon.database.stat().st_mtime_ns
        first = client.send("marker.add", id=session, text="cuff up")
        second = client.send("marker.add", id=session, text="cuff down")
        assert daemon.refusal("session.stop", id=session).reason == "not_stored"
        wait_for(lambda: {first, second} <= client.replies.keys(), "both replies")
        markers = [client.replies[number]["result"] for number in (first, second)]
        assert [marker.pop("pending") for marker in markers] == [True, True]
        assert daemon.database.stat().st_mtime_ns == written
    wait_for(lambda: daemon.call("session.get", id=session)["markers"] == markers, "the markers to be stored")
    wait_for(lambda: not list(daemon.folder.glob("*.stopped-*")), "the note to go")


def test_neither_the_daemon_nor_an_import_commits_during_a_checkpoint(daemon):
    checkpointers_lock = 121  # its place in FILE-shm, by SQLite's file format
    with open(f"{daemon.database}-shm", "r+b") as index, ThreadPoolExecutor() as pool:
        daemon.call("session.list")
        fcntl.lockf(index, fcntl.LOCK_EX, 1, checkpointers_lock)
        log = daemon.database.with_name("recordings.db-wal").read_bytes()
        writes = [pool.submit(imported, daemon, noise_table(10))]
        wait_for(lambda: any(each["state"] != "receiving" for each in daemon.call("transfer.list")))
        writes.append(pool.submit(daemon.call, "token.create", name="new", role="viewer"))
        assert not wait(writes, timeout=0.7).done
        assert daemon.database.with_name("recordings.db-wal").read_bytes() == log
        fcntl.lockf(index, fcntl.LOCK_UN, 1, checkpointers_lock)
        assert all(write.result() for write in writes)


def test_a_backup_or_a_check_of_the_file_makes_no_checkpoint_as_it_closes(daemon):
    imported(daemon, noise_table(10))
    written = daemon.database.stat().st_mtime_ns
    daemon.ctl("backup", daemon.folder / "copy.db", "--db", daemon.database)
    daemon.ctl("check", daemon.database)
    assert daemon.database.stat().st_mtime_ns == written
    assert query(daemon.folder / "copy.db", "SELECT count(*) FROM session") == [(1,)]


def test_no_export_or_report_takes_from_the_reserve(start_daemon, small_disk):
    disk = small_disk(16)
    reserve = 16 * 2**20 / 20
    daemon = start_daemon(**disk.daemon_options)
    t = np.arange(10_000) / 100
    session = imported(daemon, table_of({"time_s": t, "770nm": 2 + np.sin(t), "850nm": 3 + t}))["id"]

    def least_free_during(request):
        least = disk.free()
        while not request.done():
            least = min(least, disk.free())
        return least

    with ThreadPoolExecutor() as pool:
        for path in ("export?format=csv", "export?format=edf", "export?format=snirf", "report"):
            daemon.call("session.list")  # the daemon's own commits are over
            disk.filler.write_bytes(b"")
            disk.fill(leaving=int(reserve) + 6000)
            request = pool.submit(daemon.http, f"/api/sessions/{session}/{path}")
            assert least_free_during(request) >= reserve - 20_000  # short of one entry of the audit trail
            status, _, body = request.result()
            assert status == 507 and b"kept for recording" in body
    disk.filler.unlink()
    assert try_export(daemon, session, format="snirf")[0] == 200
