"""What the console shows, at 80 by 24."""

import os
import re

import pytest

from torpor.console.pages.activity import whole_entries
from torpor.console.pages.schedule import wake_columns
from torpor.console.source import LogLine
from torpor.emulate.events import Event

HOSTILE = ["[bold red]x[/]", "[@click=app.quit]y", "<script>", "=cmd()", "a/#", "会议室", "Büro 2"]


def test_a_sleeping_site_is_healthy_and_every_page_shows_its_part(running, use):
    async def scenario(user):
        await user.sees("✔ All is well", "4 of 4 nodes online", "2 asleep, 2 awake", "next wake", "emulated")
        await user.press("2")
        await user.until(lambda: re.search(r"room 9 +asleep, wakes in \d+ s .* °C +[▁-▇]+.*% +\d+ d", user.screen))
        assert "modelled" in user.screen
        await user.press("tab")
        await user.sees("gateway for 3", "mains router for 1", "└─○ room 10")
        assert re.search(r"\d+% +-\d+ dBm", user.line_with("room 10"))
        await user.press("4")
        await user.sees("always listening", "┃", "+2 min")
        await user.press("left")
        await user.sees("+60 s")
        await user.press("5")
        await user.sees("hall.cooling", "23 to 25 °C", "timer")
        await user.press("?")
        await user.sees("choose a page")
        await user.press("escape")
        await user.sees("[5 Devices]")

    use(running().source, scenario)


def test_the_cause_comes_before_the_nodes_that_it_cut_off(running, use):
    site = running('[nodes.attic]\nposition = [64, 0]\nmax_staleness = "1m"\n')
    site.emulation.inject(Event(0, "kill", "landing"))
    site.advance(2400)

    async def scenario(user):
        await user.sees("✖ 3 problems", "2 of 5 nodes online", "→ see to landing first")
        assert "landing: silent for" in user.line_with("▸")
        await user.press("enter")
        await user.sees("Overview › landing", "check its power", "fell silent")

    use(site.source, scenario)


def test_nodes_are_sorted_and_searched(running, use):
    async def scenario(user):
        def names():
            return re.findall(r"[○●] (\w+(?: \d+)?) +a(?:sleep|wake)", user.screen)

        await user.press("2")
        await user.until(lambda: names() == ["hall", "landing", "room 9", "room 10"])
        await user.press(*"oooo")
        await user.until(lambda: names()[:2] == ["room 9", "room 10"])
        await user.press("O")
        await user.until(lambda: names()[2:] == ["room 10", "room 9"])
        await user.press("1", "/", *"ROOM 1")
        await user.until(lambda: names() == ["room 10"])
        await user.press("q", "enter")
        await user.sees("0 of 4 match")
        await user.press("down", "enter", "s", "escape")
        await user.until(lambda: len(names()) == 4)

    use(running().source, scenario)


def test_a_crash_is_shown_with_its_traceback(running, use):
    site = running()
    traceback = "Traceback (most recent call last):\n" + '  File "fan.py", line 7, in step\n' * 6 + "OSError: 19\n"
    site.emulation.world.unit("hall").node.notices.crash(traceback.encode())
    site.advance(200)

    async def scenario(user):
        await user.sees("▲ 1 warning", "hall: crashed: OSError: 19")
        for key in ("enter", "6"):
            await user.press(key)
            await user.until(lambda: user.screen.count('File "fan.py", line 7, in step') == 6)
        await user.sees("[6 Log]", "Traceback (most recent call last):")

    use(site.source, scenario)


def test_hostile_names_stay_text_on_every_page_and_at_any_size(running, use):
    tables = [f'[nodes."{name}"]\nposition = [3, {n}]\n' for n, name in enumerate(HOSTILE)]
    site = running("".join(tables))
    site.emulation.command("a/#", {"label": "[b]old"})
    site.emulation.controller.log(site.emulation.now, None, "problem", "\x1b[2Jwiped \u202e[/x]")
    site.advance(1)

    async def scenario(user):
        for key in "234":
            await user.press(key)
            await user.sees(f"[{key} ", *(name[:12] for name in HOSTILE))
        await user.press("6")
        await user.sees(r"\x1b[2Jwiped \u202e[/x]", "a/# label=[b]old")
        assert "\x1b" not in user.screen
        await user.pilot.resize_terminal(12, 5)
        await user.press(*"1234562", "end", "enter", "s")
        await user.pilot.resize_terminal(200, 50)
        await user.sees("battery_days")

    use(site.source, scenario)


def test_a_controller_that_hangs_or_stops_is_never_shown_as_well(running):
    site = running()
    assert site.source.read().health.level == "ok"
    os.utime(site.emulation.folder.status_file, (0, 1e9))
    assert "has said nothing" in site.source.read().health.headline
    site.stop.close()
    health = site.source.read().health
    assert (health.level, health.headline) == ("error", "The controller is not running")


def test_pieces_of_tracebacks_are_joined_by_node():
    pieces = [(1, "Traceback a"), (2, "Traceback x"), (1, "b"), (2, "y"), (1, "Traceback c")]
    log = [LogLine(number, 0, address, "crash", text) for number, (address, text) in enumerate(pieces)]
    assert [entry.text for entry in whole_entries(log[::-1])] == ["Traceback c", "Traceback xy", "Traceback ab"]


@pytest.mark.parametrize(
    ("first", "gap", "drawn"), [(0, 30, "x..x.."), (25, 30, "..x..x"), (1, 2, "xxxxxx"), (70, 100, "......")]
)
def test_wakes_fall_into_their_columns(first, gap, drawn):
    assert "".join(".x"[wake] for wake in wake_columns(first, gap, 60, 6)) == drawn
