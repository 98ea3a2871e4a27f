"""The band that is in force: the site file's, moved by a preset or the schedule, unless a user holds another.

The nodes know nothing of presets. They get bands, and what follows a hold once it ends.
"""

import json
from datetime import datetime, timedelta, tzinfo
from typing import Any, NamedTuple

from torpor.features.climate.devices._schedule import local_second
from torpor.site.model import Device
from torpor_node.apps.schedule import WEEK_S, in_force, rule_at, seconds_to_edge, setback_at
from torpor_node.apps.timer import COOL, HEAT, OFF, Rule

MODES = {"off": (), "cool": (COOL,), "heat": (HEAT,), "heat_cool": (HEAT, COOL)}
PRESETS = ("home", "away", "sleep", "holiday")
USUAL_WIDTH = 2.0
_SWING = 0.4  # of the range of heat_cool, the most that each unit works through

Targets = dict[str, float]  # `target`, or else `target_low` and `target_high`
Bands = dict[int, tuple[float, float]]  # by the mode of each unit


class Hold(NamedTuple):
    """Targets that a user has set for the time being. It is kept as JSON in the device's notes."""

    targets: Targets
    preset: str  # with which it ends
    until: int | None  # in seconds since 1970


def hold_of(device: Device) -> Hold | None:
    hold = Hold(*json.loads(note)) if (note := device.notes.get("hold")) else None
    fits = hold and hold.preset == device["preset"] and ("target" in hold.targets) != (on_mode(device) == "heat_cool")
    return hold if fits else None


def on_mode(device: Device) -> str:
    """Its mode, or while it is off the one that "on" brings back."""
    known: list[str] = [device["mode"], device.notes.get("last_mode", ""), *device["modes"]]
    return next(mode for mode in known if mode in device["modes"])


def bands_of(device: Device, targets: Targets) -> Bands:
    modes = MODES[on_mode(device)]
    if len(modes) == 1:
        half = (device["max"] - device["min"]) / 2
        return {modes[0]: (targets["target"] - half, targets["target"] + half)}
    low, high = targets["target_low"], targets["target_high"]
    swing = min(USUAL_WIDTH, _SWING * (high - low))
    return {HEAT: (low, low + swing), COOL: (high - swing, high)}


def _preset_bands(device: Device) -> Bands:
    bands, preset = bands_of(device, device.values), device["preset"]
    if preset == "holiday":
        frost, limit = device["frost"], device["overheat"]
        guards = {HEAT: (frost, frost + USUAL_WIDTH), COOL: (limit - USUAL_WIDTH, limit)}
        return {mode: guards[mode] for mode in ((HEAT, *bands) if "heat_cool" in device["modes"] else bands)}
    degrees = 0 if preset == "home" else device[f"{preset}_setback"]
    return {mode: (low + mode * degrees, high + mode * degrees) for mode, (low, high) in bands.items()}


def _encoded(bands: Bands, setbacks: tuple[Any, ...], off: bool) -> dict[str, Any]:
    """With two bands the mode is HEAT, which is all that the first release's firmware then does."""
    ends = {mode: [round(end, 3) for end in band] for mode, band in bands.items()}
    mode = HEAT if HEAT in bands else COOL
    both = {"cool_band": ends[COOL]} if len(bands) == 2 and not off else {}
    return {"mode": OFF if off else mode, "band": ends[mode], "setbacks": setbacks} | both


def rule_settings(device: Device, as_if_on: bool = False) -> dict[str, Any]:
    """What the firmware's `in_force` and `rule_at` read, with a hold's end in seconds since 1970."""
    off = device["mode"] == "off" and not as_if_on
    bands = _preset_bands(device)
    settings = _encoded(bands, device["schedule"].setbacks if device["preset"] == "home" else (), off)
    if hold := hold_of(device):
        then = {"then": settings | {"at": hold.until}} if hold.until else {}
        settings = _encoded(bands_of(device, hold.targets), (), off) | then
    return settings | {"allowance": round(device["eta"] / (1 - device["eta"]), 4)}


def second_in_week(wall_ms: int, zone: tzinfo) -> int:
    return local_second(datetime.fromtimestamp(wall_ms / 1000, zone))


def targets_in_force(device: Device, wall_ms: int, zone: tzinfo) -> Targets:
    """Also while it is off, by its mode or by its schedule."""
    settings = in_force(rule_settings(device, as_if_on=True), wall_ms // 1000)
    second = second_in_week(wall_ms, zone)
    at = None if setback_at(settings, second) is None else second
    rules: list[Rule] = [rule_at(settings, at, mode) for mode in MODES[on_mode(device)]]
    low, high = rules[0].low, rules[-1].high
    ends = {"target_low": round(low, 2), "target_high": round(high, 2)} if len(rules) == 2 else {}
    return {"target": round((low + high) / 2, 2)} | ends


def next_change(device: Device, wall_ms: int, zone: tzinfo) -> int | None:
    """When the schedule next gives another setback, in seconds since 1970."""
    settings = {"setbacks": device["schedule"].setbacks}
    start = second = second_in_week(wall_ms, zone)
    while second < start + WEEK_S:
        second += seconds_to_edge(settings, second)
        if setback_at(settings, second) != setback_at(settings, start):
            minute = datetime.fromtimestamp(wall_ms // 60_000 * 60, zone)
            return round((minute + timedelta(seconds=second - start)).timestamp())
    return None
