"""Fit a room to a temperature log, show starts against discomfort over eta, and recommend settings.

LOG is an ecobee export, a Home Assistant history, or a table with `time` and `temperature`.
Given a SITE instead, it fits the room of each thermostat to the last three weeks in the store.
A higher eta starts the unit less often and lets the room stray for longer.
"""

import argparse
import json
import os
from collections.abc import Iterator
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from torpor.cli.arguments import number
from torpor.cli.plan.common import plot_path, present
from torpor.cli.sites import add_site_and_choice
from torpor.errors import InputError
from torpor.files.temperatures import celsius, unit_in
from torpor.text import table_lines

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from torpor.files.climate_log import ClimateLog
    from torpor.plan.tune import Tuning, Usage
    from torpor.site.model import Device

Advice = dict[str, object] | None

_ROOM_RANGE = (-20, 45)
_MOST_ROOMS = 64


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_site_and_choice(parser, "LOG|SITE", "a temperature log; or a folder with site.toml, or that file")
    add("--unit", type=str.upper, choices=["C", "F"], help="the log's unit, if it names none")
    add("--sensor", metavar="NAME", help="the column, entity, room or node with the room's temperature")
    add("--weather", type=Path, metavar="FILE", help="outdoor temperatures: EPW, or time,temperature")
    add("--mode", choices=["cool", "heat"], help="default: what the unit did most in the log")
    add("--min", type=_temperature, metavar="T", help="the comfort band, in °C or as 70F (default: the log's)")
    add("--max", type=_temperature, metavar="T", help="the top of that band")
    add("--eta", type=number(0, 1), action="append", metavar="E", help="an eta to try; may be repeated")
    add("--json", action="store_true", help="print one JSON object")
    add("--plot", type=plot_path, metavar="FILE", help="draw the fit and the trade-off as .png or .svg")


def _temperature(text: str) -> float:
    unit = unit_in(text[-1:])
    degrees = celsius(number()(text[:-1].rstrip("° ") if unit else text), unit or "C")
    if not _ROOM_RANGE[0] <= degrees <= _ROOM_RANGE[1]:
        hint = "" if unit else f" in °C; for Fahrenheit write {text}F"
        raise argparse.ArgumentTypeError(f"{text} is no room's temperature{hint}")
    return degrees


def run(args: argparse.Namespace) -> None:
    if os.path.isdir(args.site) or args.site.suffix.lower() == ".toml":
        _run_on_site(args)
        return
    from torpor.files.climate_log import read_climate_log

    if args.state or args.emulate or args.real:
        raise InputError(args.site, "is a log, and only a site has a store to choose")
    climate = read_climate_log(args.site, unit=args.unit, sensor=args.sensor)
    try:
        climate, tuning = _tuned(args, climate, None)
    except InputError as error:
        if error.place != "log":
            raise
        raise InputError(f"{args.site}, {climate.sensor}", error.cause) from None
    advice = _advice(tuning, with_band=True)
    present(args, _result(climate, tuning, advice), _lines(climate, tuning, advice), partial(_draw, tuning))


def _run_on_site(args: argparse.Namespace) -> None:
    from torpor.features.climate.cli._stored import StoredRooms

    stored = StoredRooms(args)
    if args.unit == "F":
        raise InputError("--unit", "a store is always in °C")
    if len(stored.rooms) > (1 if args.plot else _MOST_ROOMS):
        limit = "--plot draws one" if args.plot else f"at most {_MOST_ROOMS} are fitted at once"
        raise InputError(args.site, f"has {len(stored.rooms)} rooms, and {limit}; choose with --sensor")
    results: list[dict[str, object]] = []
    unfitted, lines, tunings = [], [], []
    for room in stored.rooms:
        results.append({"node": room.node, "device": room.device.name, "plan": stored.plans.get(room.name)})
        thermostat = room.device if room.device.kind.regulates else None
        try:
            climate, tuning = _tuned(args, stored.log_of(room), thermostat)
        except InputError as error:
            if error.place != "log":
                raise
            unfitted.append(f"{room.name}: its record {error.cause}")
            results[-1]["error"] = error.cause
            continue
        advice = _advice(tuning, with_band=not thermostat or args.min is not None or args.max is not None)
        tunings.append(tuning)
        results[-1] |= _result(climate, tuning, advice)
        lines += ["", *_lines(climate, tuning, advice, stored.plans.get(room.name))]
    if not tunings:
        raise InputError(args.site, unfitted[0])
    present(args, {"rooms": results}, unfitted + lines if unfitted else lines[1:], partial(_draw, tunings[0]))


def _tuned(args: argparse.Namespace, climate: "ClimateLog", thermostat: "Device | None") -> "tuple[ClimateLog, Tuning]":
    from torpor.features.climate.control.room_log import latest_mode
    from torpor.features.climate.devices._setpoints import MODES, bands_of, on_mode
    from torpor.files.weather import read_weather
    from torpor.plan.tune import ETAS, tune

    if args.weather:
        climate = climate.with_weather(read_weather(args.weather, climate.start.tzinfo))
    mode, low, high = args.mode, args.min, args.max
    if thermostat:
        own = on_mode(thermostat)
        mode = mode or (own if own != "heat_cool" else latest_mode(climate.log) or "heat")
        if low is None and high is None:
            low, high = bands_of(thermostat, thermostat.values).get(MODES[mode][0], (None, None))
    return climate, tune(climate.log, mode=mode, low=low, high=high, etas=args.eta or ETAS)


def _draw(tuning: "Tuning", figure: "Figure") -> None:
    from torpor.plots.tune import draw_tuning

    draw_tuning(figure, tuning)


def _advice(tuning: "Tuning", with_band: bool) -> Advice:
    """As keys of a thermostat."""
    if tuning.best_eta is None:
        return None
    band = {"min": round(tuning.band.low, 2), "max": round(tuning.band.high, 2)} if with_band else {}
    early_start = {} if tuning.power is None else {"early_start": True}
    return {"rule": "learning", "eta": tuning.best_eta, **band, **early_start}


def _result(climate: "ClimateLog", tuning: "Tuning", advice: Advice) -> dict[str, object]:
    def per_day(usage: "Usage") -> dict[str, object]:
        return {f"{name}_per_day": value for name, value in asdict(usage).items()}

    outdoor = climate.log.outdoor
    return {
        "source": climate.source,
        "sensor": climate.sensor,
        "log_unit": climate.unit,
        "start": climate.start.isoformat(),
        "days": tuning.samples.days,
        "indoor": climate.log.indoor.summary(),
        "outdoor": None if outdoor is None else outdoor.summary(),
        "mode": tuning.band.mode,
        "min": tuning.band.low,
        "max": tuning.band.high,
        "room": {**tuning.room.fabric._asdict(), "gain": tuning.room.gains[0], "power": tuning.power},
        "held_back": {
            "days": tuning.validation.days,
            "errors": [{**asdict(each), "beats_naive": each.beats_naive} for each in tuning.validation.scores],
        },
        "logged": None if tuning.logged is None else per_day(tuning.logged),
        "tradeoff": [{"eta": eta, **per_day(usage)} for eta, usage in tuning.by_eta.items()],
        "learning": [{"eta": eta, **per_day(usage)} for eta, usage in tuning.learning.items()],
        "recommendation": advice,
        "notes": [*climate.notes, *tuning.warnings],
    }


def _lines(climate: "ClimateLog", tuning: "Tuning", advice: Advice, plan: str | None = None) -> Iterator[str]:
    fabric, band, validation = tuning.room.fabric, tuning.band, tuning.validation
    yield f"{climate.sensor} ({climate.source}, °{climate.unit}): {tuning.samples.days:.1f} usable days"
    power = "" if tuning.power is None else f"; the unit {band.mode}s by {abs(tuning.power) * 60:.2f} °C an hour"
    walls = f", coupling to the walls {fabric.coupling:.4f}" if fabric.wall_rate else ""
    yield f"Room: decay {fabric.decay:.4f} a minute{walls}{power}"
    if plan:
        yield f"Day's plan: {plan}"
    yield ""
    yield f"Error in °C (root mean square) on the last {validation.days * 24} h, held back from the fit:"
    yield from table_lines(
        ["ahead", "model", "naive: no change", "naive: usual temperature"],
        [
            [f"{s.hours_ahead} h", f"{s.model:.2f}", f"{s.no_change:.2f}", f"{s.usual_temperature:.2f}"]
            for s in validation.scores
        ],
    )
    yield ""
    ends = f"{band.low:.1f} to {band.high:.1f}"
    fahrenheit = f" ({band.low * 1.8 + 32:.1f} to {band.high * 1.8 + 32:.1f} °F)" if climate.unit == "F" else ""
    yield f"Modelled {band.mode}ing by the learning rule, band {ends} °C{fahrenheit}, per day:"
    rows = [
        [*_row(f"{eta:g}" if eta else "0 (hysteresis)", usage), *_row("", tuning.by_eta[eta])[1:3]]
        for eta, usage in tuning.learning.items()
    ]
    if tuning.logged:
        rows.append([*_row("as logged", tuning.logged), "", ""])
    learning = ["eta", "starts", "discomfort, °C·min", "hours running"]
    yield from table_lines([*learning, "paper's rule: starts", "discomfort"], rows)
    if tuning.logged:
        yield "The logged discomfort is against this band too, whatever the set point was at the time."
    if notes := [*climate.notes, *tuning.warnings]:
        yield ""
        yield from notes
    yield ""
    if advice:
        yield "# Recommended, for the thermostat in the site file:"
        yield from (f"{key} = {json.dumps(value)}" for key, value in advice.items())
    elif tuning.trusted:
        yield "No recommendation, since no eta above 0 starts the unit."
    else:
        yield 'No recommendation, since the model does not clearly beat "no change" on the held-back days.'


def _row(name: str, usage: "Usage") -> list[str]:
    hours = "-" if usage.run_hours is None else f"{usage.run_hours:.1f}"
    return [name, f"{usage.starts:.1f}", f"{usage.discomfort:.0f}", hours]
