"""What is done for a room off the controller's I/O path. It reads the store through a connection of its own."""

from collections.abc import Callable, Sequence
from contextlib import closing
from datetime import tzinfo

from torpor.errors import InputError
from torpor.features.climate.control.room_log import FIT_DAYS, LAG_MINUTES, latest_mode, read_log, samples_for
from torpor.features.climate.control.sources import Sources
from torpor.features.climate.devices._setpoints import MODES, rule_settings, second_in_week
from torpor.plan.thermostat.day import STEPS, Shift, Step, Unit, plan_day
from torpor.plan.tune import STEP, Fit, Log, learn_room
from torpor.plan.tune.log import Mode
from torpor.site.model import Device
from torpor.store.database import Store
from torpor.store.folder import StateFolder
from torpor_node.apps.schedule import in_force, rule_at
from torpor_node.apps.timer import OFF

_RECENT_DAYS = 3  # in which the walls forget

Prices = Callable[[int], float | None]  # by wall time


def _log(folder: StateFolder, sources: Sources, wall_ms: int, days: float) -> Log:
    with closing(Store(folder)) as store:
        return read_log(store, sources, wall_ms, days)


def fit_room(folder: StateFolder, sources: Sources, wall_ms: int) -> Fit:
    return learn_room(_log(folder, sources, wall_ms, FIT_DAYS))


def plan_room(
    folder: StateFolder,
    sources: Sources,
    wall_ms: int,
    fit: Fit,
    device: Device,
    least_s: float,
    zone: tzinfo,
    price_at: Prices,
) -> tuple[int, Sequence[Shift]]:
    """The firmware's mode, and its shifts. Raises `InputError` with the reason if there can be none."""
    log = _log(folder, sources, wall_ms, _RECENT_DAYS)
    now = round(log.indoor.minutes[-1])
    if wall_ms / 60_000 - now > LAG_MINUTES:
        raise InputError("log", "holds no fresh readings of the room")
    mode: Mode = (latest_mode(log) or "heat") if device["mode"] == "heat_cool" else device["mode"]
    unit = Unit(mode, least_s / 60, sources.sample_minutes)
    if mode not in fit.room.power or (unit.sign * fit.room.pulse(mode, STEPS).cumsum()[60 // STEP :]).max() >= 0:
        raise InputError("log", f"does not show that the unit {mode}s the room")
    samples = samples_for(fit.room, fit.samples.outdoor is not None, log)
    times = [60_000 * (now + STEP * step) for step in range(STEPS)]
    prices = [price_at(time) for time in times]
    known = [price for price in prices if price is not None] or [1.0]
    usual_price = sum(known) / len(known)
    settings = rule_settings(device)
    # A user who wrote "off" must also ask for an early start.
    starts_while_off = device["early_start"] and len(MODES[device["mode"]]) == 1
    steps = []
    for time, price in zip(times, prices, strict=True):
        current = in_force(settings, time // 1000)
        usual = rule_at(current, second_in_week(time, zone), unit.sign)
        may_leave = starts_while_off if usual.mode == OFF else device["early_start"] is not False
        furthest = rule_at(current, None, unit.sign) if may_leave else usual
        steps.append(Step(usual, furthest, usual_price if price is None else price))
    return unit.sign, plan_day(fit, samples, unit, steps)
