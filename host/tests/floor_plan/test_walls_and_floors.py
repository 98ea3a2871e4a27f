"""One floor description, for `init` and for the emulator's radio."""

from pathlib import Path
from random import Random
from statistics import mean, stdev

import pytest

from torpor.emulate.paths import Paths
from torpor.files.floor import read_floor
from torpor.plan.indoor import strengths
from torpor.site.load import load_site
from torpor.site.places import building_of

OFFICE = Path(__file__).parents[3] / "examples" / "plans" / "office-40.toml"
HALL = 'floors = 3\n[[rooms]]\nname = "hall"\nx = [0, 30]\ny = [0, 10]\n'


@pytest.fixture
def floor(tmp_path):
    def write(text):
        (tmp_path / "floor.toml").write_text(text)
        return tmp_path / "floor.toml"

    return write


def wall(x, *lines):
    return "\n".join(["[[walls]]", f"from = [{x}, 0]", f"to = [{x}, 10]", *lines, ""])


@pytest.mark.parametrize(
    ("walls", "loss_db"),
    [
        (wall(10), 3.4),
        (wall(10, 'material = "Concrete"') + wall(15, "material = 12"), 6.9 + 12),
        (wall(10) + wall(10.2, 'material = "brick"'), 6.9),
        (wall(10, "passes = 1"), 0),
        (wall(10, "floor = 1"), 0),
        (wall(25), 0),
    ],
)
def test_a_link_loses_what_the_walls_on_its_line_take(floor, walls, loss_db):
    bare, walled = (strengths(read_floor(floor(HALL + each)), [(1, 5, 1), (21, 5, 1)], 40) for each in ("", walls))
    assert bare[0, 1] - walled[0, 1] == pytest.approx(loss_db) and walled[0, 1] == walled[1, 0]


def test_floors_cost_what_cost_231_says(floor):
    ends = [(1, 5, 1), (21, 5, 4), (21, 5, 7)]
    free, solid = (strengths(read_floor(floor(top + HALL)), ends, 40) for top in ("floor_loss = 0\n", ""))
    assert (free - solid)[0, 1:] == pytest.approx([18.3, 33.5], abs=0.1)


def test_an_unknown_material_is_refused_with_the_known_ones(torpor, floor, tmp_path):
    file = floor(HALL + 'material = "straw"')
    refusal = torpor("init", tmp_path / "site", "--floor-plan", file, "--coverage", 0.5).refusal
    assert "[[rooms]] 1, material" in refusal and "plasterboard" in refusal and not (tmp_path / "site").exists()


def test_shadowing_follows_the_seed_and_is_the_same_both_ways(write_site, floor):
    nodes = "".join(f"[nodes.n{n}]\nposition = [20, 5]\n" for n in range(100))
    top = f"[emulation]\nfloor_plan = '{floor(HALL)}'\n[nodes.gw]\ngateway = true\nposition = [1, 5]\n"
    site = load_site(write_site(top + nodes))
    one, again, other = (Paths(site, building_of(site), lambda *key, s=s: Random(f"{s}{key}")) for s in (1, 1, 2))
    heard = one.heard_from("gw")
    assert heard == again.heard_from("gw") != other.heard_from("gw") and heard["n7"] == one.heard_from("n7")["gw"]
    far = [dbm for name, dbm in heard.items() if name != "gw"]
    assert stdev(far) == pytest.approx(4, rel=0.2)
    assert mean(far) == pytest.approx(strengths(building_of(site), [(1, 5, 0), (20, 5, 0)], 40)[0, 1], abs=1.2)


def test_an_office_is_placed_given_routers_and_runs(torpor, tmp_path):
    folder = tmp_path / "office"
    assert "plan routers" in torpor("init", folder, "--floor-plan", OFFICE, "--coverage", 0.8).out
    plan = torpor("plan", "routers", folder, "--write", "--json").json
    site = load_site(folder)
    building = building_of(site)
    assert len(building.rooms) == 40 and plan["optimal"] and plan["routers"]
    assert all(node.area == building.room_at(node.position).name for node in site.nodes.values())
    with_co2 = [node for node, device in site.devices() if device.driver == "scd4x"]
    assert {node.area for node in with_co2} == {"f0-meeting", "f1-boardroom"} and all(node.mains for node in with_co2)
    bought = {part["name"]: part["count"] for part in plan["parts"]}
    assert bought["Seeed XIAO ESP32-C3"] == len(site.nodes) and bought["SCD41 CO₂ sensor"] == len(with_co2)
    assert bought["battery of 2,500 mAh"] == sum(not node.mains for node in site.nodes.values())
    ran = torpor("run", folder, "--emulate", "--for", "1h", "--json").json["nodes"]
    assert all(node["online"] and (not node["parent"] or site.nodes[node["parent"]].mains) for node in ran)
    assert torpor("plan", "routers", folder, "--emulate", "--json").json["routers"] == []
