"""What the console changes."""

import pytest

from torpor.console.prompt import Prompt
from torpor.site.load import load_site

CAMERA = """
[nodes.porch]
position = [0, 8]
power = "mains"
[nodes.porch.devices.eye]
driver = "camera"
pan_pin = 0
tilt_pin = 1
sites.door = { pan = 30, tilt = 80 }
sites.yard = { pan = 120, tilt = 70 }
"""


def test_a_setting_goes_from_queued_to_confirmed_and_a_bad_one_is_refused(running, use):
    site = running()

    async def scenario(user):
        await user.press("2", "down", "down", "s")
        await user.choose("sample_period")
        await user.type("soon")
        await user.sees("✖ ", "'soon' is not a duration")
        await user.press("enter")
        await user.type("2m")
        await user.sees("◌ queued  room 9 sample_period=2m", "it wakes in")
        site.advance(300)
        await user.sees("✔ confirmed  room 9 sample_period=2m")

    use(site.source, scenario)
    assert site.emulation.controller.by_name["room 9"].config.sample_period == 120


def test_an_emulation_is_paced_and_given_faults(running, use):
    site = running()
    store = site.emulation.store

    async def scenario(user):
        await user.press("p", "minus")
        await user.until(lambda: len(store.rows("SELECT * FROM requests")) == 2)
        assert [content for _, content in store.take_requests()] == [{"paused": True}, {"speed": 1800}]
        await user.press("2", "down", "down", "f")
        await user.choose("kill room 9")
        await user.sees("Injected: kill room 9")
        site.advance(1)
        assert not site.emulation.world.unit("room 9").powered
        await user.press("f")
        await user.choose("revive room 9")
        await user.sees("Injected: revive room 9")
        site.advance(1)
        assert site.emulation.world.unit("room 9").powered

    use(site.source, scenario)


def test_a_camera_is_jogged_and_the_spot_saved_as_a_site(running, use):
    site = running(CAMERA)

    async def send(user, key, command):
        await user.press(key)
        await user.sees(f"queued  porch eye={command}")
        site.advance(20)
        await user.sees(f"confirmed  porch eye={command}")
        return site.source.read().status["cameras"][0]

    async def scenario(user):
        await user.press("5")
        await user.choose("porch.eye")
        await user.sees("on patrol", "door", "yard")
        held = await send(user, "right", "jog 5 0")
        moved = await send(user, "shift+up", "jog 0 1")
        assert not moved["patrolling"]
        assert (moved["pan"], moved["tilt"]) == (held["pan"], held["tilt"] + 1)
        await user.press("w")
        await user.type("gate")
        await user.until(lambda: site.emulation.store.rows("SELECT * FROM requests"))
        site.advance(1)
        await user.sees("saved the site 'gate'")
        saved = load_site(site.emulation.site.path).nodes["porch"].devices["eye"]["sites"]["gate"]
        assert (saved.pan, saved.tilt) == (moved["pan"], moved["tilt"])
        assert (await send(user, "r", "patrol"))["patrolling"]

    use(site.source, scenario)


@pytest.mark.parametrize(
    ("keys", "answers"),
    [
        ("enter", ["10 min"]),
        ("5 m enter", ["5m"]),
        ("home delete 3 end backspace backspace enter", ["30 m"]),
        ("left left left ctrl+u 2 right right right right s enter", ["2mins"]),
        ("x escape", []),
    ],
)
def test_an_offered_value_is_kept_replaced_or_edited(keys, answers):
    given = []
    prompt = Prompt("max_staleness =", "10 min", given.append)
    *typing, last = keys.split()
    assert all(map(prompt.press, typing)) and not prompt.press(last)
    assert given == answers
