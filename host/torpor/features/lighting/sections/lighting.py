"""The [lighting] table: the lamps that the controller runs, and the light that it keeps at each sensor."""

import re
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from torpor.errors import InputError
from torpor.features.lighting.sections._members import MAX_LUX, Columns, Member, Members, lamps_of, sensors_of
from torpor.features.lighting.sections._scene import FILE, Scene, parse_scene
from torpor.site.data import read_data
from torpor.site.model import Site
from torpor.site.schema import Key, Place, as_table, duration, list_of, number, read_keys, text, unchecked

MAX_MEMBERS = 500
_DAY_MINUTES = 24 * 60


@dataclass(frozen=True)
class Lighting:
    lamps: Members
    sensors: Members
    ranges: dict[Member, tuple[float, float]]
    zone_threshold: float
    switch_cost: float
    hold: float
    settle: float
    fade: float
    hours: tuple[int, int]  # the minute of the day at which it starts, and how many it lasts
    matrix: Columns
    scene: Scene

    def is_active(self, local: datetime) -> bool:
        start, minutes = self.hours
        return (60 * local.hour + local.minute - start) % _DAY_MINUTES < minutes


def _hours(value: Any) -> tuple[int, int]:
    clock = r"\s*(\d\d?)(?:[:.]([0-5]\d))?\s*"
    if found := re.fullmatch(f"{clock}(?:-|–|to){clock}", text()(value)):
        start, end = (60 * int(found[group]) + int(found[group + 1] or 0) for group in (1, 3))
        if max(start, end) <= _DAY_MINUTES:
            return start, (end - start) % _DAY_MINUTES or _DAY_MINUTES
    raise ValueError(f'must be a span of the day such as "07:30-19:00", not {value!r}')


_LUX = number(0, MAX_LUX)
_KEYS = {
    "lamps": Key(list_of(text(), 1, MAX_MEMBERS)),
    "sensors": Key(list_of(text(), 1, MAX_MEMBERS), None),
    "min": Key(_LUX, 320.0),
    "max": Key(_LUX, 500.0),
    "ranges": Key(unchecked, {}),
    "zone_threshold": Key(_LUX, 30.0),
    "switch_cost": Key(_LUX, 10.0),
    "hold": Key(duration(10), 120.0),
    "settle": Key(duration(1, 600), 15.0),
    "fade": Key(duration(0, 600), 3.0),
    "hours": Key(_hours, (0, _DAY_MINUTES)),
    "matrix": FILE,
    "emulation": Key(unchecked, {}),
}


def parse(raw: Any, place: Place, site: Site) -> Lighting:
    values = read_keys(raw, _KEYS, place)
    lamps = lamps_of(site).chosen(values["lamps"], place / "lamps")
    for lamp in lamps.all:
        for other in site.nodes[lamp.node].devices.values():
            if lamp.device in other.kind.drives(other):
                raise InputError(place / "lamps", f"{lamp.name!r} is driven by the {other.driver} {other.name!r}")
        if any(companion.drives == lamp.device for companion in site.companions.get(lamp.node, {}).values()):
            raise InputError(place / "lamps", f"{lamp.name!r} is a plant, which follows its zones")
        site.planned_outputs.add((lamp.node, lamp.device))
    sensors = sensors_of(site)
    if values["sensors"]:
        sensors = sensors.chosen(values["sensors"], place / "sensors")
    if not 1 <= len(sensors.all) <= MAX_MEMBERS:
        raise InputError(place / "sensors", f"needs 1 to {MAX_MEMBERS} devices that report lux, such as a bh1750")
    ranges = dict.fromkeys(sensors.all, _range([values["min"], values["max"]], place / "min"))
    for name, pair in as_table(values["ranges"], place / "ranges").items():
        ranges[sensors.find(name, place / "ranges")] = _range(pair, place / "ranges" / name)
    matrix = values["matrix"] and read_data(site, values["matrix"], lambda path: lamps.read_columns(path, sensors)[0])
    scene = parse_scene(values["emulation"], place / "emulation", site, lamps, sensors, values["matrix"])
    tuning = {name: values[name] for name in ("zone_threshold", "switch_cost", "hold", "settle", "fade", "hours")}
    return Lighting(lamps, sensors, ranges, matrix=matrix or {}, scene=scene, **tuning)


def _range(pair: Any, place: Place) -> tuple[float, float]:
    try:
        low, high = list_of(_LUX, 2, 2)(pair)
    except ValueError as error:
        raise InputError(place, f"{error}; a range is [min, max]") from None
    if low > high:
        raise InputError(place, f"{low:g} lx lies above the max of {high:g} lx")
    return low, high
