"""A pan-tilt head moves gently, and says when it can be trusted to see."""

from itertools import pairwise

import pytest

from hil.site import PAN_SPEED, STOPS
from hil.target import STAMP_S
from torpor_node.apps.camera import FIRST_SITE, MOVING
from torpor_node.apps.motion import FRAME_MS

needs = pytest.mark.needs
pytestmark = needs("camera", "observer")
NS_PER_DEGREE = 1e6 / 180


def width_at(stop):
    return 1e6 + STOPS[stop] * NS_PER_DEGREE


def widths(node, since):
    return [width for at, width in node.instruments.pulses("pan") if at >= since and width]


def await_rest(node):
    node.target.until(lambda: node.instruments.pulses("pan")[-1][1] == 0, "the pulses to stop")


def park(node, stop):
    node.set("camera", stop)
    node.await_reading("camera.pan", STOPS[stop])
    node.await_reading("camera", FIRST_SITE + list(STOPS).index(stop))
    await_rest(node)


@pytest.fixture
def error_ns(bench):
    return 1000 * bench.pulse_error_us + 10


@pytest.mark.parametrize("how", ["reset", pytest.param("power", marks=needs("power_switch"))])
def test_a_head_starts_from_where_it_was_parked(site, node, error_ns, how):
    park(node, "door")
    began = site.now()
    node.restart(how)
    park(node, "desk")
    pulses = widths(node, began)
    assert pulses[0] == pytest.approx(width_at("door"), abs=error_ns)
    assert pulses[-1] == pytest.approx(width_at("desk"), abs=error_ns)
    assert width_at("desk") - error_ns <= min(pulses) and max(pulses) <= width_at("door") + error_ns
    longest_step = PAN_SPEED * FRAME_MS / 1000 * NS_PER_DEGREE + 2 * error_ns
    assert max(abs(later - earlier) for earlier, later in pairwise(pulses)) <= longest_step


def test_letting_go_cuts_no_pulse_short(site, node, error_ns):
    """A stand-in chip reports a cut pulse as a fault, and an observer measures it."""
    park(node, "window")
    began = site.now()
    for detach in range(site.pace.detaches):
        site.wait(detach * 7 % FRAME_MS / 1000)
        before = len(widths(node, began))
        node.set("camera", "stop")
        site.until(lambda before=before: len(widths(node, began)) > before, "pulses")
        await_rest(node)
    assert widths(node, began) == pytest.approx([width_at("window")] * len(widths(node, began)), abs=error_ns)
    site.until(lambda: node.instruments.levels("pan")[-1][1] == 0, "the pin to rest low")


def test_a_patrol_counts_neither_travel_nor_settling_as_seeing(site, node, error_ns):
    park(node, "door")
    began = site.now()
    node.set("camera", "patrol")

    def states():
        return [(at, state) for at, state in node.readings("camera") if at > began - STAMP_S]

    site.until(lambda: len({state for _, state in states()} - {MOVING}) >= len(STOPS), "a visit to each stop")
    park(node, "door")

    told = [state == MOVING for _, state in states()]
    assert all(earlier != later for earlier, later in pairwise(told)), "moving and settled must alternate"
    moves = [
        at
        for axis in ("pan", "tilt")
        for (_, before), (at, width) in pairwise([c for c in node.instruments.pulses(axis) if c[1]])
        if abs(width - before) > 2 * error_ns
    ]
    looks = [(start, end) for (start, on), (end, _) in pairwise(node.switches("trigger", began)) if on]
    assert len(looks) >= len(STOPS) - 1
    settle_s = max(0, site.pace.settle_s - site.pace.late_s)
    for start, end in looks:
        assert not any(start - settle_s < at < end for at in moves)
        nearest = min(abs(at - start) for at, state in states() if state != MOVING)
        assert nearest <= STAMP_S + site.pace.late_s
