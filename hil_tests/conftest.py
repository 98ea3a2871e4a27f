"""Runs each test on each bench. A test names what it needs, and gets the first node that has it all."""

from collections import Counter
from contextlib import closing
from functools import partial
from pathlib import Path

import pytest

from hil import boards, processes, rp2040
from hil.bench import KINDS, load_bench
from hil.emulated import Emulated
from hil.realtime import RealTime
from hil.target import Node
from torpor.errors import InputError

WITHOUT_HARDWARE = [Path(__file__).parent / "benches" / f"{kind}.toml" for kind in KINDS if kind != "boards"]
BENCHES = pytest.StashKey[list]()


def pytest_addoption(parser):
    parser.addoption("--bench", action="append", type=Path, metavar="FILE", help="see docs/hardware-tests.md")
    parser.addoption(
        "--rp2040-image", type=lambda path: Path(path).resolve(), metavar="UF2", help="a Pico's MicroPython"
    )


def pytest_configure(config):
    config.addinivalue_line("markers", "needs(*capabilities): what the test's node must have")
    try:
        config.stash[BENCHES] = [load_bench(path) for path in config.getoption("bench") or WITHOUT_HARDWARE]
    except InputError as error:
        raise pytest.UsageError(str(error)) from None
    if (image := config.getoption("rp2040_image", None)) and not image.is_file():
        raise pytest.UsageError(f"--rp2040-image: {image} is no file")
    if config.getoption("numprocesses", 0) and any(each.kind == "boards" for each in config.stash[BENCHES]):
        raise pytest.UsageError("-n: real boards can serve only one test at a time")


def pytest_generate_tests(metafunc):
    if "bench" in metafunc.fixturenames:
        benches = metafunc.config.stash[BENCHES]
        metafunc.parametrize("bench", benches, indirect=True, ids=[each.kind for each in benches], scope="package")


def pytest_terminal_summary(terminalreporter):
    counts = {kind: Counter() for kind in KINDS}
    for outcome in ("passed", "failed", "error", "skipped"):
        for report in terminalreporter.stats.get(outcome, []):
            if kind := dict(getattr(report, "user_properties", [])).get("target"):
                counts[kind][outcome] += 1
    if any(counts.values()):
        terminalreporter.section("hil_tests by kind of target")
        for kind, count in counts.items():
            tally = ", ".join(f"{number} {outcome}" for outcome, number in count.items())
            terminalreporter.line(f"{KINDS[kind]}: {tally or 'nothing ran'}")


@pytest.fixture(scope="package")
def bench(request):
    return request.param


@pytest.fixture(scope="package")
def target(bench, request, tmp_path_factory):
    """Once it has failed to come up, later tests fail at once with that cause."""
    folder = tmp_path_factory.mktemp(bench.kind)
    if bench.kind == "emulated":
        with closing(Emulated(bench, folder)) as target:
            yield target
        return
    for program in ("mosquitto", "micropython") if bench.kind == "processes" else ("mosquitto",):
        request.getfixturevalue(program)
    image = request.config.getoption("rp2040_image", None)
    fit = {"processes": processes.fit, "rp2040": partial(rp2040.fit, image), "boards": boards.fit}[bench.kind]
    with closing(RealTime(bench, folder, fit)) as target:
        target.bring_up()
        yield target


@pytest.fixture
def wiring(bench, request):
    request.node.user_properties += [("target", bench.kind), ("bench", bench.path.name)]
    if bench.kind == "rp2040" and not request.config.getoption("rp2040_image", None):
        pytest.skip("an emulated RP2040 needs a Pico's MicroPython: give --rp2040-image FILE.uf2")
    needs = {need for marker in request.node.iter_markers("needs") for need in marker.args}
    wiring, lacks = bench.closest(needs)
    if lacks:
        has = f" with {', '.join(sorted(needs - lacks))}" if needs - lacks else ""
        pytest.skip(f"{bench.path.name} ({bench.kind}) lacks {', '.join(sorted(lacks))} on a node{has}")
    return wiring


@pytest.fixture
def site(wiring, request):
    """Asked for late, so that nothing is flashed for a test that is skipped."""
    return request.getfixturevalue("target")


@pytest.fixture
def node(site, wiring):
    node = Node(site, wiring.name, site.prepare(wiring))
    node.await_sync()
    known = len(node.instruments.faults())
    yield node
    assert node.instruments.faults()[known:] == []
