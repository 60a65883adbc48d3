"""What perfusionctl says before it does something that cannot be undone."""

import pytest
from reports import hyperaemia
from terminal import Terminal

DELETING = "deleting cannot be undone; confirm it with --yes"
CHANGING = "this cannot be undone; confirm it with --yes"
SIGNED = "a signed report cannot be brought back; add --yes to delete it"
UNDELETED = "perfusionctl: nothing was deleted"
UNCHANGED = "perfusionctl: nothing was changed"

# The command: (its refusal without a terminal, what it shows, its question, what it says after a no).
COMMANDS = {
    "sessions delete 1": (DELETING, "P1", "\r\n\r\nDelete this session", UNDELETED),
    "exam delete 1": (DELETING, "P1", "\r\n\r\nDelete this examination", UNDELETED),
    "subjects delete P1": (CHANGING, "P1", "\r\n\r\nDelete this subject", UNCHANGED),
    "subjects merge P1 P2": (CHANGING, "P2", "\r\n\r\nMerge the first subject", UNCHANGED),
    "report delete 1": (SIGNED, "Delete", " this signed report", ""),
}


@pytest.mark.parametrize("command", COMMANDS)
def test_it_takes_a_yes(daemon, tmp_path, command):
    refusal, shown, question, declined = COMMANDS[command]
    exam = hyperaemia(daemon, tmp_path, "2025-03-01T09:00:00")["id"]
    daemon.call("subject.add", subject="P2")
    if command.startswith("report"):
        daemon.call("report.sign", exam=exam, fingerprint=daemon.call("report.get", exam=exam)["fingerprint"])

    unasked = daemon.ctl(*command.split(), check=False, input="y\n")
    assert (unasked.returncode, unasked.stdout) == (2, "") and refusal in unasked.stderr

    for answer, last_words, exit_code in ("", declined, 1), ("y", "", 0):
        with Terminal(daemon, *command.split()) as terminal:
            for text in shown, question, "for good? [y/N] ":
                terminal.expect(text)
            terminal.type(answer)
            assert terminal.exit_code() == exit_code
            terminal.expect(f"{answer}\r\n{last_words}")
    assert daemon.ctl(*command.split(), "--yes", check=False).returncode != 0
