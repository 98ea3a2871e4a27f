import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from torpor.store.keys import Keyring, read_keyring
from torpor_node.desired import Desired
from torpor_node.store import Store
from torpor_wire import frames
from torpor_wire.messages import ROUTE

HEATER = """power = "mains"
devices.heater = { driver = "relay", pin = 3 }
devices.heat = { driver = "thermostat", sensors = ["far.climate"], heater = "heater" }"""


def on_board(run, name):
    """The route as the board has stored it."""
    unit = run.emulation.world.unit(name) if isinstance(name, str) else name
    return Desired(Store(unit.files)).documents[ROUTE]


def keep_running(run, board):
    """The emulator takes a removed board away; a thief does not."""
    run.emulation.world.units["thief"] = board
    run.emulation.world.air.forget_paths()
    board.power_on()


def phase(run):
    return run.status["network_key"]["phase"]


@pytest.mark.parametrize("router", ['power = "mains"', ""])
def test_the_network_key_changes_with_no_node_or_reading_lost(torpor, running, home, router):
    run = running(home.replace('power = "mains"', router), loss=0.05)
    (old,) = read_keyring(run.emulation.folder).network_keys
    assert torpor("node", "rekey", run.folder).status == 0
    assert phase(run.run()) == "distributing" and "the old one still works" in run.problems
    assert run.settle().all_report()
    (new,) = read_keyring(run.emulation.folder).network_keys
    assert new[1] != old[1] and all(on_board(run, name)["network_keys"] == [new] for name in run.nodes)
    assert all(node["readings_dropped"] == 0 for node in run.nodes.values()) and "key" not in run.problems


def test_the_change_goes_on_over_host_restarts_in_every_phase(torpor, running):
    run = running()
    torpor("node", "rekey", run.folder)
    for wanted in ("distributing", "switching", "settled"):
        run.run().until(lambda run, wanted=wanted: phase(run) == wanted, step=2)
        run.emulation.stop_host()
        run.emulation.run(3)
        run.emulation.keyring = read_keyring(run.emulation.folder)
        run.emulation.start_host()
    assert run.settle().all_report() and run.status["network_key"]["number"] == 2


def test_a_stolen_node_learns_no_new_key_and_is_shut_out(torpor, running):
    run = running()
    world, controller = run.emulation.world, run.emulation.controller
    stolen, (old,) = world.unit("near"), controller.keyring.network_keys
    own_key, stored = controller.by_name["near"].key.hex(), run.run(200).nodes["near"]["readings_stored"]
    torpor("node", "remove", run.folder, "near")
    keep_running(run.run(), stolen)
    sent = []
    world.taps.append(lambda unit, frame: unit is stolen and sent.append(frame))
    assert run.settle().all_report() and sent
    assert on_board(run, stolen)["network_keys"] == [old]
    assert own_key not in run.emulation.folder.keys_file.read_text()
    assert torpor("export", run.folder, "--node", "near").out.count("\n") - 1 == stored

    rejected = controller.hub.rejected
    poll = frames.pack_poll(frames.Poll(b"\xff" * 8, 0, bytes(3), 60, 0, 0, 0, []))
    forged = frames.Frame(frames.POLL, old[0], run.nodes["gw"]["address"], frames.HOST, poll)
    controller.hub.on_frame(run.emulation.now, None, frames.pack_frame({old[0]: bytes.fromhex(old[1])}, forged))
    assert controller.hub.rejected == rejected + 1


def test_pair_keys_change_with_either_end(torpor, running, home):
    run = running(home.replace('power = "mains"', HEATER))
    (old,) = on_board(run, "router")["pair_keys"].values()
    torpor("node", "rekey", run.folder, "far")
    run.settle()
    (one,), (other,) = (on_board(run, name)["pair_keys"].values() for name in ("router", "far"))
    assert one == other != old


def test_a_silent_node_holds_the_old_key_up_and_catches_up_on_return(torpor, running):
    run = running()
    run.emulation.world.unit("far").power_off()
    torpor("node", "rekey", run.folder)
    run.run(1800)
    assert run.status["network_key"] == {"number": 2, "phase": "switching", "waiting_for": ["far"]}
    assert "bring far back" in run.problems
    run.emulation.world.unit("far").power_on()
    assert run.settle().all_report()


def test_force_leaves_a_silent_node_behind_and_says_so_until_it_is_flashed(torpor, running):
    run = running()
    run.emulation.world.unit("far").power_off()
    torpor("node", "rekey", run.folder)
    run.run(1800)
    assert "will need flashing: far" in torpor("node", "rekey", run.folder, "--force").out
    run.until(lambda run: phase(run) == "settled").run(10)
    assert run.status["network_key"]["number"] == 2
    run.emulation.stop_host()
    run.emulation.start_host()
    assert "far: was silent while the network key changed; flash it again" in run.problems
    torpor("node", "replace", run.folder, "far")
    assert run.settle().problems == ""


def test_a_gateway_that_is_away_gets_nobody_shut_out(torpor, running):
    run = running()
    run.emulation.world.unit("gw").power_off()
    torpor("node", "rekey", run.folder, "--force")
    assert phase(run.run(1200)) == "distributing"
    with run.emulation.folder.hold():
        assert "silent gateway 'gw'" in torpor("node", "rekey", run.folder, "--force").refusal
    run.emulation.world.unit("gw").power_on()
    assert run.settle().all_report()


def test_a_second_removal_in_mid_change_gets_a_key_of_its_own(torpor, running):
    run = running()
    torpor("node", "rekey", run.folder)
    run.run().until(lambda run: phase(run) == "switching", step=2)
    known = on_board(run, "near")["network_keys"]
    torpor("node", "remove", run.folder, "near")
    assert run.settle().all_report()
    (new,) = read_keyring(run.emulation.folder).network_keys
    assert len(known) == 2 and new not in known


@given(st.lists(st.sampled_from([0, 1, 255]), max_size=8))
def test_the_key_in_use_is_always_accepted_and_numbers_never_clash(steps):
    keyring = Keyring([[1, "00" * 16]], {})
    for begins in steps:
        in_use = keyring.network_keys[0]
        for _ in range(begins):
            keyring.begin_rotation()
        if not begins and keyring.rotating:
            keyring.advance_rotation()
        assert in_use in keyring.network_keys
        assert len({number & 0xFF for number, _ in keyring.network_keys}) == len(keyring.network_keys) <= 3


@pytest.mark.parametrize(
    "damage",
    [
        {"network_keys": [["1", "00" * 16]]},
        {"nodes": {"a": {"address": 1.5}}},
        {"nodes": {"a": {"address": 1}, "b": {"address": 1}}},
        {"nodes": {"a": {"address": 1, "name": []}}},
    ],
)
def test_damaged_keys_are_refused(torpor, emulate, home, damage):
    emulation = emulate(home)
    file = emulation.folder.keys_file
    file.write_text(json.dumps(json.loads(file.read_text()) | damage))
    assert "keys.json: is damaged" in torpor("node", "rekey", emulation.site.folder).refusal


def test_the_children_of_a_removed_router_move_on_even_if_it_keeps_its_power(torpor, running, home):
    run = running(home + '[nodes.spare]\nposition = [7, 2]\npower = "mains"\n')
    name = run.nodes["far"]["parent"]
    board = run.emulation.world.unit(name)
    torpor("node", "remove", run.folder, name)
    keep_running(run.run(), board)
    assert run.settle().all_report() and run.nodes["far"]["parent"] in {"router", "spare"} - {name}


def test_a_poll_that_was_forged_under_the_old_key_blocks_nobody_under_the_new(torpor, running):
    run = running()
    ((number, key),) = run.emulation.keyring.network_keys
    torpor("node", "remove", run.folder, "near")
    run.run().until(lambda run: phase(run) == "switching", step=2)
    poll = frames.pack_poll(frames.Poll(b"\xff" * 8, 0, bytes(3), 60, 0, 0, 0, []))
    forged = frames.Frame(frames.POLL, number, run.nodes["gw"]["address"], frames.HOST, poll)
    hub = run.emulation.controller.hub
    run.emulation.run(2)  # the gateway has switched
    hub.on_frame(run.emulation.now, hub.links[forged.source], frames.pack_frame({number: bytes.fromhex(key)}, forged))
    assert run.settle().all_report()
