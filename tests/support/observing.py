"""What tests look at: a problem, a reading, an alarm, the loop's delay, and a board that must go on."""

import re

from harness import wait_for


def problem_of(daemon, name, reason):
    """Waits for that reason, and returns the message."""

    def reached():
        problem = daemon.device(name)["problem"]
        return problem and problem["reason"] == reason and problem["message"]

    return wait_for(reached, f"{name} to report {reason}")


def saturation_of(daemon, name):
    """The next one that the device shows."""
    client = daemon.connect()
    client.call("subscribe", devices=[name], streams=["vitals"])

    def readings():
        return [value for value in client.samples(name, "vitals").get("spo2_pct", []) if value]

    return wait_for(readings, f"a saturation from {name}")[-1]


def longest_delay_s(daemon):
    return float(re.search(rb"^perfusiond_loop_delay_max_seconds (\S+)", daemon.http("/metrics")[2], re.M)[1])


class Bystander:
    """A warm laser Doppler board named "bystander", which is recorded while another device misbehaves."""

    def __init__(self, daemon, simulator):
        self.daemon, self.simulator = daemon, simulator
        daemon.wait_link("bystander")
        daemon.call("device.control", device="bystander", action="play")
        self.session = daemon.call("session.start", devices=["bystander"])["id"]
        self.restarts = simulator.state()["restarts"]

    def finish(self):
        """Returns how many samples were stored. Without keepalives, the board would have restarted."""
        wait_for(lambda: self.daemon.samples(self.session, "bystander", "flow") > 10, "samples")
        gaps = self.daemon.call("session.stop", id=self.session)["gaps"]
        assert gaps == [], f"{gaps}; the loop's longest delay was {longest_delay_s(self.daemon)} s"
        state = self.simulator.state()
        assert state["restarts"] == self.restarts and state["laser_a"]["lit"]

        times = self.daemon.read(self.session, "bystander", "flow")["t"]
        steps = [later - earlier for earlier, later in zip(times, times[1:])]
        assert max(steps) < 1.5 * min(steps)
        return len(times)


def shown(daemon, kind, state="active", **wanted):
    """Waits for such an alarm, and returns it."""

    def find():
        wanted.update(kind=kind, state=state)
        alarms = daemon.call("alarm.list")["alarms"]
        return next((alarm for alarm in alarms if wanted.items() <= alarm.items()), None)

    return wait_for(find, f"{kind} to be {state} with {wanted}")


def wait_quiet(daemon):
    wait_for(lambda: not daemon.call("alarm.list")["alarms"], "the alarms to end")
