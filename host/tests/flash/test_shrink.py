"""What goes on a board is smaller than the source, and does exactly the same."""

import ast
import re
import shutil
import sys
from contextlib import closing
from importlib import import_module
from pathlib import Path

import pytest

from heap.runs import FULLEST, NODE
from torpor.emulate.emulation import Emulation
from torpor.emulate.parts.input import pulse
from torpor.flash.build import shrunk_sources, sources_of
from torpor.flash.shrink import shrink, shrink_beside
from torpor.flash.shrink.safety import obstacles
from torpor.site.load import load_site
from torpor.store.folder import StateFolder
from torpor_wire import crypto_host

LIMITS = b"""import struct
STEP = 5  # ms
SPAN = (
    -STEP * struct.calcsize(">H")
)
WORD = struct.calcsize("l")
def spare(): pass
"""
APP = b"""from lib import limits
from lib.limits import STEP, WORD
TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any
class Base:
    def __init__(self, start, *, named=0):
        self._total = start + STEP + WORD
class Driver(Base):
    def add(self, limits):
        self._latest = self._total = limits.SPAN
def main(): return Base(limits.SPAN, named=1)
"""


def shrunk(*needed):
    modules = shrink({"lib": b"", "lib.limits": LIMITS, "app": APP}, {"main", "Driver", *needed})
    return {name: [line.strip() for line in text.decode().splitlines()] for name, text in modules.items()}


def test_constants_are_folded_names_shortened_and_every_line_stays_where_it_was():
    modules = shrunk()
    assert modules["lib.limits"][5:] == ['WORD = struct.calcsize("l")', ""]  # a chip's words are not the host's
    assert modules["app"] == [
        *["", "from lib.limits import WORD", "", "", ""],
        *["class Base:", "def __init__(self, _0, *, named=0):", "self._0 = _0 + (5) + WORD"],
        *["class Driver(Base):", "def add(self, _0):", "self._1 = self._0 = _0.SPAN"],
        "def main(): return Base((-10), named=1)",
    ]


def test_a_private_method_gets_a_short_name():
    source = b"class Driver:\n    def _def(self): return 1\n    def run(self): return self._def()\n"
    assert shrink({"app": source}, {"Driver"})["app"] == source.replace(b"_def", b"_0")


def test_what_a_users_driver_names_stays_and_is_not_given_to_anything_else():
    modules = shrunk("STEP", "spare", "start", "_total", "_0")
    assert modules["lib.limits"][1].startswith("STEP = 5") and modules["lib.limits"][6] == "def spare(): pass"
    assert modules["app"][7] == "self._total = start + (5) + WORD"
    assert modules["app"][10] == "self._1 = self._total = _1.SPAN"


@pytest.fixture
def as_shrunk(tmp_path, monkeypatch):
    """Gives a node's class from its own shrunk copy of the firmware."""
    monkeypatch.syspath_prepend(tmp_path)

    def node_class(site, config):
        prefix = f"shrunk_{config.name}_"
        paths = sources_of(site, config)
        for module, source in shrunk_sources(paths).items():
            path = tmp_path / module.replace("torpor_", prefix).replace(".", "/")
            path = path / "__init__.py" if paths[module].name == "__init__.py" else path.with_suffix(".py")
            path.parent.mkdir(parents=True, exist_ok=True)
            source = re.sub(rb"torpor_(?!wire.crypto_host)", prefix.encode(), source)
            # The emulator charges for an import by the module of each task's class.
            own_name = b"" if path.name == "__init__.py" else f"__name__ = {module!r}\n".encode()
            path.write_bytes(b"from __future__ import annotations\n" + own_name + source)
        monkeypatch.setitem(sys.modules, f"{prefix}wire.crypto", crypto_host)

        class Node(import_module(f"{prefix}node.node").Node):
            def import_driver(self, module):
                return import_module(module.replace("torpor_", prefix)).Driver

        return Node

    yield node_class
    for module in [name for name in sys.modules if name.startswith("shrunk_")]:
        del sys.modules[module]


def test_a_site_of_shrunk_nodes_does_the_same_at_the_same_times(tmp_path, as_shrunk):
    (tmp_path / "site.toml").write_text(
        FULLEST.replace("[emulation]", "[emulation]\nrange = 7")
        + '[nodes.beyond]\nposition = [14, 0]\ndevices.climate = { driver = "sht4x" }\n'
        + '[groups.all]\nmembers = ["far", "beyond"]\n'
    )
    site = load_site(tmp_path)
    classes = {name: as_shrunk(site, config) for name, config in site.nodes.items()}

    def history(start):
        folder = StateFolder.of(site, emulated=True)
        shutil.rmtree(folder.path, ignore_errors=True)
        with closing(Emulation(site, folder, loss=0.1)) as emulation:
            world, seen = emulation.world, []
            world.start_firmware = start or world.start_firmware
            world.taps.append(lambda unit, frame: seen.append((frame[:6], len(frame))))
            world.watchers.append(lambda ms, unit, event, details: seen.append((ms, event)))
            emulation.run(900)
            emulation.command(NODE, {"room.target": "18", "fan": "on 1m", "vent": "95"})
            pulse(world.unit(NODE), "wall", 500)
            emulation.run(300)
            assert all(node.online and not node.pending for node in emulation.controller.nodes.values())
            return seen

    assert history(lambda unit: classes[unit.config.name](unit)) == history(None)


TRICKY = {
    "getattr": "class A:\n def __init__(self): self._x = 1\n def f(self): return getattr(self, '_x')\n"
    "def main(): return A().f()",
    "computed name": "class A:\n def f(self):\n  self._x = 1\n  return getattr(self, '_' + 'x')\n"
    "def main(): return A().f()",
    "except as": "def f(error):\n try: 1 / 0\n except Exception as error: return str(error)\ndef main(): return f(1)",
    "kwargs": "def f(size): return size\ndef main(): return f(**{'si' + 'ze': 2})",
    "local import": "def f(json):\n import json\n return json.dumps(1)\ndef main(): return f(0)",
    "import over a constant": "PI = 3\ndef main():\n from math import pi as PI\n return PI",
    "nonlocal": "def f(n):\n def g():\n  nonlocal n\n  n += 1\n g()\n return n\ndef main(): return f(1)",
    "class in a function": "def f(x):\n class A: x = 5\n return A.x\ndef main(): return f(1)",
    "dunder": "class A:\n def f(self): return self.__class__.__name__\ndef main(): return A().f()",
    "self of a function": "class A:\n def __init__(self): self._x = 1\ndef f(self): return self._x\n"
    "def main(): return f(A())",
    "borrowed method": "class A:\n def f(self): return self._b\n"
    "class B:\n def __init__(self): self._a, self._b = 1, 2\ndef main(): return A.f(B())",
    "two bases": "class A:\n def f(self): self._a = 1\nclass B:\n def g(self): self._b = 2\n"
    " def h(self): return self._b\nclass C(A, B): pass\ndef main():\n c = C(); c.g(); c.f()\n return c.h()",
    "hook": "class A:\n def f(self): return self._g() + self._h\n _h = 1\nclass B(A):\n def _a(self): return 5\n"
    " def _g(self): return self._a()\ndef main(): return B().f()",
    "super": "class A:\n def _g(self): return 1\nclass B(A):\n def _g(self): return super()._g() + 1\n"
    " def f(self): return self._g()\ndef main(): return B().f()",
    "setter": "class A:\n @property\n def _g(self): return self._d\n @_g.setter\n def _g(self, v): self._d = v\n"
    " def f(self):\n  self._g = 3\n  return self._g\ndef main(): return A().f()",
    "effect": "seen = []\nunused = seen.append(1)\ndef main(): return seen",
    "decorator": "seen = []\n@seen.append\ndef unused(): pass\ndef main(): return len(seen)",
    "infinity": "BIG = 1e999\ndef main(): return BIG",
    "global": "LIMIT = 1\ndef main():\n global LIMIT\n LIMIT += 1\n return LIMIT",
}


@pytest.mark.parametrize("source", TRICKY.values(), ids=TRICKY)
def test_valid_python_means_what_it_meant(source):
    before, after = {}, {}
    exec(source, before)
    exec(shrink({"app": source.encode()}, {"main"})["app"], after)
    assert after["main"]() == before["main"]()


def test_a_users_driver_that_computes_names_leaves_the_firmware_whole():
    firmware = {"app": APP, "lib": b"", "lib.limits": LIMITS}
    assert shrink_beside(firmware, {"main"}, [b"def peek(it, name): return getattr(it, name)"]) == firmware
    assert b"self._total" in shrink_beside(firmware, {"main"}, [b"getattr(it, '_total')"])["app"]


def test_nothing_in_the_firmware_keeps_it_from_shrinking():
    packages = ("firmware/torpor_node", "protocol/torpor_wire")
    paths = [path for package in packages for path in (Path(__file__).parents[3] / package).rglob("*.py")]
    found = [f"{path.name}:{node.lineno}" for path in paths for node in obstacles([ast.parse(path.read_bytes())])]
    assert found == []
