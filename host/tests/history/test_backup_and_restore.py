import json
import random
import shutil
import sqlite3
import stat
import zipfile
from contextlib import closing
from itertools import pairwise

import pytest

from torpor.site.load import load_site
from torpor.store.backup import MANIFEST
from torpor.store.database import Store
from torpor.store.folder import StateFolder
from torpor.store.history import readings
from torpor.store.keys import read_keyring

STORE = ".torpor/emulated/store.sqlite"


def move_host(run, folder):
    """The same boards, with a controller that knows only what is in `folder`."""
    emulation, site = run.emulation, load_site(folder)
    emulation.store.close()
    shutil.rmtree(run.folder)
    emulation.folder = StateFolder.of(site, True)
    emulation.world.site, emulation.keyring = site, read_keyring(emulation.folder)
    emulation.store = Store(emulation.folder, durable=False)
    emulation.start_host()
    return type(run)(emulation)


def test_the_nodes_carry_on_with_a_new_host_from_a_backup_made_while_running(torpor, running, tmp_path):
    run = running()
    torpor("set", run.folder, "far", "label=cold")
    run.run(300)
    torpor("set", run.folder, "near", "label=pending")
    with run.emulation.folder.hold():
        assert torpor("backup", run.folder, tmp_path / "b.zip").status == 0
    before, boards = list(readings(run.emulation.store)), dict(run.emulation.world.units)
    run.emulation.stop_host()
    run.emulation.run(200)

    assert torpor("restore", tmp_path / "b.zip", tmp_path / "new").status == 0
    assert torpor("export", tmp_path / "new").out.count("\n") == len(before) + 1
    run = move_host(run, tmp_path / "new")
    assert run.settle().all_report() and run.emulation.world.units == boards
    assert (run.nodes["far"]["label"], run.nodes["near"]["label"], run.status["pending_commands"]) == (
        "cold",
        "pending",
        0,
    )
    after = list(readings(run.emulation.store))
    assert set(before) < set(after)
    for node in (run.nodes["near"], run.nodes["far"]):
        times = [reading.time for reading in after if reading.address == node["address"]]
        assert all(45_000 < later - earlier < 75_000 for earlier, later in pairwise(times[1:]))
    private = [tmp_path / "b.zip", tmp_path / "new", *(tmp_path / "new").rglob("*")]
    assert [path for path in private if stat.S_IMODE(path.stat().st_mode) & 0o077] == []


def test_what_the_old_host_took_after_the_backup_counts_as_dropped(torpor, running, tmp_path):
    run = running().run(120)
    torpor("backup", run.folder, tmp_path / "b.zip")
    run.run(600).emulation.stop_host()
    torpor("restore", tmp_path / "b.zip", tmp_path / "new")
    run = move_host(run, tmp_path / "new")
    assert run.settle().all_report() and 7 <= run.nodes["far"]["readings_dropped"] <= 11


def test_named_files_and_the_sites_name_go_along(torpor, write_site, tmp_path):
    (tmp_path / "secret").write_text("hunter2")
    site = write_site(
        '[emulation]\nlinks = "data/links.csv"\n[mqtt]\npassword_file = "../secret"  # outside\n'
        '[nodes.gw]\ngateway = true\nlabel = "notes.txt"\n'
    )
    (site / "data").mkdir()
    (site / "data" / "links.csv").write_text("from,to,rssi\n")
    (site / "notes.txt").write_text("not named")
    assert "../secret will be restored inside" in torpor("backup", site, tmp_path / "b.zip").out
    (tmp_path / "new").mkdir()
    assert torpor("restore", tmp_path / "b.zip", tmp_path / "new").status == 0
    restored = load_site(tmp_path / "new")
    password = restored.sections["mqtt"].password_file
    assert password.is_relative_to(tmp_path / "new") and password.read_text() == "hunter2"
    assert restored.emulation.links.read_text() == "from,to,rssi\n" and "# outside" in restored.path.read_text()
    assert restored.name == site.name and not (tmp_path / "new" / "notes.txt").exists()


def test_a_store_from_elsewhere_is_restored_to_the_usual_place(torpor, write_site, home, tmp_path):
    site = write_site(home)
    torpor("run", site, "--emulate", "--for", "3m", "--state", tmp_path / "state")
    torpor("backup", site, tmp_path / "b.zip", "--state", tmp_path / "state")
    torpor("restore", tmp_path / "b.zip", tmp_path / "new")
    exported = torpor("export", tmp_path / "new", "--emulate").out
    assert exported == torpor("export", site, "--state", tmp_path / "state").out and "near" in exported
    assert torpor("run", tmp_path / "new", "--emulate", "--for", "1m").status == 0


@pytest.fixture
def backup(torpor, write_site, home, tmp_path):
    site = write_site(home)
    torpor("run", site, "--emulate", "--for", "2m")
    assert torpor("backup", site, tmp_path / "b.zip").status == 0
    return tmp_path / "b.zip"


def test_only_a_backup_is_overwritten_and_only_an_empty_folder_is_filled(torpor, backup):
    site = backup.parent / "site0"
    assert torpor("backup", site, backup).status == 0
    assert "not an earlier backup" in torpor("backup", site, site / "site.toml").refusal
    assert "no folder" in torpor("backup", site, site / "no" / "b.zip").refusal
    assert "not an empty folder" in torpor("restore", backup, site).refusal


def refusal_of(torpor, backup):
    before = set(backup.parent.iterdir())
    refusal = torpor("restore", backup, backup.parent / "new").refusal
    assert set(backup.parent.iterdir()) == before
    return refusal


def test_a_damaged_backup_is_refused_or_restored_exactly(torpor, backup):
    def restored():
        folder = backup.parent / "new"
        files = {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
        shutil.rmtree(folder)
        return files

    whole, draw = backup.read_bytes(), random.Random(0)
    torpor("restore", backup, backup.parent / "new")
    expected = restored()
    for length in (0, 10, len(whole) // 2, len(whole) - 1):
        backup.write_bytes(whole[:length])
        assert "damaged" in refusal_of(torpor, backup)
    for index in draw.sample(range(len(whole)), 30) + draw.sample(range(len(whole) - 450, len(whole)), 60):
        backup.write_bytes(whole[:index] + bytes([whole[index] ^ 1 << draw.randrange(8)]) + whole[index + 1 :])
        outcome = torpor("restore", backup, backup.parent / "new")
        assert restored() == expected if outcome.status == 0 else outcome.refusal


def repack(backup, changes, **manifest):
    """With a manifest that agrees. A member whose content is None is left out."""
    with zipfile.ZipFile(backup) as archive:
        members = {name: archive.read(name) for name in archive.namelist()} | changes
    members = {name: content for name, content in members.items() if content is not None}
    listed = {"members": [name for name in members if name != MANIFEST]}
    members[MANIFEST] = json.dumps(json.loads(members[MANIFEST]) | listed | manifest)
    with zipfile.ZipFile(backup, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)


@pytest.mark.parametrize(
    ("changes", "manifest", "cause"),
    [
        ({"../escaped": b"x"}, {}, "leads out"),
        ({"a/../../escaped": b"x"}, {}, "leads out"),
        ({"..\\escaped": b"x"}, {}, "leads out"),
        ({"site.toml/x": b"x"}, {}, "cannot be unpacked"),
        ({"site.toml": b"[nodes"}, {}, "site.toml: not valid TOML"),
        ({"site.toml": b"[mqtt]\npassword_file = '../b.zip'\n[nodes.a]\ngateway = true"}, {}, "outside the backup"),
        ({".torpor/emulated/keys.json": None}, {}, "keys.json: is missing"),
        ({".torpor/emulated/status.json": b"[]"}, {}, "damaged"),
        ({STORE: b"SQLite format 3\0" + bytes(5000)}, {}, "store.sqlite: is damaged"),
        ({}, {"format": 2}, "has format 2"),
        ({}, {"site": "../site0/site.toml"}, "names no site file"),
        ({}, {"members": ["site.toml"]}, "does not match"),
        ({}, {"members": 5}, "damaged"),
    ],
)
def test_a_hostile_backup_is_refused(torpor, backup, changes, manifest, cause):
    repack(backup, changes, **manifest)
    assert cause in refusal_of(torpor, backup)


def test_an_absolute_name_is_refused(torpor, backup):
    repack(backup, {str(backup.parent / "escaped"): b"x"})
    assert "leads out" in refusal_of(torpor, backup)


def test_a_backup_that_would_fill_the_disk_is_refused_unread(torpor, backup):
    with zipfile.ZipFile(backup, "a") as archive:
        archive.writestr("bomb", b"")
        archive.getinfo("bomb").file_size = 10**9
    assert "would take 1,000," in refusal_of(torpor, backup)


def test_a_store_with_a_trigger_is_refused(torpor, backup):
    store = backup.parent / "site0" / STORE
    with closing(sqlite3.connect(store)) as sql:
        sql.execute("CREATE TRIGGER t AFTER INSERT ON readings BEGIN DELETE FROM readings; END")
    repack(backup, {STORE: store.read_bytes()})
    assert "triggers" in refusal_of(torpor, backup)


@pytest.mark.parametrize(("count", "cause"), [(5001, "more than 5000 files"), (8000, "damaged")])
def test_a_backup_of_too_many_files_is_refused(torpor, backup, count, cause):
    with zipfile.ZipFile(backup, "a") as archive:
        for number in range(count):
            archive.writestr(f"{number:0250}", b"")
    assert cause in refusal_of(torpor, backup)
