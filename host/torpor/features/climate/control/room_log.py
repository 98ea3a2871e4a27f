"""A room's log, from the store. Its minutes count from 1970."""

from dataclasses import replace
from typing import Any

import numpy as np

from torpor.errors import InputError
from torpor.features.climate.control.sources import Source, Sources
from torpor.plan.tune import STEP, Log, Room, Samples, Series, resample
from torpor.plan.tune.log import DAY, Activity, Floats, Mode
from torpor.plan.tune.room import Fabric
from torpor.store.database import Store
from torpor_node.apps.thermostat import ACTIONS
from torpor_node.apps.timer import COLDEST, HOTTEST

FIT_DAYS = 21
LAG_MINUTES = 90  # by which a sleeping sensor's readings may trail
_OUTDOOR_GAP = 360
_RUNNING: dict[Mode, int] = {"cool": ACTIONS.index("cooling"), "heat": ACTIONS.index("heating")}
_OF_SOURCE = "FROM quantities AS q CROSS JOIN readings AS r ON quantity = q.id WHERE address = ? AND name = ?"
_BY_MINUTE = f"""SELECT avg(time) / 60000, avg(1.0 * value / scale) {_OF_SOURCE} AND time BETWEEN ? AND ?
                 AND value BETWEEN ? * scale AND ? * scale GROUP BY time / 60000 ORDER BY 1"""
_CHANGES = f"SELECT time / 60000.0, value / scale {_OF_SOURCE} AND time BETWEEN ? AND ? ORDER BY time, number"
_BEFORE = f"SELECT time / 60000.0, value / scale {_OF_SOURCE} AND time < ? ORDER BY time DESC, number DESC LIMIT 1"


def read_log(store: Store, sources: Sources, until_ms: int, days: float = FIT_DAYS) -> Log:
    """Of several sensors it follows the one that is worst off, as the thermostat does."""
    since_ms = until_ms - round(days * DAY * 60_000)

    def temperatures(source: Source, max_gap: float) -> Series:
        return Series(*_columns(store.rows(_BY_MINUTE, *source, since_ms, until_ms, COLDEST, HOTTEST)), max_gap)

    duty: dict[Activity, Series] = {}
    if sources.action:
        rows = store.rows(_BEFORE, *sources.action, since_ms) + store.rows(
            _CHANGES, *sources.action, since_ms, until_ms
        )
        minutes, actions = _columns(rows)
        duty = {mode: Series(minutes, 1.0 * (actions == code), np.inf) for mode, code in _RUNNING.items() if rows}
    sensors = [temperatures(source, sources.max_gap) for source in sources.indoor]
    outdoor = temperatures(sources.outdoor, _OUTDOOR_GAP) if sources.outdoor else None
    log = Log(Series(*_columns([]), STEP), outdoor, duty)
    return replace(log, indoor=_worst([each for each in sensors if each.minutes.size], latest_mode(log)))


def _columns(rows: list[Any]) -> tuple[Floats, Floats]:
    minutes, values = np.array(rows, float).reshape(-1, 2).T
    return minutes, values


def _worst(sensors: list[Series], mode: Mode | None) -> Series:
    """At whole steps of the clock, and up to when all that still report have been heard."""
    if sensors:
        ends = np.array([each.minutes[-1] for each in sensors])
        first, last = min(each.minutes[0] for each in sensors), ends[ends > ends.max() - LAG_MINUTES].min()
        minutes = STEP * np.arange(np.ceil(first / STEP), last // STEP + 1)
        values = (np.fmin if mode == "heat" else np.fmax).reduce([each.interpolated(minutes) for each in sensors])
        if (known := np.isfinite(values)).any():
            return Series(minutes[known], values[known], STEP)
    raise InputError("log", "holds no readings of the room")


def latest_mode(log: Log) -> Mode | None:
    """Of the unit that ran last."""
    starts = {mode: log.duty[mode].minutes[log.duty[mode].values > 0] for mode in _RUNNING if mode in log.duty}
    return max((mode for mode in starts if starts[mode].size), key=lambda mode: starts[mode][-1], default=None)


def samples_for(room: Room, has_outdoor: bool, log: Log) -> Samples:
    """With just the series that the room was fitted to."""
    samples = resample(log)
    if has_outdoor and samples.outdoor is None:
        raise InputError("log", "holds too few readings of the outdoor sensor")
    duty = {name: samples.duty.get(name, np.zeros(samples.minutes.size)) for name in room.power}
    return replace(samples, outdoor=samples.outdoor if has_outdoor else None, duty=duty)


def room_from_json(fields: dict[str, Any]) -> Room:
    """Undoes `asdict`."""
    return replace(Room(**fields), fabric=Fabric(*fields["fabric"]), persistence=tuple(fields["persistence"]))
