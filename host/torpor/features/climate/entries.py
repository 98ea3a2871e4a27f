"""Its part of the status, and what it keeps in the store for the report."""

from typing import NotRequired, TypedDict

from torpor.store.status import Part


class ThermostatEntry(TypedDict):
    node: str
    device: str
    mode: str
    preset: str
    target: float  # the one in force
    target_low: NotRequired[float]  # in the mode heat_cool
    target_high: NotRequired[float]
    held: bool  # whether the target was set by hand, against the schedule or the preset
    held_until: int | None
    min: float
    max: float
    temperature: float | None
    on: bool
    action: str | None
    timer: float | None
    reason: str
    plan: NotRequired[str]  # "in force", or why there is none; only if it is to have one
    shifted: NotRequired[list[float]]  # the band that the plan has put in place of `min` and `max`


THERMOSTATS = Part[list[ThermostatEntry]]("thermostats")
PRICES_FACT = "past prices"  # pairs of a time in ms and the tariff from then on


def room_fact(address: int, thermostat: str) -> str:
    """It holds a good fit, or else null."""
    return f"room of {address}.{thermostat}"
