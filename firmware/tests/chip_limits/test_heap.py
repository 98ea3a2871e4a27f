"""Compiled firmware on MicroPython keeps within its heap for 10,000 slots, and does not grow."""

import pytest

from heap import runs
from heap.tether import Died
from torpor.errors import InputError
from torpor.flash.build import OPTIONS, build_release
from torpor.plan.live.timetable import SLOT_MS
from torpor.site import memory
from torpor.site.load import parse_site

pytestmark = pytest.mark.usefixtures("micropython")
SECONDS = 10_000 * SLOT_MS / 1000

LEAK = """
from torpor_node.device import Sensor

class Driver(Sensor):
    kept = None

    def measure(self):
        yield 1
        self.kept = (self.kept,)
        return {}
"""


def test_the_fullest_node_does_not_grow():
    run = runs.run(runs.FULLEST, SECONDS)
    assert run.problems == [] and run.frames_sent >= SECONDS / runs.NODE_GAP_S
    assert run.growth <= runs.NOISE_BYTES


def test_a_gateway_with_fifty_children_does_not_grow():
    run = runs.run(runs.GATEWAY, SECONDS)
    assert run.problems == [] and run.children == runs.CHILDREN
    assert run.frames_sent >= runs.CHILDREN * SECONDS / runs.CHILD_GAP_S
    assert run.growth <= runs.NOISE_BYTES


@pytest.mark.parametrize("name", ["PLAIN", "THERMOSTAT", "ZONE", "FULLEST", "GATEWAY"])
def test_the_estimate_is_what_a_node_uses_with_the_updater(name):
    run = runs.run(getattr(runs, name), 60, updater=True)
    assert run.problems == [] and run.most == pytest.approx(run.estimate, rel=0.025)


def on_board(text, board, tmp_path):
    site = parse_site(text.replace("esp32s3", board), tmp_path / "site.toml")
    return memory.shortage(site, site.nodes[runs.NODE])


def test_a_sensor_node_fits_a_c3(tmp_path):
    assert on_board(runs.PLAIN, "xiao_c3", tmp_path) == ""


def test_only_a_node_that_is_short_of_heap_loses_its_line_numbers(tmp_path):
    def saving(text):
        site = parse_site(text, tmp_path / "site.toml")
        node = site.nodes[runs.NODE]
        return len(build_release(site, node, OPTIONS).stream) - len(build_release(site, node).stream)

    assert saving(runs.PLAIN) == 0 and saving(runs.THERMOSTAT) > 4000


def test_a_node_that_cannot_fit_is_refused_unless_the_first_release_took_it(tmp_path):
    sensors = "".join(f'{name} = {{ driver = "{name}" }}\n' for name in ("bme280", "scd4x", "bh1750"))
    camera = 'eye = { driver = "camera", pan_pin = 3, tilt_pin = 4, sites.door = { pan = 70, tilt = 80 } }\n'
    lamp = 'lamp = { driver = "dimmer", pin = 10 }\nwall = { driver = "input", pin = 20 }'
    crowded = runs.THERMOSTAT.replace("pin = 11", "pin = 5") + sensors + camera + lamp
    crowded = crowded.replace(f"[nodes.{runs.NODE}]", f"[nodes.{runs.NODE}]\nallow_pins = [20]")
    with pytest.raises(InputError, match=r"nodes\.tethered.*needs about 1\d\d kB of heap.*has about 128 kB"):
        on_board(crowded, "xiao_c3", tmp_path)
    assert "has about 128 kB" in on_board(runs.FULLEST, "esp32s3", tmp_path)


def test_a_leak_of_one_block_at_each_report_is_noticed():
    leaky = f'{runs.PLAIN}\nleak = {{ driver = "custom", file = "leak.py", sample_period = {runs.NODE_GAP_S} }}'
    assert runs.run(leaky, SECONDS, leak=LEAK).growth > runs.NOISE_BYTES


def test_the_limit_is_real():
    with pytest.raises(Died, match="MemoryError"):
        runs.run(runs.PLAIN, SECONDS, share=1 / 3)
