"""What a room's runs have cost, against a plain thermostat in the same room as it was fitted."""

from bisect import bisect_right
from datetime import tzinfo
from typing import Any

from torpor.errors import InputError
from torpor.features.climate.control.sources import Sources
from torpor.features.climate.devices._setpoints import rule_settings, second_in_week
from torpor.site.model import Device
from torpor.store.database import Store
from torpor_node.apps.schedule import in_force, rule_at
from torpor_node.apps.timer import COOL, HEAT

Prices = list[list[float]]  # as under `PRICES_FACT`
_DAYS = 7  # a single day's figure would mostly show where in a cycle it ended


def price_at(prices: Prices, wall_ms: float) -> float | None:
    index = bisect_right(prices, wall_ms, key=lambda change: change[0])
    return prices[index - 1][1] if index else None


def saving_words(
    store: Store, sources: Sources, fit: dict[str, Any], device: Device, zone: tzinfo, until_ms: int, prices: Prices
) -> str:
    """Empty if the store cannot tell. `fit` is as under `room_fact`."""
    from torpor.features.climate.control.room_log import latest_mode, read_log, room_from_json, samples_for
    from torpor.plan.tune.replay import against_hysteresis

    room = room_from_json(fit["room"])
    try:
        log = read_log(store, sources, until_ms, _DAYS)
        samples = samples_for(room, fit["outdoor"], log)
    except InputError:
        return ""
    mode = latest_mode(log)
    if mode is None or mode not in room.power or samples.days < 1 or device["mode"] not in (mode, "heat_cool"):
        return ""
    times = [round(60_000 * minute) for minute in samples.minutes[samples.complete]]
    settings = in_force(rule_settings(device), 0)
    rules = [rule_at(settings, second_in_week(time, zone), COOL if mode == "cool" else HEAT) for time in times]
    paid = [price_at(prices, time) for time in times]
    weights = [prices[0][1] if price is None else price for price in paid] if prices else [1.0] * len(times)
    logged, plain = against_hysteresis(room, samples, mode, rules, weights, device["min_on"], device["min_off"])
    if plain.bill <= 0:
        return ""
    saved = 1 - logged.bill / plain.bill
    return (
        f"Modelled, over the last {samples.days:.1f} days and against a plain thermostat on this band: "
        f"{abs(saved):.0%} {'less' if saved >= 0 else 'more'} {'to pay' if prices else 'running'}, "
        f"{logged.starts} starts against {plain.starts}, and "
        f"{logged.degree_hours:.1f} degree-hours past the band against {plain.degree_hours:.1f}."
    )
