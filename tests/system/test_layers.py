"""The build refuses whatever goes against the table of layers in the top meson.build."""

import contextlib
import json
import re
import shutil
import subprocess

import pytest

from harness import BUILD, ROOT

PROGRAMS = ["perfusiond", "perfusionctl", "perfusion-files", "perfusion-sim"]
INCLUDES = "includes.checked"


def run(*command):
    return subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


def calls_of(folder):
    return f"libcalls_of_{folder.replace('/', '_')}.so"


class Copy:
    """The source tree, where a test may spoil it."""

    def __init__(self, folder):
        self.root, self.build = folder / "source", folder / "build"
        shutil.copytree(ROOT, self.root, ignore=shutil.ignore_patterns(".git", "build", "node_modules"))

    def set_up(self):
        options = ["-Doptimization=0", "-Ddebug=false", "-Ddashboard=disabled", "-Dtests=false"]
        return run("meson", "setup", self.build, self.root, *options)

    def make(self, *targets):
        return run("ninja", "-C", self.build, "-j1", *targets)

    @contextlib.contextmanager
    def appended(self, path, text):
        file = self.root / path
        original = file.read_text()
        file.write_text(f"{original}{text}\n")
        yield
        file.write_text(original)

    def refusal(self, path, text, target):
        with self.appended(path, text):
            done = self.make(target)
        assert done.returncode != 0, f"the build took this in {path}: {text}"
        return done.stdout


@pytest.fixture
def copy(tmp_path):
    return Copy(tmp_path)


def test_an_include_or_a_call_against_the_layers_fails_the_build(copy):
    assert (done := copy.set_up()).returncode == 0, done.stdout
    targets = [INCLUDES, calls_of("daemon/ports"), calls_of("firmware")]
    assert (done := copy.make(*targets)).returncode == 0, done.stdout

    for path, folder, header in [
        ("protocol/crc32.c", "protocol", "base/problem.h"),  # upwards
        ("daemon/support/log.c", "daemon/support", "daemon/ports/address.h"),  # upwards, within daemon/
        ("daemon/ports/address.c", "daemon/ports", "daemon/drivers/table.h"),  # sideways
    ]:
        assert f"{header}: No such file" in copy.refusal(path, f'#include "{header}"', calls_of(folder))

    # The compiler would find these, or never see them.
    relative = copy.refusal("daemon/ports/address.c", '#include "../drivers/table.h"', INCLUDES)
    assert "must be named by its path from the source root" in relative
    in_header = copy.refusal("daemon/part/part.h", '#include "daemon/alarms/alarms.h"', INCLUDES)
    assert 'daemon/part/ may not include "daemon/alarms/alarms.h"' in in_header

    for path, folder, function in [
        ("protocol/crc32.c", "protocol", "problem_set"),
        ("firmware/nirs/program.c", "firmware", "problem_set"),  # a host's library, on a microcontroller
        ("daemon/support/log.c", "daemon/support", "port_address_parse"),
        ("daemon/ports/address.c", "daemon/ports", "driver_find"),
        ("daemon/ports/address.c", "daemon/ports", "sqlite3_sleep"),  # a library that is another layer's
    ]:
        call = f"void {function}(void);\nvoid stray(void);\nvoid stray(void) {{ {function}(); }}"
        assert re.search(f"undefined reference to .*{function}", copy.refusal(path, call, calls_of(folder)))

    assert (done := copy.make(*targets)).returncode == 0, done.stdout


def test_a_circle_cannot_be_declared(copy):
    table = copy.root / "meson.build"
    circular = table.read_text().replace("'daemon/support': [", "'daemon/support': ['daemon/ports', ")
    table.write_text(circular)
    done = copy.set_up()
    assert done.returncode != 0 and "daemon/support may use only layers that stand before it" in done.stdout


def compiled_sources():
    for entry in json.loads((BUILD / "compile_commands.json").read_text()):
        source = (BUILD / entry["file"]).resolve()
        if not source.is_relative_to(BUILD) and not source.is_relative_to(ROOT / "tests"):
            yield source.relative_to(ROOT), entry


def test_every_source_is_under_the_checks_of_an_ordinary_build():
    by_default = run("ninja", "-C", BUILD, "-t", "query", "all").stdout.split()
    assert INCLUDES in by_default
    sources = list(compiled_sources())
    assert len(sources) > 100
    for source, entry in sources:
        include_path = [(BUILD / folder).resolve() for folder in re.findall(r" -I(\S+)", entry["command"])]
        assert ROOT not in include_path, source
        target = entry["output"].split(".p/")[0]
        if target in PROGRAMS:
            assert source.name == "main.c"
        else:
            assert calls_of(target.removeprefix("lib").removesuffix(".a")) in by_default, source


def test_each_program_holds_only_what_it_needs():
    symbols = {program: run("nm", BUILD / program).stdout for program in PROGRAMS}

    def holders(pattern):
        return [program for program in PROGRAMS if re.search(pattern, symbols[program], re.MULTILINE)]

    assert holders(r" \w+_driver$| driver_find$") == ["perfusiond"]
    assert holders(r" (lws|uv|libusb)_") == ["perfusiond"]
    assert holders(r" H5Fcreate| edfopen_file_writeonly") == ["perfusion-files"]
    assert "perfusiond" not in holders(r" H5Fopen| edfopen_| zip_open| XML_Parse")
