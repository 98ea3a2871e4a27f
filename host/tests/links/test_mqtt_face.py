import json
import re

from torpor.control.feature import Feature
from torpor.devices.relay import Relay
from torpor.emulate.events import Event
from torpor.links.face.commands import BURST, Allowance
from torpor.links.topics import slug
from torpor.site.model import Control

HALL = """
[site]
name = "home"
[nodes.hall]
position = [0, 0]
gateway = true
devices.fan = { driver = "relay", pin = 4 }
devices.lamp = { driver = "dimmer", pin = 5 }
"""
ATTIC = """
[nodes.attic]
position = [5, 0]
max_staleness = "30m"
sample_period = "5m"
devices.climate = { driver = "sht4x" }
"""
SITE = "torpor/home.emulated"
FAN, SET_FAN = f"{SITE}/nodes/hall/readings/fan", f"{SITE}/nodes/hall/set/fan"
RESULTS = f"{SITE}/nodes/hall/results"


def entity(watcher, device, name):
    (found,) = [
        config
        for config in watcher.configs().values()
        if (config["device"]["name"], config["name"]) == (f"{device} (emulated)", name)
    ]
    return found


def available(watcher, config):
    return all(watcher.last.get(each["topic"]) == "online" for each in config["availability"])


def test_home_assistant_operates_a_relay_and_a_dimmer(show, watch):
    site, watcher = show(HALL), watch()
    site.until(lambda: watcher.last.get(FAN) == "off")
    fan, lamp = entity(watcher, "hall", "Fan"), entity(watcher, "hall", "Lamp")
    assert available(watcher, fan)
    watcher.publish(fan["command_topic"], fan["payload_on"])
    watcher.publish(lamp["brightness_command_topic"], "40")
    site.until(lambda: watcher.last[fan["state_topic"]] == fan["payload_on"])
    site.until(lambda: watcher.last[lamp["brightness_state_topic"]] == "40")
    site.until(lambda: len(watcher.on(RESULTS)) == 4)
    outcomes = [result["status"] for result in watcher.json_on(RESULTS) if result["key"] == "fan"]
    assert outcomes == ["pending", "applied"]
    samples = watcher.json_on(f"{SITE}/nodes/hall/samples")
    assert [each["value"] for each in samples if each["quantity"] == "fan"][-1] == 1


def test_home_assistant_operates_a_thermostat(show, watch):
    thermostat = '{ driver = "thermostat", sensors = ["climate"], cooler = "fan" }'
    site, watcher = (show(f'{HALL}devices.climate = {{ driver = "sht4x" }}\ndevices.cooling = {thermostat}'), watch())
    site.until(lambda: f"{SITE}/state" in watcher.last)
    climate = entity(watcher, "hall", "Cooling")
    assert climate["modes"] == ["off", "cool"]
    watcher.publish(climate["temperature_command_topic"], "19.5")
    watcher.publish(climate["mode_command_topic"], "off")
    wanted = {"temperature_state_topic": "19.5", "mode_state_topic": "off", "action_topic": "off"}
    site.until(lambda: all(watcher.last.get(climate[key]) == text for key, text in wanted.items()), step_s=5)
    assert 0 < float(site.until(lambda: watcher.last.get(climate["current_temperature_topic"]), step_s=5)) < 50


def test_buttons_selects_and_numbers_send_what_their_device_takes(show, watch, monkeypatch):
    controls = [
        Control("button", "boost", options=("on 3m",)),
        Control("select", "choice", field="state", options=("off", "on")),
        Control("number", "limit", key="max_run", limits=(0, 3600, 60), unit="s"),
    ]
    monkeypatch.setattr(Relay, "controls", lambda self, site, device: controls)
    site, watcher = show(HALL), watch()
    site.until(lambda: FAN in watcher.last)
    button, select, number = (entity(watcher, "hall", f"Fan {control.name}") for control in controls)
    steps = [(button, button["payload_press"], select, "on"), (select, "off", select, "off")]
    for sender, payload, shown, text in [*steps, (number, "600", number, "600")]:
        watcher.publish(sender["command_topic"], payload)
        site.until(lambda topic=shown["state_topic"], text=text: watcher.last.get(topic) == text)


def test_a_setting_shows_only_once_the_sleeping_node_has_it(show, watch):
    site, watcher = show(HALL + ATTIC), watch()
    attic = f"{SITE}/nodes/attic"
    site.run(600)
    site.until(lambda: watcher.last.get(f"{attic}/settings/sample_period") == "300")
    watcher.publish(f"{attic}/set/sample_period", "2m")
    site.until(lambda: json.loads(watcher.last[f"{attic}/state"])["pending_commands"], step_s=0.001)
    assert watcher.last[f"{attic}/settings/sample_period"] == "300"
    site.until(lambda: watcher.last[f"{attic}/settings/sample_period"] == "120", step_s=120)
    assert [result["status"] for result in watcher.json_on(f"{attic}/results")] == ["pending", "applied"]


def test_bad_commands_are_answered_and_change_nothing(show, watch):
    site, watcher = show(HALL), watch()
    site.until(lambda: FAN in watcher.last)
    for topic in (f"{SITE}/nodes/nobody/set/fan", f"{SITE}/nodes//set/"):
        watcher.publish(topic, "on")
    watcher.publish(SET_FAN, b"on" * 100_000)
    bad = [("fan", "sideways"), ("fan", b"\xff"), ("fna", "on"), ("popularity", "nan"), ("label", "x" * 2000)]
    for key, payload in bad:
        watcher.publish(f"{SITE}/nodes/hall/set/{key}", payload)
    site.until(lambda: len(watcher.on(RESULTS)) == len(bad))
    assert {result["status"] for result in watcher.json_on(RESULTS)} == {"refused"}
    assert "did you mean 'fan'" in watcher.json_on(RESULTS)[2]["cause"]
    assert len([line for line in site.log if line.startswith("MQTT")]) == len(bad) + 3
    assert site.emulation.store.rows("SELECT * FROM commands") == []


def test_the_allowance_takes_a_burst_and_then_its_rate():
    allowance = Allowance(20, BURST)
    assert sum(allowance.take(100) for _ in range(1000)) == BURST
    assert sum(allowance.take(102) for _ in range(1000)) == 40


def test_home_assistant_restarts_while_a_node_sleeps_and_later_the_node_dies(show, watch):
    site, watcher = show(HALL + ATTIC), watch()
    site.run(3600)
    site.until(lambda: '"asleep"' in watcher.last.get(f"{SITE}/nodes/attic/state", ""))
    temperature, problem = entity(watcher, "attic", "Climate temperature"), entity(watcher, "attic", "Problem")
    site.until(lambda: available(watcher, temperature) and temperature["state_topic"] in watcher.last)
    assert {"Signal", "Battery life (modelled)"} < {each["name"] for each in watcher.configs().values()}
    watcher.catch_up()
    configs, reading = watcher.configs(), watcher.last[temperature["state_topic"]]
    ledger = site.emulation.world.unit("attic").ledger
    wakes = ledger.wakes
    watcher.last.clear()
    watcher.publish("homeassistant/status", "online")
    site.until(lambda: watcher.last.get(temperature["state_topic"]) == reading, step_s=0.001)
    site.until(lambda: available(watcher, temperature), step_s=0.001)
    assert (watcher.configs(), ledger.wakes) == (configs, wakes)

    site.emulation.world.unit("attic").power_off()
    site.until(lambda: not available(watcher, temperature), step_s=300)
    site.until(lambda: json.loads(watcher.last[problem["state_topic"]])["problem"])
    assert available(watcher, problem)


def test_a_rename_keeps_the_ids_and_a_removal_leaves_nothing(show, watch):
    site, watcher = show(HALL + ATTIC), watch()
    site.until(lambda: f"{SITE}/nodes/attic/readings/temperature" in watcher.last, step_s=20)
    site.until(lambda: f"{SITE}/state" in watcher.last)
    before = watcher.configs()
    site.file.write_text(HALL + ATTIC.replace("[nodes.attic]", '[nodes.loft]\nid = "attic"'))
    site.until(lambda: "loft (emulated)" in {each["device"]["name"] for each in watcher.configs().values()})
    assert watcher.configs().keys() == before.keys()
    site.file.write_text(HALL)
    site.until(lambda: watcher.last[f"{SITE}/nodes/attic/state"] == "")
    retained = watch().last
    assert FAN in retained and not any("attic" in topic for topic in retained)


def test_a_node_that_was_removed_while_the_host_was_down_is_cleared(write_site, broker, watch, torpor):
    folder = write_site(HALL + ATTIC)
    for text, left in ((HALL + ATTIC, True), (HALL, False)):
        (folder / "site.toml").write_text(text)
        assert torpor("run", folder, "--emulate", "--for", "1m", "--mqtt", broker.url).status == 0
        retained = watch().last
        assert any("attic" in topic for topic in retained) == left
        assert (retained[FAN], retained[f"{SITE}/status"]) == ("off", "offline")


def test_a_stopped_host_is_offline_and_takes_commands_again_once_started(show, watch):
    site, watcher = show(HALL), watch()
    site.until(lambda: watcher.last.get(FAN) == "off")
    site.emulation.stop_host()
    site.until(lambda: watcher.last[f"{SITE}/status"] == "offline")
    site.emulation.start_host()
    site.until(lambda: watcher.last[f"{SITE}/status"] == "online")
    watcher.publish(SET_FAN, "ON")
    site.until(lambda: watcher.last[FAN] == "on")


def test_an_emulation_stays_off_the_real_topics_and_the_real_broker(write_site, broker, watch, torpor):
    folder = write_site(f'{HALL}[mqtt]\nurl = "{broker.url}"')
    watcher = watch()
    assert torpor("run", folder, "--emulate", "--for", "1m").status == 0
    watcher.catch_up()
    assert set(watcher.last) == {"mark"}
    assert torpor("run", folder, "--emulate", "--for", "1m", "--mqtt", broker.url).status == 0
    watcher.catch_up()
    assert watcher.configs()
    assert all("emulated" in topic for topic in watcher.last.keys() - {"mark"})


def test_hostile_names_stay_text_and_apart(show, watch):
    names = ["a/#", "a/+", "a_", "a", "A", "a-", "会议室", "办公室", "Büro 2", "{{ 1 }}", "<script>", slug("a/#")]
    nodes = "".join(
        f'[nodes."{name}"]\nlink = "serial"\ndevices."lüfter" = {{ driver = "relay", pin = 4 }}\n' for name in names
    )
    site, watcher = show(f'[site]\nname = "$SYS/#"\n{nodes}'), watch()

    def switches():
        return {topic: config for topic, config in watcher.configs().items() if "/switch/" in topic}

    site.until(lambda: len(switches()) == len(names))
    assert all(re.fullmatch(r"homeassistant/\w+/[\w-]+/config", each, re.ASCII) for each in watcher.configs())
    target = entity(watcher, "a/#", "Lüfter")
    watcher.publish(target["command_topic"], "on")
    site.until(lambda: watcher.last.get(target["state_topic"]) == "on")
    assert [watcher.last.get(config["state_topic"]) for config in switches().values()].count("on") == 1


class Echo(Feature):
    def __init__(self, controller):
        super().__init__()
        self._controller = controller

    def topics(self):
        return ["meter/+"]

    def on_topic(self, now, topic, payload):
        self._controller.publish(f"echo/{topic}", payload)


def test_features_hear_their_topics_and_publish(show, watch):
    site, watcher = show(HALL), watch()
    site.emulation.on_start.append(lambda controller: controller.observe(Echo(controller)))
    site.emulation.stop_host()
    site.emulation.start_host()
    site.until(lambda: FAN in watcher.last)
    watcher.publish("meter/main", "230")
    site.until(lambda: watcher.last.get(f"{SITE}/echo/meter/main") == "230")
    assert f"{SITE}/echo/meter/main" not in watch().last


def test_the_entity_of_a_failed_sensor_is_unavailable_and_holds_no_value(show, watch):
    site, watcher = show(HALL + 'devices.air = { driver = "sht4x", sample_period = "5s" }'), watch()
    topic = f"{SITE}/nodes/hall/readings/temperature"
    site.until(lambda: watcher.last.get(topic))
    config = entity(watcher, "hall", "Air temperature")
    for action, works in (("fail", False), ("mend", True)):
        site.emulation.inject(Event(0, action, "hall", "air"))
        site.until(lambda works=works: available(watcher, config) == bool(watcher.last.get(topic)) == works, 2)
        assert available(watcher, entity(watcher, "hall", "Fan"))


def test_an_install_that_cannot_be_built_is_a_problem_and_ends(show, watch):
    site, watcher = show(HALL), watch()
    update = site.until(lambda: f"{SITE}/nodes/hall/firmware" in watcher.last and entity(watcher, "hall", "Firmware"))
    watcher.publish(update["command_topic"], "please")
    assert site.until(lambda: watcher.json_on(RESULTS))[0]["status"] == "refused"
    site.file.write_text(HALL + "[nodes")
    watcher.publish(update["command_topic"], update["payload_install"])

    def problems():
        return [each["what"] for each in json.loads(watcher.last[f"{SITE}/state"])["problems"]]

    site.until(lambda: any(re.match(r"firmware updates: .*site\.toml", what) for what in problems()))
    site.until(lambda: [each["in_progress"] for each in watcher.json_on(update["state_topic"])] == [False, True, False])


def test_a_new_network_raises_no_alarm_while_it_forms_but_a_dead_node_does(show, watch):
    window = 'devices.sash = { driver = "input", pin = 4 }\n'
    room = '{ driver = "thermostat", sensors = ["air"], heater = "fan", windows = ["attic.sash"] }'
    site = show(f'{HALL}devices.air = {{ driver = "sht4x" }}\ndevices.room = {room}\n{ATTIC}{window}')
    watcher = watch()
    site.until(lambda: f"{SITE}/state" in watcher.last, step_s=0.001)
    site.until(lambda: site.emulation.now > 1200_000, step_s=5)
    states = watcher.json_on(f"{SITE}/state")
    assert any(each["problems"] for each in states) and not any(each["problem"] for each in states)
    site.emulation.world.unit("attic").power_off()
    site.until(lambda: watcher.json_on(f"{SITE}/state")[-1]["problem"], step_s=300)
