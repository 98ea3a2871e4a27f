"""A thermostat: sensors anywhere, and a cooler, a heater or both."""

from binascii import crc32
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar
from zoneinfo import ZoneInfo

from torpor.devices import TEMPERATURE, SensorKind
from torpor.devices._loads import WEEK
from torpor.devices.relay import LIMITS
from torpor.durations import format_duration
from torpor.errors import InputError
from torpor.features.climate.devices import _orders, _zones
from torpor.features.climate.devices._schedule import Schedule, parse_schedule
from torpor.features.climate.devices._setpoints import MODES, PRESETS, USUAL_WIDTH, rule_settings, targets_in_force
from torpor.site.model import AddressOf, Companion, Control, Device, Field, Flexibility, Kind, NodeConfig, Order, Site
from torpor.site.references import reference, topic_of
from torpor.site.schema import Key, Place, boolean, choice, duration, list_of, number, text
from torpor.site.temperature import degrees
from torpor_node.apps.thermostat import ACTIONS
from torpor_wire.frames import HOST

SWITCHES = {"cool": "cooler", "heat": "heater"}
_LEAST_WIDTH = 0.1
_USUAL_RANGE = (20.0, 25.0)  # of heat_cool
_LEAST_USUAL_RANGE = 3.0
_ONE_THERMOSTAT = "give one thermostat all the sensors"
_USUAL_TARGETS = {"cool": 24.0, "heat": 21.0}


@dataclass(frozen=True)
class Sensor:
    """A device on a node, or else a topic."""

    reference: str
    tag: int  # names it in messages to its thermostat
    node: NodeConfig | None = None
    device: Device | None = None


def _target(value: Any) -> float | None:
    return None if str(value).strip().lower() == "none" else degrees(value)


def thermostats_of(nodes: Iterable[NodeConfig]) -> Iterator[tuple[NodeConfig, Device]]:
    return ((node, device) for node in nodes for device in node.devices.values() if device.kind is KIND)


def switches_of(device: Device) -> dict[str, str]:
    """By mode."""
    return {mode: device[key] for mode, key in SWITCHES.items() if device[key]}


def is_hosted(device: Device) -> bool:
    """Whether it runs on the host, because it switches by MQTT."""
    return any(map(topic_of, switches_of(device).values()))


def relays_of(device: Device) -> dict[str, str]:
    """By mode, the names of its relays on their node."""
    return {mode: given.rpartition(".")[2] for mode, given in switches_of(device).items() if not topic_of(given)}


def sensors_of(site: Site, node: NodeConfig, device: Device) -> list[Sensor]:
    sensors = []
    for index, given in enumerate(device["sensors"]):
        tag = (crc32(device.name.encode()) + index) & 0xFFFF
        found = () if topic_of(given) else _find(site, node, given, device.place / "sensors")
        sensors.append(Sensor(given, tag, *found))
    return sensors


def outdoor_of(site: Site, node: NodeConfig, device: Device) -> tuple[NodeConfig, Device] | None:
    return _find(site, node, device["outdoor"], device.place / "outdoor") if device["outdoor"] else None


def _find(site: Site, node: NodeConfig, given: str, place: Place) -> tuple[NodeConfig, Device]:
    """`node` may have settings from commands, which the site's copy of it lacks."""
    home, device = site.device(given, place, node)
    return (node, node.devices[device.name]) if home.name == node.name else (home, device)


def sample_period(node: NodeConfig, sensor: Device) -> float:
    return sensor.kind.period(node, sensor) if isinstance(sensor.kind, SensorKind) else node.sample_period


def _range_of(values: dict[str, Any], band: dict[str, float], place: Place) -> dict[str, float]:
    """The ends for heat_cool. They follow the band, unless they are given."""
    half = max(band["max"] - band["min"], _LEAST_USUAL_RANGE) / 2
    usual = (band["target"] - half, band["target"] + half)
    if all(values[key] is None for key in ("min", "max", "target")):
        usual = _USUAL_RANGE
    low, high = values["target_low"], values["target_high"]
    if low is None:
        low = usual[0] if high is None else min(usual[0], high - _LEAST_USUAL_RANGE)
    if high is None:
        high = max(usual[1], low + _LEAST_USUAL_RANGE)
    if round(high - low, 6) < _orders.LEAST_RANGE:
        raise InputError(place / "target_low", _orders.TOO_NARROW)
    return {"target_low": low, "target_high": high}


class Thermostat(Kind):
    keys: ClassVar[Mapping[str, Key]] = {
        "sensors": Key(list_of(reference, 1, 8)),
        "cooler": Key(reference, None),
        "heater": Key(reference, None),
        "mode": Key(choice(*MODES), None, live=True),
        "target": Key(_target, None, live=True),
        "min": Key(degrees, None, live=True),
        "max": Key(degrees, None, live=True),
        "target_low": Key(_target, None, live=True),
        "target_high": Key(_target, None, live=True),
        "changeover": Key(duration(), 900.0, live=True),
        "preset": Key(choice(*PRESETS), "home", live=True),
        "away_setback": Key(number(0, 12), 4.0, live=True),
        "sleep_setback": Key(number(-12, 12), 2.0, live=True),
        "frost": Key(degrees, 7.0, live=True),
        "overheat": Key(degrees, 35.0, live=True),
        "rule": Key(choice("paper", "learning"), "paper", live=True),
        "early_start": Key(boolean, None, live=True),
        "outdoor": Key(text(), None),
        "eta": Key(number(0, 0.999), 0.7, live=True),
        "schedule": Key(parse_schedule, Schedule(), live=True),
        "min_on": Key(duration(), 300.0, live=True),
        "min_off": Key(duration(), 300.0, live=True),
        "max_run": Key(duration(0, WEEK), 4 * 3600.0, live=True),
        "stale": Key(duration(10), 600.0, live=True),
        "keep_alive": Key(duration(60), 3600.0, live=True),
        "kw": Key(number(0, 1000), 1.0),
        **_zones.KEYS,
    }
    order = 1
    regulates = True

    def module(self, device: Device) -> str:
        return "torpor_node.apps.thermostat"

    def module_on(self, node: NodeConfig, device: Device) -> str:
        return self.module(device) if node.mains or is_hosted(device) else "torpor_node.apps.sleeping_thermostat"

    def fields(self, device: Device) -> dict[str, Field]:
        return {"temperature": replace(TEMPERATURE, measured=False), "action": Field(measured=False, labels=ACTIONS)}

    def complete(self, values: dict[str, Any], place: Place) -> dict[str, Any]:
        """`min` and `max` give the band. A `target` moves it, so that it lies in the middle."""
        able = [mode for mode, key in SWITCHES.items() if values[key]]
        if not able:
            raise InputError(place, "a thermostat needs a cooler or a heater")
        if len(able) == 2 and values["cooler"] != values["heater"]:
            able.append("heat_cool")
        mode = values["mode"] or able[0]
        if mode not in ("off", *able):
            lack = SWITCHES.get(mode, "cooler and heater that are switched apart")
            raise InputError(place / "mode", f"is {mode}, but this thermostat has no {lack}")
        if values["overheat"] - values["frost"] <= 2 * USUAL_WIDTH:
            raise InputError(place / "frost", f"must lie below overheat, by more than {2 * USUAL_WIDTH:g}")
        low, high, target = values["min"], values["max"], values["target"]
        width = USUAL_WIDTH if low is None or high is None else round(high - low, 6)
        if width < _LEAST_WIDTH:
            raise InputError(place / "min", f"{low:g} must lie below max, {high:g}, by {_LEAST_WIDTH} or more")
        if target is None:
            ends = [end + side * width / 2 for end, side in ((low, 1), (high, -1)) if end is not None]
            target = ends[0] if ends else _USUAL_TARGETS[able[0]]
        band = {"target": target, "min": target - width / 2, "max": target + width / 2}
        band |= _range_of(values, band, place)
        return values | {"mode": mode, "modes": tuple(able)} | {key: round(value, 3) for key, value in band.items()}

    def goes_by(self, site: Site, node: NodeConfig, device: Device) -> list[tuple[NodeConfig, Device]]:
        return [(each.node, each.device) for each in sensors_of(site, node, device) if each.node and each.device]

    def drives(self, device: Device) -> list[str]:
        return list(relays_of(device).values())

    def asks_of(self, device: Device, output: str) -> dict[str, float]:
        is_range = device["mode"] == "heat_cool"
        ends = {"cool": "target_high" if is_range else "min", "heat": "target_low" if is_range else "max"}
        modes = [mode for mode, name in relays_of(device).items() if name == output]
        return {mode: device[ends[mode]] for mode in sorted(modes, key=lambda mode: mode != device["mode"])}

    def flexibility(self, site: Site, node: NodeConfig, device: Device) -> Flexibility:
        """A timer that is not beside the switch gets a price too late to follow a signal."""
        homes = [sensor.node for sensor in sensors_of(site, node, device)]
        prompt = is_hosted(device) or all(home is node for home in homes)
        return Flexibility(device["kw"], prompt, "action", frozenset((home or node).name for home in homes))

    def check(self, site: Site, node: NodeConfig, device: Device) -> None:
        if 0 < device["max_run"] < device["min_on"]:
            raise InputError(device.place / "max_run", "is shorter than min_on")
        if len(set(device["sensors"])) < len(device["sensors"]):
            raise InputError(device.place / "sensors", "names a sensor twice")
        for mode in switches_of(device):
            (_check_topic if is_hosted(device) else _check_relay)(site, node, device, SWITCHES[mode])
        for sensor in sensors_of(site, node, device):
            if sensor.node and sensor.device:
                _check_sensor(device, sensor.node, sensor.device)
                check_pace(device, sensor.node, sensor.device)
        if (outdoor := outdoor_of(site, node, device)) and not outdoor[0].quantity_of(outdoor[1].name, "temperature"):
            raise InputError(device.place / "outdoor", f"{device['outdoor']!r} reports no temperature")
        if device["early_start"] and not node.quantity_of(device.name, "action"):
            raise InputError(device.place / "report", "must include action, from which early_start learns the room")
        for key in ("windows", "plant"):
            if device[key] and is_hosted(device):
                raise InputError(
                    device.place / key, "needs a thermostat that runs on a node, not one that switches by MQTT"
                )
        _zones.check(site, node, device)

    def spec(self, site: Site, node: NodeConfig, device: Device, address_of: AddressOf) -> dict[str, Any]:
        own, partners = [], []
        for sensor in sensors_of(site, node, device):
            if sensor.node and sensor.device and sensor.node.name == node.name:
                own.append(sensor.device.name)
            else:
                partners.append([address_of(sensor.node) if sensor.node else HOST, sensor.tag, sensor.reference[-40:]])
        relays = {key: relays_of(device).get(mode) for mode, key in SWITCHES.items()}
        return {"sensors": own, "partners": partners} | relays | _zones.window_spec(site, node, device, address_of)

    def settings(self, site: Site, node: NodeConfig, device: Device) -> dict[str, Any]:
        frost = {"frost": device["frost"]} if device["windows"] else {}
        learns = {"learns": 1} if device["rule"] == "learning" else {}
        return (
            rule_settings(device)
            | frost
            | learns
            | {
                "limits_ms": [round(1000 * device[key]) for key in LIMITS],
                "stale_ms": round(1000 * device["stale"]),
                "keep_alive_ms": round(1000 * device["keep_alive"]),
                "changeover_ms": round(1000 * device["changeover"]),
                "order": int(device.notes.get("order", 0)),
            }
        )

    def interpret(self, device: Device, changes: dict[str, str], order: Order, place: Place) -> dict[str, str]:
        return _orders.interpret(device, changes, order, place)

    def in_force(self, device: Device, wall_ms: int, zone: ZoneInfo) -> Mapping[str, object]:
        return targets_in_force(device, wall_ms, zone)

    def action(self, device: Device, words: str) -> dict[str, Any]:
        raise ValueError(f"a thermostat takes no actions; set {device.name}.mode or {device.name}.target")

    def controls(self, site: Site, device: Device) -> list[Control]:
        targets = [5, 35, device["target"], device["frost"], device["overheat"]]
        limits = (min(targets), max(targets), 0.5)
        return [
            Control("climate", options=("off", *device["modes"]), limits=limits, unit="°C", presets=PRESETS),
            Control("button", "automatic", key="target", options=("auto",)),
        ]

    def companions(self, site: Site, node: NodeConfig, device: Device) -> list[Companion]:
        if is_hosted(device):
            return []
        distant = [each for each in sensors_of(site, node, device) if each.node and each.node.name != node.name]
        return [_partner(node, device, sensor) for sensor in distant] + _zones.companions(site, node, device)


def partner_name(node: NodeConfig, device: Device, sensor: Sensor) -> str:
    assert sensor.device
    return f"{sensor.device.name} for {node.name}.{device.name}"


def _partner(node: NodeConfig, device: Device, sensor: Sensor) -> Companion:
    assert sensor.node and sensor.device
    spec = {"sensor": sensor.device.name, "tag": sensor.tag}
    return Companion(
        sensor.node.name,
        partner_name(node, device, sensor),
        "torpor_node.apps.partner",
        lambda address_of: spec | {"to": address_of(node)},
        calls=node.name,
        purpose=f"the thermostat {node.name}.{device.name}",
        wakes_an_hour=12.0,  # assumed: two runs, and a look at the clock every eight minutes
    )


def _check_topic(site: Site, node: NodeConfig, device: Device, key: str) -> None:
    place, topic = device.place / key, topic_of(device[key])
    if not topic:
        raise InputError(place, "cooler and heater must both be relays, or both be topics")
    for home, other in thermostats_of(site.nodes.values()):
        if topic in map(topic_of, other["sensors"]):
            raise InputError(place, f"{topic!r} is a sensor's topic too")
        if (home.name, other.name) != (node.name, device.name) and topic in map(topic_of, switches_of(other).values()):
            raise InputError(place, f"{home.name}.{other.name} drives {topic!r} too; {_ONE_THERMOSTAT}")


def _check_relay(site: Site, node: NodeConfig, device: Device, key: str) -> None:
    place = device.place / key
    home, relay = _find(site, node, device[key], place)
    if not relay.kind.switches:
        raise InputError(place, f"{device[key]!r} is a {relay.driver}, not a relay")
    if home is not node:
        raise InputError(place, f"a thermostat belongs on its relay's node; move it to {home.name!r}")
    for _, other in thermostats_of([node]):
        if other.name != device.name and relay.name in relays_of(other).values():
            raise InputError(place, f"{other.name!r} drives {relay.name!r} too; {_ONE_THERMOSTAT}")
    for one, another in (relay, device), (device, relay):
        if 0 < one["max_run"] < another["min_on"]:
            cause = f"is shorter than the min_on of {another.name!r}, {format_duration(another['min_on'])}"
            raise InputError(one.place / "max_run", cause)


def _check_sensor(device: Device, home: NodeConfig, sensor: Device) -> None:
    place, name = device.place / "sensors", f"{home.name}.{sensor.name}"
    if not sensor.kind.measures(sensor, "temperature"):
        raise InputError(place, f"{name!r} measures no temperature")
    if is_hosted(device) and not home.quantity_of(sensor.name, "temperature"):
        raise InputError(place, f"{name!r} must report its temperature, since the host runs this thermostat")


def check_pace(device: Device, home: NodeConfig, sensor: Device) -> None:
    """A sensor must not go stale between two of its words."""
    gap, what = sample_period(home, sensor), f"two samples of '{home.name}.{sensor.name}'"
    if is_hosted(device) and not home.mains and home.max_staleness > gap:
        gap, what = home.max_staleness, f"two reports of {home.name!r}"
    if device["stale"] < 2 * gap:
        raise InputError(device.place / "stale", f"must be at least {format_duration(2 * gap)}, {what}")


KIND = Thermostat()
