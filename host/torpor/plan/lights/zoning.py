"""Cutting a building into zones, each of which is to be lit evenly by itself."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Zone:
    sensors: tuple[int, ...]
    lamps: tuple[int, ...]


def find_zones(lux: np.ndarray, threshold: float | None) -> tuple[Zone, ...]:
    """Sensors share a zone if one lamp gives each at least `threshold`; with None there is one zone.

    A lamp belongs to the zone of the sensor that it lights most, and to none if it lights no sensor.
    """
    if threshold is None:
        return (Zone(tuple(range(lux.shape[0])), tuple(range(lux.shape[1]))),)
    brightest = np.where(lux.any(axis=0), lux.argmax(axis=0), -1)
    return tuple(
        Zone(tuple(sensors.tolist()), tuple(np.flatnonzero(np.isin(brightest, sensors)).tolist()))
        for sensors in linked_rows((lux >= threshold) & (lux > 0))
    )


def linked_rows(links: np.ndarray) -> list[np.ndarray]:
    """The groups of rows that shared columns join, in the order of their first rows."""
    labels = np.arange(len(links))
    for column in links.T:
        joined = labels[column]
        if len(joined) and joined.min() < joined.max():
            labels[np.isin(labels, joined)] = joined.min()
    return [np.flatnonzero(labels == label) for label in np.unique(labels)]
