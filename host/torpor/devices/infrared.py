"""An air conditioner behind an infrared LED. Its node gets only two codes: off, and the state that on stands for."""

from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar

from torpor.devices.relay import Relay
from torpor.errors import InputError, suggest
from torpor.files.remote import MODES, Code, Pulses, Remote, State, read_remote, remote_of_model
from torpor.site.model import AddressOf, Control, Device, Hardware, NodeConfig, Site
from torpor.site.schema import Key, Place, choice, duration, text
from torpor.site.temperature import degrees
from torpor_node.drivers.infrared import FIRST_SYMBOL

_BEYOND_THE_BAND = 3.0  # enough to keep it running, yet bearable if an OFF is missed
_NEAR = 0.5  # °C, within which a code stands for a temperature
_USUAL_TARGET = 24.0
_SYMBOLS = 0x7F - FIRST_SYMBOL
_MOST_CHARACTERS = 3000  # of both codes, which leaves room in a node's settings for the rest


def _word(value: Any) -> str:
    return str(text(40)(str(value))).strip().lower()


def remote_of(site: Site, device: Device) -> Remote:
    if device["codes"]:
        return read_remote(site.folder / device["codes"])
    try:
        return remote_of_model(device["model"])
    except ValueError as error:
        raise InputError(device.place / "model", str(error)) from None


def pack(pulses: Pulses) -> list[Any]:
    """A table of lengths, and a character for each pulse. Lengths share an entry only if there are too many."""
    spread = 1.0
    while True:
        table: list[int] = []
        for pulse in sorted(set(pulses)):
            if not table or pulse > table[-1] * spread:
                table.append(pulse)
        if len(table) <= _SYMBOLS:
            return [table, "".join(chr(FIRST_SYMBOL + bisect_right(table, pulse) - 1) for pulse in pulses)]
        spread += 0.005


def _thermostat(node: NodeConfig, device: Device) -> Device | None:
    return next((other for other in node.devices.values() if device.name in other.kind.drives(other)), None)


class _Codes:
    def __init__(self, site: Site, device: Device) -> None:
        self._remote = remote_of(site, device)
        self._device = device

    def _refuse(self, key: str, what: str, hint: str = "") -> InputError:
        return InputError(self._device.place / key, f"{self._remote.name} has no code for {what}{hint and '; '}{hint}")

    def _chosen(self, part: str, mode: str) -> str | None:
        given, choices = self._device[part], self._remote.choices(part, mode)
        if given and given not in choices:
            raise self._refuse(part, f"{mode} with {part} {given!r}", suggest(given, choices) if choices else "")
        return given or next((each for each in ("auto", "off", *choices) if each in choices), None)

    def _state(self, mode: str, target: float, exactly: bool) -> State:
        remote = self._remote
        if mode not in (modes := remote.choices("mode")):
            raise self._refuse("codes" if self._device["codes"] else "model", mode, f"it has {', '.join(modes)}")
        wanted = (mode, self._chosen("fan", mode), self._chosen("swing", mode))
        states = [state for state in remote.states if state[:3] == wanted]

        def miss(state: State) -> float:
            return 0.0 if state.degrees is None else abs(state.degrees - target)

        nearest = min(states, key=miss, default=None)
        if nearest is None or (exactly and miss(nearest) > _NEAR):
            raise self._refuse("target", _name(State(*wanted, target)))
        return nearest

    def own_state(self) -> State:
        """For a unit on its own thermostat."""
        device = self._device
        usual_mode = min(self._remote.choices("mode"), key=MODES.index, default="cool")
        mode = device["mode"] if device["mode"] in MODES else usual_mode
        given = device["target"] is not None
        return self._state(mode, device["target"] if given else _USUAL_TARGET, exactly=given)

    def driven_state(self, mode: str, target: float) -> State:
        return self._state(mode, target + _BEYOND_THE_BAND * (1 if mode == "heat" else -1), exactly=False)

    def packed(self, state: State) -> dict[str, Any]:
        remote = self._remote
        wake = self._packed(remote.wake, "on") if remote.wake else []
        codes = {"on": wake + self._packed(remote.states[state], _name(state)), "off": self._packed(remote.off, "off")}
        if (size := len(str(codes))) > _MOST_CHARACTERS:
            cause = f"the codes of {remote.name} take {size} B, and a node holds {_MOST_CHARACTERS} B of them"
            raise InputError(self._device.place, cause)
        return codes

    def _packed(self, code: Code, name: str) -> list[list[Any]]:
        try:
            return [pack(pulses) for pulses in code()]
        except (ValueError, RecursionError) as error:
            raise InputError(self._device.place, f"{self._remote.name}: the code for {name} is bad: {error}") from None


def _name(state: State) -> str:
    parts = [f"{part} {value}" for part, value in (("fan", state.fan), ("swing", state.swing)) if value]
    return ", ".join([state.mode + (f" at {state.degrees:.3g} °C" if state.degrees is not None else ""), *parts])


class Infrared(Relay):
    hardware = Hardware("infrared LED with a transistor to drive it")
    keys: ClassVar[Mapping[str, Key]] = {key: value for key, value in Relay.keys.items() if key != "active_low"} | {
        "codes": Key(text(), None),
        "model": Key(text(), None),
        "mode": Key(choice("off", *MODES), None, live=True),
        "target": Key(degrees, None, live=True),
        "fan": Key(_word, None, live=True),
        "swing": Key(_word, None, live=True),
        "resend": Key(duration(0, 86400), 1800.0, live=True),
    }
    needs_mains = False
    wakes_an_hour = 18.0  # assumed: two runs, each with its start, its stop and the timer's samples

    def complete(self, values: dict[str, Any], place: Place) -> dict[str, Any]:
        if bool(values["codes"]) == bool(values["model"]):
            raise InputError(place, 'needs either codes = "FILE.json" or model = "MAKE/MODEL"')
        if 0 < values["resend"] < 60:
            raise InputError(place / "resend", "must be at least 1 min, or 0 for never")
        return values

    def check(self, site: Site, node: NodeConfig, device: Device) -> None:
        super().check(site, node, device)
        thermostat, codes = _thermostat(node, device), _Codes(site, device)
        if thermostat is None:
            codes.packed(codes.own_state())
            return
        for key in ("mode", "target"):
            if device[key] is not None:
                raise InputError(device.place / key, f"follows its thermostat; set {thermostat.name}.{key} instead")
        for mode, target in thermostat.kind.asks_of(thermostat, device.name).items():
            codes.packed(codes.driven_state(mode, target))

    def spec(self, site: Site, node: NodeConfig, device: Device, address_of: AddressOf) -> dict[str, Any]:
        return {"pin": device["pin"]}

    def settings(self, site: Site, node: NodeConfig, device: Device) -> dict[str, Any]:
        settings = super().settings(site, node, device) | {"resend_ms": round(1000 * device["resend"])}
        codes = _Codes(site, device)
        if thermostat := _thermostat(node, device):
            mode, target = next(iter(thermostat.kind.asks_of(thermostat, device.name).items()))
            room = {"room": [thermostat.name, 1 if mode == "heat" else -1]}
            return settings | room | codes.packed(codes.driven_state(mode, target))
        wish = {} if device["mode"] is None else {"wish": 100 * (device["mode"] != "off")}
        return settings | wish | codes.packed(codes.own_state())

    def in_force(self, device: Device, wall_ms: int, zone: object) -> Mapping[str, object]:
        return {"target": _USUAL_TARGET} if device["mode"] and device["target"] is None else {}

    def controls(self, site: Site, device: Device) -> list[Control]:
        controls = super().controls(site, device)
        if device["mode"] is None:
            return controls
        remote = remote_of(site, device)
        temperatures = remote.choices("degrees") or [_USUAL_TARGET]
        limits = (round(min(temperatures)), round(max(temperatures)), 1)
        modes, fans = ("off", *remote.choices("mode")), tuple(remote.choices("fan"))
        climate = Control("climate", options=modes, limits=limits, unit="°C", fans=fans)
        return [climate, *(replace(control, name=control.name or "power") for control in controls)]


KIND = Infrared()
