"""The parts of the suite that only a real bench uses, as far as they can be tried without one."""

import sys
from contextlib import closing
from pathlib import Path

import pytest

from hil.bench import load_bench
from hil.boards import Observer, pulses_of
from hil.site import BRIEF, write_site
from torpor.errors import InputError
from torpor.site.load import load_site

EXAMPLES = Path(__file__).with_name("benches")
BOARD = 'kind = "boards"\n[nodes.a]\nboard = "pico_w"\n'
WIRED = BOARD + 'link = "serial"\nport = "p"\n'


@pytest.mark.parametrize("name", ["boards", "one-board"])
def test_an_example_bench_gives_a_valid_site(tmp_path, name):
    bench = load_bench(EXAMPLES / f"{name}.toml")
    write_site(tmp_path, bench.nodes.values(), BRIEF)
    assert load_site(tmp_path).nodes.keys() == bench.nodes.keys()


def test_a_bench_names_what_its_closest_node_lacks():
    bench = load_bench(EXAMPLES / "boards.toml")
    assert bench.closest({"relay", "observer"}) == (bench.nodes["boiler"], set())
    assert bench.closest({"thermostat", "climate_control"}) == (bench.nodes["boiler"], {"climate_control"})
    with pytest.raises(ValueError, match="rellay"):
        bench.closest({"rellay"})


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "kind: is missing"),
        ("kind = ", "is not TOML"),
        ('kind = "boards"\n[nodes]', "needs a node"),
        (BOARD, "nodes.a.port: is missing"),
        (BOARD + 'port = "p"\nlink = "mqtt"', r"needs the tables \[mqtt\]"),
        (BOARD.replace("boards", "rp2040"), 'is a "pico" with relays alone'),
        (WIRED + 'power_off = ["x"]', "both power_off and power_on"),
        (WIRED + "pins = { pan = 2 }", "a camera needs pan, tilt, trigger"),
        (WIRED + "pins = { realy = 2 }", "unknown key"),
        (WIRED + "pins = { relay = 2 }\nobserved = { relay = 3 }", "needs an observer"),
    ],
)
def test_a_bad_bench_file_is_refused(tmp_path, text, words):
    (tmp_path / "bench.toml").write_text(text)
    with pytest.raises(InputError, match=words):
        load_bench(tmp_path / "bench.toml")


def test_an_observers_edges_become_pulses_and_its_trouble_is_kept(tmp_path):
    lines = ["6 0 0", "6 1 1000", "6 0 3000", "6 1 21000", "6 0 21700", "6 1 500000", "6 0 501500", "lost"]
    with closing(Observer([sys.executable, "-c", f"print(*{lines}, sep='\\n')"], tmp_path)) as observer:
        observer.await_end()
    edges = observer.edges(6)
    widths = [width for _, width in pulses_of(edges, edges[-1][0] + 0.01)]
    assert widths == pytest.approx([2e6, 0.7e6, 0, 1.5e6], abs=10)
    assert pulses_of(edges, edges[-1][0] + 1)[-1][1] == 0
    assert observer.complaints == ["observer: lost", "the observer has ended"]


def test_an_observer_that_reports_nothing_is_refused(tmp_path):
    with pytest.raises(RuntimeError, match="no device"):
        Observer([sys.executable, "-c", "print('no device')"], tmp_path)
