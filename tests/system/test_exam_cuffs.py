"""Release the cuff: the warning of an examination that ends early, by the API and on the command line."""

import json
import os
import signal

import pytest

from examiner import DEVICE, cuff_script, ended, examine, follow, pass_time, venous_script
from harness import wait_for
from played import HangingLaserBoard
from terminal import Terminal

WARNING = "Release the cuff"
SHORT_REST = {"rest_s": 5}


def waiting_cuffs(daemon):
    return [(cuff["exam"], cuff["reason"]) for cuff in daemon.call("exam.cuffs")["cuffs"]]


def inflate(daemon, simulator, kind="systolic_pressure", until="deflate", **request):
    """The cuff stays where it is, so the step does not end."""
    script = {"inflate": {"cuff_mmhg": 160}}
    return examine(daemon, simulator, kind, script, until=until, params=SHORT_REST, **request)


ENDINGS = {
    "unplugged": ("board_lost", lambda daemon, simulator, exam: simulator.set(unplugged=1)),
    "stopped": ("session_stopped", lambda daemon, _, exam: daemon.call("session.stop", id=exam["session"])),
    "aborted": ("aborted", lambda daemon, _, exam: daemon.call("exam.abort", id=exam["id"])),
    "restarted": ("daemon_restarted", lambda daemon, _, exam: daemon.restart("stop")),
    "killed": ("daemon_restarted", lambda daemon, _, exam: daemon.restart("kill")),
}


@pytest.mark.parametrize("ending", ENDINGS)
def test_every_early_end_warns_until_it_is_confirmed(bench, ending):
    daemon, simulator = bench("plethysmograph")
    exam = inflate(daemon, simulator)
    reason, end = ENDINGS[ending]
    end(daemon, simulator, exam)
    assert WARNING in ended(daemon, exam)["cuff_warning"]

    daemon.restart("kill")
    assert waiting_cuffs(daemon) == [(exam["id"], reason)]
    listed = daemon.ctl("sessions", "--json")
    assert WARNING in listed.stderr and json.loads(listed.stdout)

    client = daemon.connect()
    assert WARNING not in daemon.ctl("exam", "confirm", exam["id"]).stderr
    assert client.wait("cuffs") == {"cuffs": []}
    daemon.restart("kill")
    assert waiting_cuffs(daemon) == [] and daemon.call("exam.get", id=exam["id"])["cuff_warning"] is None
    assert daemon.refusal("exam.confirm", id=exam["id"]).reason == "cuff_not_found"


def test_a_measured_cuff_warns_in_every_kind_and_only_while_it_is_inflated(bench):
    daemon, simulator = bench("plethysmograph")

    def warns_on_abort(exam):
        warning = daemon.call("exam.abort", id=exam["id"])["cuff_warning"]
        simulator.set(cuff_deflate_mmhg_s=400, cuff_mmhg=0)
        pass_time(daemon, simulator, session, 2)
        return warning is not None

    session = daemon.call("session.start", devices=[DEVICE])["id"]
    assert warns_on_abort(inflate(daemon, simulator, "ankle_toe_index"))
    assert warns_on_abort(examine(daemon, simulator, "venous_occlusion", venous_script(3), until="hold"))
    assert not warns_on_abort(examine(daemon, simulator, "systolic_pressure", {}, until="rest"))

    too_early = examine(daemon, simulator, "venous_occlusion", {"rest": {"cuff_mmhg": 60}}, until="rest")
    pass_time(daemon, simulator, session, 2)
    assert warns_on_abort(too_early)

    between_limbs = examine(daemon, simulator, "ankle_toe_index", cuff_script(120), until="prepare")
    assert not warns_on_abort(between_limbs)

    never_released = daemon.call("exam.next", id=inflate(daemon, simulator)["id"])
    assert follow(daemon, simulator, never_released, {})["state"] == "complete"
    daemon.call("session.stop", id=session)
    daemon.call("session.delete", id=session)
    assert [reason for _, reason in waiting_cuffs(daemon)] == ["aborted"] * 3 + ["cuff_inflated"]


def test_a_cuff_that_is_not_measured_counts_as_inflated_until_well_after_its_release(bench):
    daemon, simulator = bench("ldf", "--warm")
    moments = [("rest", 0, False), ("occlude", 0, True), ("release", 0, True), ("release", 16, False)]
    for step, seconds, warns in moments:
        exam = daemon.call("exam.start", kind="hyperaemia", device=DEVICE)
        while exam["step"]["name"] != step:
            exam = daemon.call("exam.next", id=exam["id"])
        pass_time(daemon, simulator, exam["session"], seconds)
        assert bool(daemon.call("exam.abort", id=exam["id"])["cuff_warning"]) == warns, (step, seconds)


def test_a_board_that_answers_and_sends_no_samples_ends_it_with_the_warning(start_simulator, start_daemon):
    simulator = start_simulator("ldf", "--warm")
    with HangingLaserBoard(simulator) as board:
        daemon = start_daemon(f"name=a,driver=ldf,port={os.ttyname(board.host_side)}")
        daemon.wait_link("a")
        exam = daemon.call("exam.start", kind="hyperaemia", device="a")
        daemon.call("exam.next", id=exam["id"])
        wait_for(lambda: daemon.samples(exam["session"], "a", "flow"), "samples")
        assert daemon.call("exam.next", id=exam["id"])["step"]["name"] == "occlude"

        board.hangs = True
        assert WARNING in ended(daemon, exam)["cuff_warning"]
        assert waiting_cuffs(daemon) == [(exam["id"], "measurement_stopped")]
        wait_for(lambda: not simulator.state()["laser_a"]["lit"], "the laser to go out")
        assert daemon.device("a")["link"] == "connected"


def test_a_kill_right_after_the_instruction_to_inflate_warns(bench):
    daemon, simulator = bench("plethysmograph")
    exam = examine(daemon, simulator, "systolic_pressure", {}, until="rest", params={"rest_s": 600})
    assert daemon.call("exam.next", id=exam["id"])["step"]["name"] == "inflate"
    daemon.restart("kill")
    assert waiting_cuffs(daemon) == [(exam["id"], "daemon_restarted")]


def test_a_viewer_sees_the_warning_and_cannot_confirm_it(bench):
    daemon, simulator = bench("plethysmograph")
    exam = inflate(daemon, simulator)
    daemon.call("session.stop", id=exam["session"])
    viewer = daemon.call("token.create", name="ward", role="viewer")["token"]
    assert WARNING in daemon.call("exam.cuffs", token=viewer)["cuffs"][0]["message"]
    assert daemon.refusal("exam.confirm", token=viewer, id=exam["id"]).reason == "forbidden"


@pytest.mark.parametrize("ending", ["ctrl_c", "connection_lost", "board_lost"])
def test_the_guide_in_a_terminal_warns(bench, ending):
    daemon, simulator = bench("plethysmograph")
    exam = inflate(daemon, simulator)
    with Terminal(daemon, "exam", "follow", exam["id"]) as terminal:
        terminal.expect("Let the cuff down")
        if ending == "ctrl_c":
            terminal.process.send_signal(signal.SIGINT)
        elif ending == "connection_lost":
            daemon.kill()
        else:
            simulator.set(unplugged=1)
        terminal.expect(WARNING)

        if ending == "board_lost":
            terminal.expect("Is the cuff released?")
            terminal.type("y")
            wait_for(lambda: waiting_cuffs(daemon) == [], "the confirmation")
        assert terminal.exit_code() == {"ctrl_c": 130, "connection_lost": 3, "board_lost": 1}[ending]


def test_stopping_the_recording_asks_a_person_and_no_script(bench):
    daemon, simulator = bench("plethysmograph")
    exam = inflate(daemon, simulator)
    with Terminal(daemon, "sessions", "stop", exam["session"]) as terminal:
        terminal.expect("Stop the recording all the same?")
        terminal.type("")
        assert terminal.exit_code() == 1
    assert daemon.call("exam.get", id=exam["id"])["state"] == "running"

    assert WARNING in daemon.ctl("sessions", "stop", exam["session"], input="").stderr
    assert ended(daemon, exam)["reason"] == "session_stopped"


def test_ctrl_c_in_record_asks_during_an_examination(bench):
    daemon, simulator = bench("plethysmograph")
    with Terminal(daemon, "record", DEVICE) as terminal:
        terminal.expect("Recording session")
        exam = inflate(daemon, simulator)
        for answer in "ny":
            assert daemon.call("exam.get", id=exam["id"])["state"] == "running"
            terminal.process.send_signal(signal.SIGINT)
            terminal.expect("Stop the recording all the same?")
            terminal.type(answer)
            terminal.expect("samples" if answer == "n" else WARNING)
        terminal.expect("Is the cuff released?")
        terminal.type("n")
        assert terminal.exit_code() == 0
    assert waiting_cuffs(daemon) == [(exam["id"], "session_stopped")]
