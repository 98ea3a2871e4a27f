"""What each format version stored must open whole. The samples come from an emulated run, and are never rewritten."""

import csv
import io
import json
import shutil
from contextlib import closing
from pathlib import Path

import pytest

from torpor.emulate.emulation import Emulation
from torpor.emulate.tally import held_runs
from torpor.links.face.discovery import discovery_configs
from torpor.links.topics import Topics
from torpor.site.load import load_site
from torpor.store.folder import StateFolder
from torpor_wire import messages


@pytest.fixture
def version_1(tmp_path):
    return shutil.copytree(Path(__file__).parent / "v1", tmp_path / "v1")


def test_a_site_file_of_version_1(version_1):
    site = load_site(version_1)
    office = site.nodes["Büro"]
    assert (site.name, site.zone.key, site.retention) == ("sample", "Europe/Oslo", 30 * 86400)
    assert (office.id, office.battery_days, list(office.quantities)[:2]) == ("office", 400, ["temperature", "humidity"])
    assert site.nodes["hall"].devices["thermostat"]["max"] == 22


def test_home_assistant_keeps_the_entities_that_it_has_stored(version_1):
    site = load_site(version_1)
    configs = discovery_configs(site, Topics.of(site, False))
    offered = {f"{topic.split('/')[1]} {config['unique_id']}" for topic, config in configs.items()}
    assert set((version_1 / "entities.txt").read_text().splitlines()) - offered == set()


def test_a_host_store_of_version_1(torpor, version_1):
    rows = list(csv.DictReader(io.StringIO(torpor("export", version_1, "--state", version_1).out)))
    temperatures = [row for row in rows if (row["node"], row["quantity"]) == ("Büro", "temperature")]
    assert (len(rows), len(temperatures)) == (24, 10)
    assert (temperatures[-1]["time"][:19], temperatures[-1]["value"]) == ("2026-01-05T08:09:05", "19.41")
    summary = torpor("run", version_1, "--state", version_1, "--emulate", "--for", "5m", "--json").json
    assert (summary["commands"]["sent"], summary["commands"]["applied"]) == (1, 1)


def test_a_node_store_of_version_1(version_1):
    stored = json.loads((version_1 / "node.json").read_text())
    with closing(Emulation(load_site(version_1), StateFolder(version_1))) as run:
        run.stop_host()
        unit = run.world.unit("Büro")
        unit.files.contents = {name: bytes.fromhex(content) for name, content in stored["files"].items()}
        unit.retain(bytes.fromhex(stored["retained"]))
        (held,) = held_runs(unit)
        assert (held.first, held.end) == (20, 30)
        run.run(5)
        settings = unit.node.desired.documents[messages.SETTINGS]
        assert settings["devices"]["climate"]["offsets"] == {"temperature": -0.5}
        run.start_host()
        run.run(1500)
        assert held_runs(unit)[0].series == held.series and held_runs(unit)[0].first > held.end
        assert run.controller.by_name["Büro"].in_sync and unit.crashes == []
