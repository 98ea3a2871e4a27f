"""`status`, the console and the report agree on whether all is well, and on what to do."""

import os

import pytest

from torpor.control.problems import Code
from torpor.control.status import describe
from torpor.emulate.events import Event
from torpor.report.health import assess, health_lines


def to_do(site):
    problems = describe(site.emulation.controller, site.emulation.now)["problems"]
    return [(each["node"], each["what"], each["fix"]) for each in problems if each["node"]]


def test_status_says_that_all_is_well_and_keeps_caveats_apart(running, torpor):
    emulation = running().emulation
    lines = torpor("status", emulation.site.path, "--state", emulation.folder.path).out.splitlines()
    assert lines[1] == "All is well; 4 of 4 nodes online"
    assert lines[2].startswith("note: battery life is modelled") and "firmware" not in lines[4]


def test_a_real_controller_that_hangs_or_stops_is_a_problem_everywhere(running, torpor, tmp_path):
    site = running()
    folder, report = site.emulation.folder, tmp_path / "report.html"
    where = (site.emulation.site.path, "--state", folder.path)
    folder.write_status(folder.read_status() | {"emulated": False})
    os.utime(folder.status_file, (0, 1e9))
    assert "has said nothing" in torpor("status", *where).out
    site.stop.close()
    assert "The controller is not running; 4 of 4 nodes online when last seen" in torpor("status", *where).out
    torpor("report", *where, "--out", report)
    assert "<title>flat: The controller is not running" in report.read_text(encoding="utf-8")


def test_a_running_site_can_be_watched_while_its_file_is_invalid(running, torpor):
    site = running()
    file = site.emulation.site.path
    where = (file, "--state", site.emulation.folder.path)
    file.write_text(file.read_text().replace("battery_days", "batery_days"))
    shown = torpor("status", *where, "--json")
    assert shown.json["running"] and len(shown.json["nodes"]) == 4 and "did you mean 'battery_days'" in shown.err
    site.stop.close()
    assert "did you mean 'battery_days'" in torpor("status", *where).refusal


def test_silence_is_traced_to_its_first_cause(running):
    site = running()
    nodes = site.emulation.controller.by_name
    nodes["room 9"].progress.parent = nodes["room 10"].address
    for name in ("room 9", "room 10", "landing"):
        nodes[name].online = False
        nodes[name].progress.seen = site.emulation.controller.wall_ms(site.emulation.now) - 3_655_000
    assert to_do(site) == [
        ("landing", "silent for 61 min, with 2 more behind it", "check its power"),
        ("room 9", "silent for 61 min", "see to landing first"),
        ("room 10", "silent for 61 min", "see to landing first"),
    ]
    nodes["landing"].progress.parent = nodes["room 9"].address
    assert [fix for *_, fix in to_do(site)] == ["check its power", "check its battery", "check its battery"]


def test_a_low_battery_has_its_own_fix_and_explains_the_silence_after_it(running):
    site = running()
    unit = site.emulation.world.unit("room 9")
    while not unit.node:  # it sleeps deeply between full wakes
        site.emulation.run(0.01)
    unit.node.notices.problem("cell charge", "low; replace or charge the battery")
    site.advance(200)
    assert to_do(site) == [("room 9", "its battery is low", "replace or charge the battery")]
    site.emulation.inject(Event(0, "kill", "room 9"))
    site.advance(900)
    assert to_do(site)[0][::2] == ("room 9", "replace or charge its battery, which was low")


@pytest.mark.parametrize(("age_min", "stale"), [(32, False), (34, True)])
def test_a_sensor_is_stale_when_its_node_is_heard_and_its_readings_are_not(running, age_min, stale):
    site = running()
    controller = site.emulation.controller
    node = controller.by_name["room 9"]
    node.latest["temperature"] = (node.progress.seen - 60_000 * age_min, 21.0)
    assert to_do(site) == []  # a controller that has just started is still catching up
    controller.started_at -= 3600_000
    assert [what for _, what, _ in to_do(site)] == ["its latest temperature is 34 min old"] * stale


def test_no_battery_is_blamed_while_the_network_forms(running):
    site = running("[nodes.attic]\nposition = [3, 3]\nbattery_days = 5000\n")
    assert any(name == "attic" and "of 5000 days" in what for name, what, _ in to_do(site))
    site.emulation.controller.planner._meetings.forming = True
    assert "attic" not in [name for name, *_ in to_do(site)]


def test_a_flood_of_one_kind_is_folded():
    problems = [Code("silent", "silent")(f"n{number}").entry() for number in range(5)]
    status = {"nodes": [], "problems": [Code("crash", "crashed", serious=False)("x").entry(), *problems]}
    assert list(health_lines(assess(status)))[2:] == [
        "error: n2: silent",
        "  and 2 more of this kind: n3, n4",
        "warning: x: crashed",
    ]
