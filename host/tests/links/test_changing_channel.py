from torpor.site.load import load_site
from torpor_node.store import Store

SITE = """
[site]
channel = %d
[emulation]
range = 10
[nodes.gw]
position = [0, 0]
gateway = true
[nodes.near]
position = [3, 0]
[nodes.router]
position = [8, 0]
[nodes.far]
position = [16, 0]
"""
HOUR_MS = 3600_000


def test_finding_a_new_channel_keeps_the_radio_on_for_under_a_hundredth_of_the_hour(emulate):
    run = emulate(SITE % 1)
    run.run(1200)
    sleepers = [unit for unit in run.world.units.values() if not unit.config.mains]
    before = [unit.ledger.radio_ms for unit in sleepers]
    run.site.path.write_text(SITE % 11)
    run.controller.load(run.now, load_site(run.site.path), run.keyring)
    run.run(HOUR_MS / 1000)
    for unit, radio_ms in zip(sleepers, before, strict=True):
        assert run.controller.by_name[unit.name].online and unit.ledger.radio_ms - radio_ms < HOUR_MS / 100
        assert Store(unit.files).load("channel") == bytes([11])
