import random

import pytest

from torpor.emulate.parts.dimmer import duty
from torpor.emulate.parts.input import operate, pulse
from torpor.emulate.parts.relay import is_on
from torpor.errors import InputError


def relay(keys=""):
    return f'devices.load = {{ driver = "relay", pin = 4{keys and ", "}{keys} }}\n'


def driver(rig):
    """What an app on the node would use, and the node's time."""
    rig.unit.catch_up()
    return rig.unit.node.devices.by_name["load"], rig.unit.node.now()


def ask(rig, on, fault="", limits_ms=(0, 0, 0)):
    """As an app does."""
    load, now = driver(rig)
    load.require(limits_ms)
    load.request(now, on, fault)
    rig.unit.interrupt()


def test_a_command_switches_a_radio_node_within_a_second_and_its_state_comes_back(emulate):
    emulation = emulate(
        '[nodes.g]\nposition = [0, 0]\ngateway = true\n[nodes.n]\nposition = [5, 0]\npower = "mains"\n' + relay()
    )
    emulation.run(60)
    emulation.command("n", {"load": "ON"})
    emulation.run(1)
    assert is_on(emulation.world.unit("n"), "load")
    assert emulation.controller.by_name["n"].latest["load"][1] == 1


@pytest.mark.parametrize("board", ["esp32c3", "pico"])
@pytest.mark.parametrize("active_low", ["true", "false"])
def test_the_only_uncommanded_edge_is_a_fall_at_a_reset(bench, board, active_low):
    rig = bench(relay(f"active_low = {active_low}"), board)
    for commanded in ("off", "on"):
        for upset in (rig.unit.reboot, lambda: (rig.unit.power_off(), rig.unit.power_on())):
            rig.set(load=commanded)
            rig.run(5)
            upset()
            rig.run(30)
            assert rig.unit.pins.outputs[4] == (active_low == "true")
    assert [on for _, on in rig.edges()] == [True, False, True, False]
    assert rig.values("load")[-1] == 0


def test_a_timer_ends_on_time_with_no_host(bench):
    rig = bench(relay())
    rig.set(load="on 3m")
    rig.run(1)
    rig.emulation.stop_host()
    rig.run(400)
    [(_, length)] = rig.spans(True)
    assert 179.8 < length <= 180


@pytest.mark.parametrize("cuts", [[115], [60] * 60], ids=["once", "each minute"])
def test_a_timer_never_begins_again_after_a_power_cut(bench, cuts):
    rig = bench(relay())
    rig.set(load="on 180s")
    for seconds in cuts:
        rig.run(seconds)
        rig.unit.power_off()
        rig.unit.power_on()
    rig.run(300)
    assert [length for _, length in rig.spans(True)] == [pytest.approx(cuts[0], abs=1)]
    assert not is_on(rig.unit, "load")


def test_a_timer_that_waits_for_the_minimum_off_time_still_runs_in_full(bench):
    rig = bench(relay('min_off = "2m"'))
    rig.set(load="on 1m")
    rig.run(300)
    [(start, length)] = rig.spans(True)
    assert (start, length) == (pytest.approx(121, abs=1), pytest.approx(60, abs=0.1))


def test_no_span_is_short_whichever_path_asks(bench):
    rig = bench(
        relay('min_on = 300, min_off = 300, override = "2m"')
        + 'devices.wall = { driver = "input", pin = 5, toggles = "load" }'
    )
    draw, cuts = random.Random(1), []
    for step in range(6 * 720):
        if step % 700 == 699:
            cuts.append(rig.world.now / 1000)
            rig.unit.reboot() if step % 1400 == 699 else ask(rig, False, "a test")
        elif draw.random() < 0.02:
            rig.set(load=draw.choice(["on", "off", "auto", "on 6m", "test on 10s", "test off 10s"]))
        elif draw.random() < 0.01:
            operate(rig.unit, "wall", draw.random() < 0.5)
        else:
            ask(rig, step % 2)
        rig.run(5)
    assert len(rig.spans(True)) > 20
    assert min(length for _, length in rig.spans(False)) >= 300
    short = [start + length for start, length in rig.spans(True) if length < 300]
    assert short
    assert all(any(0 <= end - cut < 1 for cut in cuts) for end in short)
    boots = [time for time, event, _ in rig.events if event == "boot"]
    assert not [start for start, on in rig.edges() for boot in boots if on and 0 <= start - boot < 300]


def test_an_app_tightens_the_limits_but_cannot_loosen_them(bench):
    rig = bench(relay("min_on = 100, min_off = 10"))
    ask(rig, True, limits_ms=(20, 50_000, 0))
    rig.run(60)
    ask(rig, False, limits_ms=(20, 50_000, 0))
    rig.run(200)
    assert rig.spans(True) == [(pytest.approx(51, abs=1), pytest.approx(100.1, abs=0.1))]


def test_the_longest_run_is_logged_and_not_extended_by_asking_again(bench):
    rig = bench(relay('max_run = "2m"'))
    for _ in range(2):
        rig.set(load="on")
        rig.run(100)
    assert [119.8 < length <= 120 for _, length in rig.spans(True)] == [True]
    assert "load: safety stop: its longest run is over" in rig.log()


def test_an_override_outranks_an_app_until_it_expires_or_is_released(bench):
    rig = bench(relay('override = "10m"'))
    ask(rig, True)
    rig.set(load="off")
    rig.run(300)
    rig.unit.reboot()
    rig.run(5)
    ask(rig, True)
    rig.run(290)
    assert (is_on(rig.unit, "load"), driver(rig)[0].overridden) == (False, True)
    rig.run(10)
    assert (is_on(rig.unit, "load"), driver(rig)[0].overridden) == (True, False)
    for words, on in [("off", False), ("auto", True)]:
        rig.set(load=words)
        rig.run(1)
        assert is_on(rig.unit, "load") == on


def test_a_plain_relay_stays_as_it_was_set(bench):
    rig = bench(relay('override = "1m"'))
    rig.set(load="on")
    rig.run(300)
    assert (is_on(rig.unit, "load"), rig.values("load.override")) == (True, [0])


@pytest.mark.parametrize(("momentary", "expected"), [("true", [1, 0]), ("false", [1, 0, 1, 0])])
def test_a_wall_switch_works_with_no_host(bench, momentary, expected):
    rig = bench(
        relay()
        + f'devices.wall = {{ driver = "input", pin = 5, invert = true, toggles = "load", momentary = {momentary} }}'
    )
    rig.emulation.stop_host()
    for _ in range(2):
        pulse(rig.unit, "wall", 300)
        rig.run(1)
    operate(rig.unit, "wall", False)
    rig.unit.reboot()
    rig.run(5)
    assert [on for _, on in rig.edges()] == expected


def test_a_dimmer_fades_evenly_and_turns_round_in_mid_fade(bench):
    rig = bench('devices.lamp = { driver = "dimmer", pin = 4, fade = "10s" }')
    seen = []
    for words, seconds in [("80 %", 5), ("off", 5), ("100", 11), ("30% 20s", 15), ("30", 30), ("40% 20s", 35)]:
        rig.set(lamp=words)
        rig.run(seconds)
        seen.append(duty(rig.unit, 4))
    assert seen == pytest.approx([0.4, 0.2, 1, 0.3, 0.3, 0], abs=0.015)
    assert rig.values("lamp") == [0, 80, 0, 100, 30, 40, 0]
    assert rig.unit.pins.pulses == {}


def test_an_order_may_bring_a_fade_of_its_own_which_the_next_does_not_inherit(bench):
    rig = bench('devices.lamp = { driver = "dimmer", pin = 4, fade = "10s" }')
    seen = []
    steps = [("80% fade 40s", 10), ("off Fade 0", 1), ("100", 5), ("off fade 1s", 2), ("on 1m fade 2s", 65)]
    for words, seconds in steps:
        rig.set(lamp=words)
        rig.run(seconds)
        seen.append(duty(rig.unit, 4))
    assert seen == pytest.approx([0.2, 0, 0.5, 0, 0.5], abs=0.015)
    for words in ("fade 2s", "on fade", "on fade 2h", "on fade -1"):
        with pytest.raises(InputError, match=r"n\.lamp"):
            rig.set(lamp=words)


@pytest.mark.parametrize(
    "words", ["", "maybe", "off 3m", "on 0", "on nan", "on 9w", "on 1m", "auto 1h", "test on", "50%"]
)
def test_a_wrong_action_is_refused(bench, words):
    with pytest.raises(InputError, match=r"n\.load"):
        bench(relay('min_on = "5m"'), settle_s=0).set(load=words)


def test_a_switch_drives_a_relay_alike_in_both_interpreters(on_bus):
    result = on_bus("relay", {"active_low": True}, {"limits_ms": [0, 10_000, 60_000]}, scene="press_switch")
    assert result["traffic"] == [[0, 1], [10_052, 0], [69_990, 1]]


def test_a_switch_fades_a_dimmer_alike_in_both_interpreters(on_bus):
    result = on_bus("dimmer", {"frequency": 1000}, {"fade_ms": 80}, scene="press_switch")
    assert result["traffic"] == [[0, 0], [20, 0.25], [40, 0.5], [60, 0.75], [80, 1]]
