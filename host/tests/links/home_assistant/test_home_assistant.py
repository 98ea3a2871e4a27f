"""A real Home Assistant works a site with every kind of device. It is one story, since each start takes seconds."""

from datetime import datetime

from pytest import approx

from torpor.links.face.discovery import discovery_configs
from torpor.links.topics import Topics
from torpor.resources import extensions

SLEEPER = "会议室"
PLATFORMS = {"binary_sensor", "button", "climate", "light", "number", "select", "sensor", "switch", "update"}


def test_every_entity_makes_a_round_trip_in_both_units_and_across_restarts(homes, site):
    metric, us = homes
    assert {device.driver for _, device in site.model.devices()} == set(extensions("torpor.devices"))
    for home in homes:
        comes_up(home, site)
    describes_the_devices(metric, site)
    follows_the_sensors(metric, us, site)
    meters_suit_the_energy_dashboard(metric, us, site)
    works_the_devices(metric, site, turn=0)
    works_the_devices(us, site, turn=1)
    a_sleeper_shows_what_it_has_yet_to_get(us, site)
    installs_firmware(metric, site)

    restarts_and_finds_all_as_it_was(homes, site)
    a_restart_of_the_site_flaps_nothing(homes, site)
    works_the_devices(metric, site, turn=0)
    works_the_devices(us, site, turn=1)
    a_dead_node_is_unavailable_and_says_since_when(metric, site)
    nodes_that_leave_the_site_file_leave_nothing(homes, site)
    for home in homes:
        assert home.ask("repairs") == []
        home.stop()
        assert home.warnings == ""


def platform_of(entity):
    return entity["id"].partition(".")[0]


def comes_up(home, site):
    def lacking(entities):
        blank = {name: each["state"] for name, each in entities.items() if each["state"] in ("unavailable", "unknown")}
        # No button has been pressed, and the firmware is still being compiled.
        excused = {name for name, each in entities.items() if platform_of(each) in ("button", "update")}
        return [name for name in blank if blank[name] == "unavailable" or name not in excused]

    offered = {config["unique_id"] for config in discovery_configs(site.model, Topics.of(site.model, True)).values()}
    home.until(lambda entities: offered ^ {each["unique_id"] for each in entities.values()} or lacking(entities))


def pause(home, site):
    site.steer(paused=True)
    home.until(lambda _: not site.status()["emulation"]["paused"])


def describes_the_devices(home, site):
    entities = home.ask("entities")
    assert set(map(platform_of, entities.values())) == PLATFORMS
    assert (entities["hall/Fan"]["area"], entities["yard/Vent"]["area"]) == ("Ground floor", None)
    named = {"{{ 1 / 0 }}/Fridge temperature", "{{ 1 / 0 }}/Air CO2", f"{SLEEPER}/Window illuminance"}
    assert named | {f"{SLEEPER}/Battery", f"{SLEEPER}/Battery voltage", "cellar/Meter rate"} < entities.keys()
    assert entities["hall/Climate temperature"]["unique_id"].endswith("---hall---reading-temperature")
    automatic = {name for name in entities if name.endswith(" automatic")}
    assert automatic == {
        f"{name} automatic" for name in ("hall/Room", "hall/Valve", "hall/Compressor", "cellar/Boiler")
    }
    seen = datetime.fromisoformat(entities["hall/Last seen"]["state"]).timestamp()
    assert 0 <= site.node("hall")["last_seen"] + 60 - seen < 3600


def follows_the_sensors(metric, us, site):
    for event in ("hall.climate=25", f"{SLEEPER}.door=on", "cellar.tank=1400"):
        site.steer(event=f"set {event}")
    metric.shows("hall/Climate temperature", value=approx(25, abs=0.1), unit_of_measurement="°C")
    us.shows("hall/Climate temperature", value=approx(77, abs=0.2), unit_of_measurement="°F")
    us.shows("hall/Room", current_temperature=approx(77, abs=0.2))
    for home in (metric, us):
        home.shows(f"{SLEEPER}/Door", "on", device_class="door")
        home.shows("cellar/Tank", value=approx(50, abs=0.5))
        home.shows("{{ 1 / 0 }}/Soil moisture", "42")
    site.steer(event=f"set {SLEEPER}.door=off")
    metric.shows(f"{SLEEPER}/Door", "off")


def meters_suit_the_energy_dashboard(metric, us, site):
    site.steer(event="set cellar.meter=1800")
    site.steer(event="set cellar.water=600")
    metric.shows("cellar/Meter rate", value=approx(1.8, rel=0.01), unit_of_measurement="kW")
    metric.shows("cellar/Water rate", value=approx(10, rel=0.01), unit_of_measurement="L/min")
    site.steer(event="set cellar.meter=0")
    site.steer(event="set cellar.water=0")
    us.until(lambda entities: not float(entities["cellar/Water"]["state"]))
    assert us["cellar/Water"]["unit_of_measurement"] == "gal"
    for home in (metric, us):
        meters = {"solar": "cellar/Meter", "water": "cellar/Water", "gas": "cellar/Gas"}
        sources = [{"type": kind, "stat_energy_from": home[name]["id"]} for kind, name in meters.items()]
        issues = home.ask("energy_issues", [*sources, {"type": "water", "stat_energy_from": home["cellar/Tank"]["id"]}])
        # Statistics are first compiled after five minutes.
        *good, bad = ({issue["type"] for issue in each} - {"statistics_not_defined"} for each in issues)
        assert good == [set()] * 3 and "entity_unexpected_device_class" in bad
        totals = [float(each) for each in home["cellar/Meter"]["changes"] if each[-1].isdigit()]
        assert totals == sorted(totals) and totals[-1] > 0


def works_the_devices(home, site, turn):
    """Each turn leaves them otherwise than the other does."""
    works_the_outputs(home, site, turn)
    works_the_thermostat(home)
    mode, fan, target = [("cool", "high", 21), ("heat", "low", 77)][turn]
    home.call("cellar/Ac", "set_temperature", hvac_mode=mode, temperature=target)
    home.call("cellar/Ac", "set_fan_mode", fan_mode=fan)
    home.shows("cellar/Ac", mode, temperature=target, fan_mode=fan)
    home.shows("cellar/Ac power", "on")
    home.call("cellar/Ac", "turn_off")
    home.shows("cellar/Ac power", "off")
    view = ["gate", "Büro {{ 2 }}"][turn]
    home.call("yard/Camera mode", "select_option", option=view)
    home.call("yard/Vent", "set_value", value=30 + turn)
    home.shows("yard/Camera mode", view)
    home.shows("yard/Vent", value=30 + turn)


def works_the_outputs(home, site, turn):
    state, brightness = ["on", "off"][turn], [102, 3][turn]
    home.call("hall/Fan", f"turn_{state}")
    home.shows("hall/Fan", state, reason="hand")
    home.call("hall/Lamp", "turn_on", brightness=brightness, transition=2.5)
    home.shows("hall/Lamp", "on", brightness=brightness)
    home.call("hall/Lamp", "turn_off", transition=0)
    home.shows("hall/Lamp", "off")
    home.call("hall/Lamp", "turn_on")
    home.shows("hall/Lamp", "on", brightness=brightness)
    sent = [f"{brightness / 2.55:.1f}% fade 2.500s", "off fade 0.000s", "on"]
    home.until(lambda _: [each["value"] for each in site.status()["commands"][2::-1]] != sent)

    home.call("hall/Pump", "turn_on")
    home.shows("hall/Pump", "off", reason="min_off")
    home.shows("hall/Pump reason", "min_off")
    home.call("hall/Pump", "turn_off")
    home.shows("hall/Pump reason", "hand")

    home.call("cellar/Boiler", "turn_on")
    home.shows("cellar/Boiler override", "on")
    home.call("cellar/Boiler automatic", "press")
    home.shows("cellar/Boiler override", "off")
    home.shows("cellar/Boiler", "off")


def works_the_thermostat(home):
    low, high, warm, setback = (18, 26, 34, 4) if home.is_metric else (66, 78, 93, 7.2)
    home.call("hall/Room", "set_hvac_mode", hvac_mode="heat_cool")
    home.call("hall/Room", "set_temperature", target_temp_low=low, target_temp_high=high)
    home.shows("hall/Room", "heat_cool", temperature=None, target_temp_low=low, target_temp_high=high)
    home.call("hall/Room", "set_temperature", hvac_mode="heat", temperature=warm)
    home.shows("hall/Room", "heat", temperature=warm, hvac_action="heating")
    home.call("hall/Room", "set_preset_mode", preset_mode="away")
    home.shows("hall/Room", preset_mode="away", temperature=approx(warm - setback))
    home.call("hall/Room", "set_temperature", temperature=low)
    home.shows("hall/Room", preset_mode="away", temperature=low)
    home.call("hall/Room automatic", "press")
    home.shows("hall/Room", temperature=approx(warm - setback))
    home.call("hall/Room", "set_preset_mode", preset_mode="none")
    home.call("hall/Room", "turn_off")
    home.shows("hall/Room", "off", preset_mode="home", hvac_action="off")


def a_sleeper_shows_what_it_has_yet_to_get(home, site):
    pause(home, site)
    settings = {"Sample period": 30, "Longest sleep": 90, "Air temperature tolerance": 0.5}
    for name, value in settings.items():
        home.call(f"{SLEEPER}/{name}", "set_value", value=value)
    pending = ["sample_period=30", "max_staleness=90", "temperature_tolerance=0.5"]
    home.shows(f"{SLEEPER}/Pending commands", "3", pending=pending)
    assert home[f"{SLEEPER}/Sample period"]["state"] == "60"
    site.steer(paused=False)
    home.shows(f"{SLEEPER}/Pending commands", "0", pending=[])
    for name, value in settings.items():
        home.shows(f"{SLEEPER}/{name}", value=value)


def installs_firmware(home, site):
    old = "build 00000000"
    for name in ("yard", "cellar"):
        home.shows(f"{name}/Firmware", "on", installed_version=old, firmware=old)
        home.call(f"{name}/Firmware", "install")
        home.shows(f"{name}/Firmware", in_progress=True)
    for name in ("yard", "cellar"):
        new = home[f"{name}/Firmware"]["latest_version"]
        home.shows(f"{name}/Firmware", "off", in_progress=False, installed_version=new, firmware=new)
        assert new == f"build {site.node(name)['firmware']}"
    assert home["hall/Firmware"]["installed_version"] == old


def steady(entities):
    """The states that move only when something happens."""
    moving = {
        name for name, each in entities.items() if "state_class" in each or name.endswith(("/Last seen", "/Camera"))
    }
    return {name: each["state"] for name, each in entities.items() if name not in moving}


def restarts_and_finds_all_as_it_was(homes, site):
    pause(homes[0], site)  # so it all comes from the controller, and no camera's hold ends on a slow machine
    before = [home.ask("entities") for home in homes]
    for home in homes:
        home.stop()
        home.start()
    for home, entities in zip(homes, before, strict=True):
        comes_up(home, site)
        home.until(lambda now, entities=entities: steady(now).items() ^ steady(entities).items())
        assert {each["id"] for each in home.ask("entities").values()} == {each["id"] for each in entities.values()}
    site.steer(paused=False)


def a_restart_of_the_site_flaps_nothing(homes, site):
    homes[0].call("hall/Fan", "turn_on")
    homes[0].shows("hall/Fan", "on")
    site.stop()
    for home in homes:
        home.until(
            lambda entities: [each["state"] for each in entities.values() if each["state"] != "unavailable"] != ["off"]
        )
        home.ask("forget_changes")
    site.start()
    for home in homes:
        comes_up(home, site)
        home.shows("hall/Fan", "off")  # it is a new board
        home.shows("cellar/Meter", value=0)
        entities = home.ask("entities")
        lapses = {name: each["changes"] for name, each in entities.items() if "unavailable" in each["changes"][1:]}
        blanks = {name: each["changes"] for name, each in entities.items() if "unknown" in each["changes"][:-1]}
        twice = {name: entities[name]["changes"] for name in steady(entities) if len(entities[name]["changes"]) > 2}
        assert (lapses, blanks, twice) == ({}, {}, {})
        assert entities["cellar/Meter"]["changes"] == ["unavailable", "0"]
        assert {each["state"] for name, each in entities.items() if name.endswith("/Problem")} == {"off"}


def a_dead_node_is_unavailable_and_says_since_when(home, site):
    site.steer(event="kill yard", speed=200)
    home.shows("yard/Vent", "unavailable")
    home.shows("yard/Problem", "on")
    assert datetime.fromisoformat(home["yard/Last seen"]["state"]).timestamp() == approx(
        site.node("yard")["last_seen"], abs=1
    )


def nodes_that_leave_the_site_file_leave_nothing(homes, site):
    site.stop()
    (site.folder / "site.toml").write_text(
        f'site.name = "{site.model.name}"\nmqtt.prefix = "büro"\nnodes.porch.gateway = true\n'
    )
    site.start()
    for home in homes:
        home.until(lambda entities: {name.rpartition("/")[0] for name in entities} != {site.model.name, "porch"})
