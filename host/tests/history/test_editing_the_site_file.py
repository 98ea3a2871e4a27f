import stat
import tomllib

import pytest

from torpor.site.load import load_site

LAYOUTS = {
    "headers": "# top\n[nodes.gw]\ngateway = true\n\n[nodes.a]  # beside\nposition = [1, 2]  # end\n\n"
    "[nodes.a.devices.t]\ndriver = 'sht4x'\n\n# next\n[nodes.b]\n",
    "apart": "# top\n[nodes.a.devices.t]  # beside\ndriver = 'sht4x'\n[nodes.gw]\ngateway = true\n[site]\nchannel = 3\n"
    "[nodes.a]\nposition = [1, 2]  # end\n# next\n[nodes.b]\n",
    "only parts": "# top\n[nodes.gw]\ngateway = true\n[nodes.a.devices.t]  # beside\ndriver = 'sht4x'  # end\n"
    "# next\n[nodes.b]",
    "dotted": "# top\n[nodes]\ngw.gateway = true\na.position = [1, 2]  # beside\na.devices.t.driver = 'sht4x'  # end\n"
    "# next\nb.popularity = 2\n",
    "dotted from the top": "# top\nnodes.gw.gateway = true\nnodes.a.position = [1, 2]  # beside\n"
    "nodes.a.devices.t.driver = 'sht4x'  # end\n# next\nnodes.b.popularity = 2\n",
    "inline": "# top\n[nodes]\ngw = { gateway = true }\na = { devices.t = { driver = 'sht4x' } }  # beside # end\n"
    "# next\nb = {}\n",
    "all inline": "# top\nnodes = { gw.gateway = true, a = { devices.t.driver = 'sht4x' }, b = {} }  # beside # end\n"
    "# next\n",
    "quoted": "# top\n[ Nodes . 'gw' ]\nGateway = true\n[ Nodes . \"a\" ]  # beside\nBoard = 'esp32'  # end\n"
    "Devices.t.Driver = 'sht4x'\n# next\n[Nodes.b]\n",
}
ODD_NAMES = ["=cmd()", "<script>", "a/#", "Büro 2", "会议室", 'a"b\\c', "x.y", "\x1b[31m"]
HEATED = """
[nodes.gw]
gateway = true
label = "lux.eye"
devices.relay = { driver = "relay", pin = 3 }
devices.lamp = { driver = "relay", pin = 4 }
devices.heat = { driver = "thermostat", sensors = ["lux.t", "relay.t"], heater = "relay" }

[nodes.relay]
devices.t = { driver = "sht4x" }
devices.eye = { driver = "bh1750" }

[nodes.lux]
devices.t = { driver = "sht4x" }
devices.eye = { driver = "bh1750" }

[rooms.lux]
sensors = ["lux.t", "relay.t"]

[lighting]
lamps = "gw.lamp"
sensors = [
  "lux",  # by the window
  "relay.eye",
]
ranges = { lux = [100, 200] }
emulation.daylight."lux.eye" = 50
"""


def text_of(folder):
    return (folder / "site.toml").read_text(encoding="utf-8")


def nodes_of(folder):
    return {name: (node.id, node.raw) for name, node in load_site(folder).nodes.items()}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_way_of_writing_a_node_can_be_edited_and_keeps_its_comments(torpor, write_site, layout):
    site = write_site(LAYOUTS[layout])
    before = nodes_of(site)
    assert torpor("node", "rename", site, "a", "Büro 2").status == 0
    assert torpor("node", "replace", site, "Büro 2", "--board", "esp32s3").status == 0
    assert torpor("node", "add", site, "c", "--like", "Büro 2", "position=3,4").status == 0
    assert nodes_of(site) == {
        "gw": before["gw"],
        "Büro 2": ("a", before["a"][1] | {"id": "a", "board": "esp32s3"}),
        "b": before["b"],
        "c": ("c", before["a"][1] | {"board": "esp32s3", "position": [3, 4]}),
    }
    assert all(comment in text_of(site) for comment in ("# top", "# beside", "# end", "# next"))
    assert torpor("node", "remove", site, "Büro 2").status == 0
    assert list(nodes_of(site)) == ["gw", "b", "c"] and nodes_of(site)["b"] == before["b"]
    assert "# top" in text_of(site) and "# next" in text_of(site)


def test_a_rename_changes_nothing_else(torpor, write_site, home):
    site = write_site(home)
    torpor("node", "rename", site, "gw", "hall")
    assert text_of(site) == home.replace("[nodes.gw]  # in the hall\n", '[nodes.hall]  # in the hall\nid = "gw"\n')


@pytest.mark.parametrize("name", ODD_NAMES)
def test_odd_names_stay_text(torpor, write_site, name):
    site = write_site(HEATED.replace("devices.heat", "# devices.heat"))
    said = torpor("node", "rename", site, "lux", name).out + torpor("node", "add", site, name + "!").out
    assert {name, name + "!"} <= nodes_of(site).keys() and "\x1b" not in said
    assert torpor("node", "remove", site, name).status == 0 and name not in nodes_of(site)


def test_references_follow_a_rename_and_lookalikes_do_not(torpor, write_site):
    site = write_site(HEATED)
    assert "5 references" in torpor("node", "rename", site, "lux", "desk").out
    assert "3 references" in torpor("node", "rename", site, "relay", "door").out
    raw = tomllib.loads(text_of(site))
    heat = raw["nodes"]["gw"]["devices"]["heat"]
    assert (heat["sensors"], heat["heater"], raw["nodes"]["gw"]["label"]) == (["desk.t", "door.t"], "relay", "lux.eye")
    assert raw["rooms"] == {"lux": {"sensors": ["desk.t", "door.t"]}}
    assert raw["lighting"]["sensors"] == ["desk", "door.eye"] and "# by the window" in text_of(site)
    assert [*raw["lighting"]["ranges"], *raw["lighting"]["emulation"]["daylight"]] == ["desk", "desk.eye"]


def test_a_removed_node_is_struck_from_lists_unless_it_is_their_last(torpor, write_site):
    site = write_site(HEATED)
    assert "5 references" in torpor("node", "remove", site, "lux").out
    assert load_site(site).nodes["gw"].devices["heat"]["sensors"] == ("relay.t",)
    before = text_of(site)
    assert "heat.sensors: without 'relay'" in torpor("node", "remove", site, "relay").refusal
    assert text_of(site) == before


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["add", "near"], "called 'near' already"),
        (["add", " x"], "no space at either end"),
        (["add", "x", "powr=mains"], "did you mean 'power'"),
        (["add", "x", "position"], "KEY=VALUE"),
        (["add", "x", "position=1,2", "position.x=1"], "not a table"),
        (["add", "x", "position=nan,1"], "must be a number"),
        (["add", "x", "label=" + "[" * 400 + "]" * 400], ""),
        (["add", "x", "id=near"], "already the id"),
        (["add", "x", "devices.fan.driver=relay", "devices.fan.pin=3"], "mains"),
        (["add", "\udcff"], ""),
        (["rename", "naer", "x"], "did you mean 'near'"),
        (["rename", "near", "far"], "already"),
        (["rename", "near", "x" * 65], "1 to 64"),
        (["replace", "near", "--board", "esp8266"], "not valid"),
        (["remove", "gw"], "need a gateway"),
        (["rekey"], "no keys yet"),
    ],
)
def test_a_bad_change_is_refused_and_changes_nothing(torpor, write_site, home, words, cause):
    site = write_site(home)
    assert cause in torpor("node", words[0], site, *words[1:]).refusal
    assert text_of(site) == home and [path.name for path in site.iterdir()] == ["site.toml"]


def test_line_ends_permissions_and_links_are_kept(torpor, tmp_path, home):
    real = tmp_path / "kept in git.toml"
    real.write_bytes(b"\xef\xbb\xbf" + home.replace("\n", "\r\n").encode())
    real.chmod(0o640)
    (tmp_path / "site.toml").symlink_to(real)
    assert torpor("node", "add", tmp_path, "attic", "position=1,1", "power=mains").status == 0
    assert real.read_bytes().endswith(b'[nodes.attic]\r\nposition = [1, 1]\r\npower = "mains"\r\n')
    assert (tmp_path / "site.toml").is_symlink() and stat.S_IMODE(real.stat().st_mode) == 0o640


def test_the_members_of_a_group_follow_even_as_numbers(torpor, write_site):
    tables = "".join(f"[nodes.{name}]\ndevices.t.driver = 'sht4x'\npopularity = 2\n" for name in (1, 2, 3))
    site = write_site(f"[nodes.gw]\ngateway = true\n{tables}[groups.all]\nmembers = [1, 2, '3']\n")
    torpor("node", "rename", site, "2", "two")
    torpor("node", "remove", site, "1")
    assert load_site(site).sections["groups"]["all"].members == ("two", "3")
    assert text_of(site).count("popularity = 2") == 2
