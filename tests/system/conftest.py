import contextlib
import functools
import itertools
import signal

import pytest

import examiner
from disks import SmallDisk
from hardware import Hardware
from harness import PATIENCE_S, Daemon, Simulator
from imports import BERLIN

# A background job inherits an ignored SIGINT, and would hand that on to the programs that tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def start_simulator(tmp_path):
    """start_simulator("ldf", "--warm"), or with link=PATH to take the place of an earlier one."""
    numbers = itertools.count(1)
    with contextlib.ExitStack() as stack:

        def start(board, *flags, link=None):
            simulator = Simulator(link or tmp_path / f"board-{next(numbers)}", board, *flags)
            stack.callback(simulator.stop)
            return simulator

        yield start


@pytest.fixture
def start_daemon(tmp_path, start_simulator):
    """start_daemon(simulator.device("a"), ..., config="[lasers]..."). It stops before the simulators."""
    numbers = itertools.count(1)
    with contextlib.ExitStack() as stack:

        def start(*devices, **options):
            daemon = Daemon(tmp_path / f"daemon-{next(numbers)}", *devices, **options)
            stack.callback(daemon.close)
            return daemon

        yield start


@pytest.fixture
def small_disk(tmp_path):
    """small_disk(8) gives a SmallDisk of 8 MiB."""
    with contextlib.ExitStack() as stack:
        yield lambda size_mb: stack.enter_context(contextlib.closing(SmallDisk(tmp_path / "disk", size_mb)))


@pytest.fixture
def daemon(start_daemon):
    """A daemon with no device."""
    return start_daemon()


@pytest.fixture
def ldf(start_simulator, start_daemon):
    """(daemon, simulator), with a warm and connected laser Doppler board named "a"."""
    simulator = start_simulator("ldf", "--warm")
    running = start_daemon(simulator.device("a"))
    running.wait_link("a")
    return running, simulator


@pytest.fixture
def bench(start_simulator, start_daemon):
    """bench("nirs") gives (daemon, simulator) for an examination that runs faster than real time."""
    return functools.partial(examiner.bench, start_simulator, start_daemon)


@pytest.fixture
def hardware():
    """Emulated USB devices, for a daemon that is started with `env=hardware.env`."""
    running = Hardware()
    yield running
    running.process.communicate(timeout=PATIENCE_S)


@pytest.fixture(scope="module")
def berlin(tmp_path_factory):
    """One daemon in Central European time, for a whole file of tests that only import."""
    daemon = Daemon(tmp_path_factory.mktemp("berlin") / "daemon", env={"TZ": BERLIN})
    yield daemon
    daemon.close()
