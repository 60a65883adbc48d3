#!/usr/bin/python3
"""Guides a reactive hyperaemia examination and prints its results. This lights the board's laser."""

import argparse
import sys
import time

import perfusion


def follow(client: perfusion.Client, exam: perfusion.Json, ask: bool) -> perfusion.Json:
    """The daemon times the steps. Those that wait for the examiner end with exam.next."""
    shown = 0
    while exam["state"] == "running":
        step = exam["step"]
        if step and not step["busy"] and step["number"] != shown:
            shown = step["number"]
            print(f"{shown}/{step['count']} {step['title']}: {step['instruction']}", flush=True)
            if step["waiting"]:
                if ask:
                    input(f"    Press Enter: {step['next_label']} ")
                client.call("exam.next", id=exam["id"], step=shown)
        time.sleep(0.2)
        exam = client.call("exam.get", id=exam["id"])
    return exam


def report(exam: perfusion.Json) -> None:
    if not exam["valid"]:
        sys.exit(f"No result ({exam['reason']}): {exam['message']}")
    print(f"\nExamination {exam['id']}, in session {exam['session']}")
    for result in exam["results"]:
        value = f"{result['value']:.4g} {result['unit']}" if result["valid"] else f"none: {result['message']}"
        print(f"{result['label']:32} {value}")


def main(client: perfusion.Client, options: argparse.Namespace) -> None:
    device = client.device(options.device, driver="ldf")
    client.take_from_demo(device)
    params = dict(zip(["rest_s", "occlusion_s", "recovery_s"], options.seconds or []))
    name = device["name"]
    exam = client.call("exam.start", kind="hyperaemia", device=name, subject=options.subject, params=params)
    try:
        exam = follow(client, exam, ask=not options.yes)
    except EOFError:
        sys.exit("Nobody is there to press Enter; --yes goes on without asking.")
    finally:
        if client.call("exam.get", id=exam["id"])["state"] == "running":
            client.call("exam.abort", id=exam["id"])
        client.call("device.control", device=name, action="stop")
    report(exam)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--device", help="default: the only laser Doppler board")
    parser.add_argument("--subject", help="the subject's code")
    parser.add_argument("--seconds", type=float, nargs=3, metavar=("REST", "CUFF", "RECOVERY"))
    parser.add_argument("--yes", action="store_true", help="light the laser without waiting for Enter")
    perfusion.run(main, parser)
