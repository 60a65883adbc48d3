"""What tests of sessions share: starting one, waiting on it, and the promises that every session keeps."""

from harness import wait_for


def play(daemon, device="a"):
    daemon.wait_link(device)
    daemon.call("device.control", device=device, mode="flow", action="play")


def start_playing(daemon, **params):
    daemon.wait_link("a")
    session = daemon.call("session.start", devices=["a"], **params)["id"]
    play(daemon)
    return session


def count(daemon, session):
    streams = daemon.call("session.get", id=session)["streams"]
    return sum(stream["samples"] for stream in streams if stream["name"] == "flow")


def wait_more(daemon, session, more=20):
    goal = count(daemon, session) + more
    wait_for(lambda: count(daemon, session) >= goal, f"{more} more samples")


def causes(session):
    return [gap["cause"] for gap in session["gaps"]]


def assert_whole(session, times, longest_step=0.018):
    """Times rise, no sample lies in a gap, and the gaps cover whatever is missing between samples."""
    gaps = [(gap["from"], gap["to"] or float("inf")) for gap in session["gaps"]]
    assert all(before[1] <= after[0] for before, after in zip(gaps, gaps[1:])), gaps
    assert session["start"] <= times[0] and times[-1] < (session["end"] or float("inf"))
    for before, after in zip(times, times[1:]):
        assert before < after
        assert not any(start <= before < end for start, end in gaps), (before, session["gaps"])
        covered = sum(max(0, min(end, after) - max(start, before)) for start, end in gaps)
        assert after - before - covered <= longest_step, (before, after, session["gaps"])


def kill_while_recording(daemon, session, pause):
    """Kills and restarts the daemon. Returns how many seconds of what a client saw live are not stored."""
    client = daemon.connect()
    client.call("subscribe", streams=["flow"])
    play(daemon)
    client.wait_samples("a", "flow", 1)
    pause(client)
    daemon.kill()
    wait_for(lambda: client.closed, "the connection to end")
    live = client.samples("a", "flow")
    client.close()
    daemon.start()
    assert daemon.call("storage.check")["problems"] == []
    stored = daemon.read(session, "a", "flow", **{"from": live["t"][0], "to": live["t"][-1] + 1e-6})
    kept = len(stored["t"])
    assert all(stored[key] == live[key][:kept] for key in live)
    return live["t"][-1] - live["t"][max(kept - 1, 0)]
