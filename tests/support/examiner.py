"""Plays the examiner and the subject of an examination, on a simulator that runs faster than real time."""

import random
import time

from harness import wait_for

SPEED = 100
LEAD_S = 2  # how far the simulator may run ahead of the script, however busy the machine is
DEVICE = "board"


def bench(start_simulator, start_daemon, board, *flags):
    """(daemon, simulator), connected."""
    simulator = start_simulator(board, "--speed", SPEED, "--hurry_s", LEAD_S, *flags)
    daemon = start_daemon(simulator.device(DEVICE, clock="counter"))
    daemon.wait_link(DEVICE)
    return daemon, simulator


def examine(daemon, simulator, kind, script, device=DEVICE, until=None, **request):
    """Starts an examination, and follows it."""
    exam = daemon.call("exam.start", kind=kind, device=device, **request)
    return follow(daemon, simulator, exam, script, until)


def follow(daemon, simulator, exam, script, until=None):
    """Runs an examination to its end, or into the next step named `until`. `script` maps a step's name to the
    body's keys, or to a function of the examination that returns them."""
    first = followed = len(exam["steps"]) - 1
    deadline = time.monotonic() + 180
    while exam["state"] == "running":
        assert time.monotonic() < deadline, f"gave up waiting for the end of {exam['kind']}"
        for step in exam["steps"][followed:]:
            action = script.get(step["name"])
            keys = action(exam) if callable(action) else action
            if keys:
                simulator.set(**keys)
        followed = len(exam["steps"])
        if until and followed > first + 1 and exam["steps"][-1]["name"] == until:
            break
        if exam["step"]["waiting"]:
            daemon.call("exam.next", id=exam["id"])
        simulator.set(hurry_s=LEAD_S)
        time.sleep(LEAD_S / SPEED)
        exam = daemon.call("exam.get", id=exam["id"])
    return exam


def ended(daemon, exam):
    """Waits for its end, and for its results."""

    def state():
        now = daemon.call("exam.get", id=exam["id"])
        return now["state"] != "running" and now["version"] and now

    return wait_for(state, "the examination's end")


def pass_time(daemon, simulator, session, seconds):
    """Hurries the board through so many more seconds of the session. Returns its last sample's time."""

    def last():
        simulator.set(hurry_s=LEAD_S)
        streams = daemon.call("session.get", id=session)["streams"]
        return max((stream["last"] or 0 for stream in streams), default=0)

    start, deadline = wait_for(last, "samples"), time.monotonic() + 180
    while (now := last()) < start + seconds:
        assert time.monotonic() < deadline, "gave up waiting for samples"
        time.sleep(LEAD_S / SPEED)
    return now


def values(exam):
    assert exam["valid"], exam["message"]
    return {result["name"]: result["value"] for result in exam["results"]}


def warnings_of(exam):
    return [warning["reason"] for warning in exam["warnings"]]


def assert_invalid(exam, *reasons):
    assert exam["valid"] is False and exam["reason"] in reasons, (exam["reason"], exam["results"])
    assert exam["message"] and all(result["value"] is None and result["reason"] for result in exam["results"])


def subject(seed, movement):
    """The body's keys for one of a range of subjects, who moves by up to `movement`."""
    chance = random.Random(seed)
    return {
        "pulse_bpm": round(chance.uniform(50, 105)),
        "pulse_variation_pct": round(chance.uniform(1, 5), 1),
        "dicrotic": round(chance.uniform(0, 0.4), 2),
        "breaths_per_min": round(chance.uniform(10, 20)),
        "perfusion_index_pct": round(chance.uniform(1.2, 3), 1),
        "noise": round(chance.uniform(1, 3), 1),
        "movement": round(chance.uniform(0.5, 1) * movement, 4),
    }


def cuff_script(systolic, deflation=2.5, margin=30):
    return {
        "prepare": {"systolic_mmhg": systolic, "diastolic_mmhg": round(systolic * 0.65)},
        "inflate": {"cuff_inflate_mmhg_s": 60, "cuff_mmhg": systolic + margin},
        "deflate": {"cuff_deflate_mmhg_s": deflation, "cuff_mmhg": 0},
        "release": {"cuff_deflate_mmhg_s": 400},
    }


def venous_script(inflow):
    return {"prepare": {"inflow": inflow}, "inflate": {"cuff_mmhg": 60}, "release": {"cuff_mmhg": 0}}


def strain_script(ratio, mouth=27):
    return {"prepare": {"valsalva_ratio": ratio}, "blow": {"mouth_mmhg": mouth}, "recover": {"mouth_mmhg": 0}}


def systolic_trial(daemon, simulator, seed, movement=0.02):
    """Each trial returns (examination, result's name, true value, tolerance). Seed 0 is the reference."""
    chance, body = random.Random(seed), subject(seed, movement)
    systolic, deflation = chance.randint(60, 190) if seed else 119, round(chance.uniform(2, 3), 1)
    simulator.set(**body)
    exam = examine(daemon, simulator, "systolic_pressure", cuff_script(systolic, deflation))
    return exam, "systolic_mmhg", systolic, deflation * 60 / body["pulse_bpm"] + 1


def venous_trial(daemon, simulator, seed, movement=0.2):
    inflow = (2.05, 14.25)[seed] if seed < 2 else round(random.Random(seed).uniform(1.5, 16), 2)
    simulator.set(**subject(seed, movement))
    params = {"circumference_cm": 30.9}
    exam = examine(daemon, simulator, "venous_occlusion", venous_script(inflow), params=params)
    return exam, "inflow_ml_min_100ml", inflow, 0.05 * inflow


def valsalva_trial(daemon, simulator, seed, movement=0.1):
    """Odd seeds have a square-wave response."""
    ratio = 1 if seed % 2 else round(random.Random(seed).uniform(0.35, 0.7), 2)
    simulator.set(**subject(seed, movement))
    return examine(daemon, simulator, "valsalva", strain_script(ratio)), "ratio_silber", ratio, 0.05
