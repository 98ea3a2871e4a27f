from random import Random

import pytest

from torpor.control.status import describe
from torpor.flash.build import Release
from torpor.store import updates
from torpor_node import slots
from torpor_node.node import Node

STAR = """
format = 1
[defaults]
board = "esp32c3"
max_staleness = "2m"
[nodes.gateway]
gateway = true
power = "mains"
position = [0, 0]
[nodes.sensor]
position = [25, 0]
devices.climate = { driver = "sht4x" }
"""
EVERY_LINK = (
    STAR
    + """
[nodes.far]
position = [62, 0]
[nodes.lamp]
power = "mains"
position = [-10, 0]
[nodes.pico]
board = "pico"
link = "serial"
power = "mains"
[nodes.shed]
board = "pico_w"
link = "mqtt"
[wifi]
ssid = "house"
[mqtt]
url = "mqtt://127.0.0.1"
"""
)


def release(**changes):
    sizes = {"empty": 0, "small": 30, "large": 5000, "other": 2500}
    files = {name: Random(name).randbytes(size) for name, size in sizes.items()} | changes
    return Release({f"torpor_node/{name}.mpy": content for name, content in files.items()})


def request(emulation, release, names=None, first=None):
    versions = dict.fromkeys(names or emulation.site.nodes, release.version)
    updates.request_update(emulation.store, versions, {release.version: release.stream}, first)
    for feature in emulation.controller.features if emulation.controller else ():
        feature.on_request(emulation.now, updates.TOPIC, None)


def status(emulation):
    return describe(emulation.controller, emulation.now)


def states(emulation):
    return {name: job["state"] for name, job in status(emulation)["update"]["nodes"].items()}


def said_versions(emulation):
    return {node["name"]: int(node["firmware"], 16) for node in status(emulation)["nodes"]}


def run_until(emulation, done, step_s=20, limit_s=7200):
    for _ in range(int(limit_s / step_s)):
        emulation.run(step_s)
        if done():
            return
    raise AssertionError(status(emulation)["update"])


def finish(emulation):
    run_until(emulation, lambda: set(states(emulation).values()) <= {"installed", "current"})


def runs(unit, release):
    slot = slots.load_record(unit.files).slot
    if not slots.in_folders(unit.files):
        return unit.files.read(slots.bundle(slot)) == release.stream
    folder = slots.folder(slot)
    return {name.removeprefix(folder): unit.files.read(name) for name in unit.files.names(folder)} == release.files


def count_host_bytes(emulation):
    sent = []
    emulation.world.taps.append(lambda unit, frame: sent.append(0 if unit else len(frame)))
    return sent


@pytest.fixture
def star(emulate):
    emulation = emulate(STAR, may_crash=True)
    emulation.run(200)
    return emulation


@pytest.fixture(params=["bundle", "folders"])
def either_loader(request, star, first_loader):
    for unit in star.world.units.values() if request.param == "folders" else ():
        unit.files.contents |= first_loader


def test_every_link_is_updated_one_node_first_and_routers_last(emulate):
    emulation, log = emulate(EVERY_LINK, loss=0.1), []
    emulation.run(900)
    assert emulation.controller.by_name["far"].parent == emulation.controller.by_name["sensor"].address
    emulation.controller.on_log = lambda line: log.append(line.split(": "))
    request(emulation, release())
    finish(emulation)

    steps = [(words[0], words[2]) for words in log if words[-1] in ("sending", "installed")]
    assert steps[:2] == [("pico", "sending"), ("pico", "installed")]
    assert steps.index(("far", "installed")) < steps.index(("sensor", "sending"))
    assert steps[-2:] == [("gateway", "sending"), ("gateway", "installed")]
    assert set(said_versions(emulation).values()) == {release().version}
    assert all(runs(unit, release()) for unit in emulation.world.units.values())


def test_a_good_version_outlives_sleeps_and_a_power_cut_and_costs_a_wake_no_write(emulate):
    star = emulate(STAR.replace('"2m"', '"10m"\nsample_period = "10m"\nbattery_days = 3650'))
    request(star, release(), ["sensor"])
    finish(star)
    unit = star.world.unit("sensor")
    sleeps, writes = unit.ledger.deep_sleeps, unit.ledger.flash_writes
    run_until(star, lambda: unit.ledger.deep_sleeps >= sleeps + 10, 120)
    assert unit.ledger.flash_writes == writes

    for _ in range(3):
        unit.power_off()
        unit.power_on()
        star.run(300)
    assert said_versions(star) == {"gateway": 0, "sensor": release().version}
    assert slots.load_record(unit.files).trial == slots.KEPT


def test_only_changed_files_travel_and_a_current_node_is_left_alone(star, either_loader):
    request(star, release(gone=b"x"), ["gateway"])
    finish(star)
    sent = count_host_bytes(star)
    request(star, release(small=b"changed"), ["gateway"])
    finish(star)
    assert sum(sent) < len(release().stream) / 2
    request(star, release(), ["gateway"])
    finish(star)
    assert runs(star.world.unit("gateway"), release())

    request(star, release(), ["gateway"])
    finish(star)
    assert states(star) == {"gateway": "current"}


def raises_on_import(unit):
    raise ImportError("no module named 'gone'")


def never_reaches_the_host(unit):
    node = Node(unit)
    node.net.links.send = lambda *_, **__: None
    return node


def crashes_on_its_first_page(unit):
    node = Node(unit)
    node.readings.on_stored = lambda *_: 1 / 0
    return node


@pytest.mark.parametrize("start", [raises_on_import, never_reaches_the_host, crashes_on_its_first_page])
def test_a_bad_version_is_rolled_back_tried_once_more_and_kept_from_the_rest(star, start):
    good, bad, trials = release(), release(small=b"bad"), []
    request(star, good, ["sensor"])
    finish(star)
    star.world.scenery["updates"].versions[bad.version] = start
    star.world.watchers.append(lambda _, unit, event, details: event == "firmware" and trials.append(details))
    request(star, bad)
    run_until(star, lambda: status(star)["update"]["halted"], 120)
    star.stop_host()
    star.start_host()
    star.run(600)

    assert states(star) == {"gateway": "waiting", "sensor": "rolled back"}
    assert [trial["version"] for trial in trials if not trial["on_trial"]] == [good.version] * 2
    assert said_versions(star) == {"gateway": 0, "sensor": good.version}
    assert runs(star.world.unit("sensor"), good)
    assert "rolled back" in next(entry["what"] for entry in status(star)["problems"] if entry["kind"] == "update")


def test_a_transfer_resumes_after_a_reboot_of_either_end(star, either_loader):
    large, unit = release(large=Random(0).randbytes(30_000)), star.world.unit("sensor")
    star.stop_host()
    request(star, large, ["sensor"])
    star.start_host()
    taken = []

    def start(unit):
        node = Node(unit)
        take = node.load_updater().on_chunk
        node.load_updater().on_chunk = lambda *chunk: taken.append(chunk[3]) or take(*chunk)
        return node

    star.world.scenery["updates"].versions[0] = start
    unit.reboot()
    run_until(star, lambda: max(taken, default=0) > 15_000, 1)
    unit.power_off()
    star.stop_host()
    star.run(30)
    taken.clear()
    unit.power_on()
    star.start_host()
    finish(star)

    assert runs(unit, large)
    assert [offset for offset in taken if 0 < offset < 12_000] == []
    assert status(star)["update"]["nodes"]["sensor"]["attempt"] == 1


def test_a_power_cut_at_any_write_still_ends_in_the_new_version(star, either_loader):
    unit = star.world.unit("gateway")
    for write in range(100):
        wanted = release(small=bytes([write]), large=bytes([write]) * 2100)
        unit.files.writes_until_cut = write
        request(star, wanted, ["gateway"])
        finish(star)
        assert runs(unit, wanted)
        if unit.files.writes_until_cut is not None:
            break
    assert 10 < write < 99 and unit.crashes == []


def test_the_sampler_follows_the_version_that_is_kept_and_no_other(star):
    unit = star.world.unit("gateway")
    first, bad = (Release(release().files | dict.fromkeys(slots.CHEAP_WAKE, each)) for each in (b"first", b"bad"))
    request(star, first, ["gateway"])
    finish(star)
    writes = unit.ledger.flash_writes
    assert slots.settle_sampler(unit.files) and unit.ledger.flash_writes == writes

    star.world.scenery["updates"].versions[bad.version] = never_reaches_the_host
    request(star, bad, ["gateway"])
    run_until(star, lambda: slots.load_record(unit.files).trial >= 0, 1)
    assert not slots.settle_sampler(unit.files)
    run_until(star, lambda: status(star)["update"]["halted"], 120)
    assert unit.files.read(slots.SAMPLER) == b"first" and slots.settle_sampler(unit.files)

    request(star, release(), ["gateway"])
    finish(star)
    assert unit.files.read(slots.SAMPLER) is None and not slots.settle_sampler(unit.files)


def test_a_second_attempt_fetches_nothing_that_the_first_did(star, either_loader):
    bad = release(large=Random(0).randbytes(20_000))
    star.world.scenery["updates"].versions[bad.version] = raises_on_import
    sent = count_host_bytes(star)
    request(star, bad, ["gateway"])
    run_until(star, lambda: slots.load_record(star.world.unit("gateway").files).trial != slots.KEPT, 0.5)
    first = sum(sent)
    run_until(star, lambda: status(star)["update"]["halted"], 5)
    assert first > len(bad.stream) > 5 * (sum(sent) - first)


@pytest.mark.parametrize(("faults", "outcome"), [(1, "installed"), (99, "refused")])
def test_flash_that_garbles_a_write_never_gets_to_run(star, faults, outcome):
    unit, left = star.world.unit("gateway"), [faults]
    write = unit.files.write

    def garble(name, data, append=False):
        if name == slots.STAGED and append and left[0]:
            left[0] -= 1
            data = data[::-1]
        write(name, data, append)

    unit.files.write = garble
    request(star, release(), ["gateway"])
    run_until(star, lambda: states(star) == {"gateway": outcome})
    assert runs(unit, release()) == (outcome == "installed") and unit.crashes == []


def test_a_full_flash_refuses_the_update_and_the_node_runs_on(star):
    unit = star.world.unit("gateway")
    write = unit.files.write

    def fill_up(name, *rest):
        if name == slots.STAGED:
            raise OSError(28)
        write(name, *rest)

    unit.files.write = fill_up
    request(star, release(), first="gateway")
    star.run(300)
    assert states(star) == {"gateway": "refused", "sensor": "waiting"}
    assert (said_versions(star)["gateway"], unit.crashes) == (0, [])


def test_the_command_queues_with_no_controller_and_can_cancel(torpor, write_site):
    from torpor.flash.build import build_release
    from torpor.site.load import load_site
    from torpor.store.database import Store
    from torpor.store.folder import StateFolder

    site = load_site(write_site(STAR))
    assert "once a controller runs" in torpor("update", site.folder, "--only", "sensor").out
    store, built = Store(StateFolder.of(site, False)), build_release(site, site.nodes["sensor"])
    assert updates.read_request(store).versions == {"sensor": built.version}
    assert updates.read_stream(store, built.version) == built.stream

    assert "--first" in torpor("update", site.folder, "--only", "sensor", "--first", "gateway").refusal
    assert "no emulated run" in torpor("update", site.folder, "--emulate").refusal
    assert torpor("update", site.folder, "--cancel").status == 0
    assert (updates.read_request(store).versions, updates.read_stream(store, built.version)) == ({}, b"")
    store.close()


def test_nodes_that_are_added_to_an_update_hold_up_none_and_can_be_asked_for_again(torpor, star, monkeypatch):
    monkeypatch.setattr("torpor.flash.build.build_release", lambda site, node: release())
    version = updates.version_name(release().version)

    def update(*words):
        star.folder.write_status(status(star))
        outcome = torpor("update", star.site.folder, "--state", star.folder.path, "--no-wait", *words)
        star.take_requests()
        return outcome

    assert update("--check").out == "".join(
        f"{name}: would get {version} (runs 00000000)\n" for name in star.site.nodes
    )
    assert status(star)["update"] is None
    update("--add", "--only", "sensor")
    run_until(star, lambda: states(star) == {"sensor": "sending"}, 1)
    first = status(star)["update"]["id"]
    update("--add", "--only", "gateway")
    assert (status(star)["update"]["id"], states(star)) == (first, {"sensor": "sending", "gateway": "waiting"})
    assert all("updating" in node for node in status(star)["nodes"])
    run_until(star, lambda: states(star)["sensor"] == "installed", 0.2)
    update("--add", "--only", "sensor")
    finish(star)
    assert status(star)["update"]["id"] != first and not any("updating" in node for node in status(star)["nodes"])
    assert [(node["runs"], node["version"]) for node in update("--check", "--json").json["nodes"]] == [
        (version,) * 2
    ] * 2
