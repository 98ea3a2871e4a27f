"""Compiled firmware on MicroPython keeps within its heap for 10,000 slots, and does not grow."""

import pytest

from heap import runs
from heap.tether import Died
from torpor.plan.live.timetable import SLOT_MS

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
    run = runs.run(runs.FULLEST, SECONDS, runs.FULLEST_HEAP)
    assert run.problems == [] and run.frames_sent >= SECONDS / runs.NODE_GAP_S
    assert run.growth <= runs.NOISE_BYTES


def test_a_gateway_with_fifty_children_does_not_grow():
    run = runs.run(runs.GATEWAY, SECONDS, runs.GATEWAY_HEAP)
    assert run.problems == [] and run.children == runs.CHILDREN
    assert run.frames_sent >= runs.CHILDREN * SECONDS / runs.CHILD_GAP_S
    assert run.growth <= runs.NOISE_BYTES


def test_a_busy_gateway_has_room_for_the_updater():
    run = runs.run(runs.GATEWAY, 60, runs.GATEWAY_HEAP + runs.UPDATER_HEAP, updater=True)
    assert run.problems == [] and run.children == runs.CHILDREN


def test_a_leak_of_one_block_at_each_report_is_noticed():
    leaky = f'{runs.PLAIN}\nleak = {{ driver = "custom", file = "leak.py", sample_period = {runs.NODE_GAP_S} }}'
    assert runs.run(leaky, SECONDS, runs.PLAIN_HEAP, leak=LEAK).growth > runs.NOISE_BYTES


def test_the_limit_is_real():
    with pytest.raises(Died, match="MemoryError"):
        runs.run(runs.PLAIN, SECONDS, runs.PLAIN_HEAP // 3)
