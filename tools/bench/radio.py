"""The radio models against the Intel Berkeley lab's measured links.

The lab published where its 54 motes stood, and the share of frames that got through between each two (Intel Berkeley
Research Lab, 2004). Mote 5, which reached nobody, is left out. Each model gives that share from the positions, and
errors are in points of per cent. The baseline is the model by distance alone, which a site without a floor plan gets.

The motes' radios are not ESP32s, and their best link delivers 83 %. Each model's `range` is fitted on the links
among half of the motes, drawn at random, and judged on all other links. The data has no drawing of walls. So the floor
plan's model is tried as one open room, and with a light wall assumed every 5 m. Neither tests its losses by material or
by floor.

"Expected" is the mean over the shadowing, and so the model's best guess at a link. "One draw" is what an emulated run
gets, averaged over five seeds: it is meant to vary as real links do, not to match them one by one. "Middling" links
deliver 10 to 70 %, and are counted as a share of those that deliver at least 10 %.
"""

import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from scipy.stats import norm

from bench.figure import Figure, data_file
from torpor.files.floor import read_floor
from torpor.files.layout import read_layout
from torpor.files.links import read_links
from torpor.plan.building import Building
from torpor.plan.graphs import Floats
from torpor.plan.radio import SHADOWING_DB, delivery_at
from torpor.plan.routers.links import mean_strengths

_DEAD_MOTE = "5"
_RANGES = np.geomspace(0.5, 60, 120)
_SHADOWS_DB = SHADOWING_DB * norm.ppf((np.arange(41) + 0.5) / 41)
_GRID_DBM = np.arange(-160, 0, 0.05)
_DELIVERY = np.array([delivery_at(dbm) for dbm in _GRID_DBM])
_OPEN = '[[rooms]]\nname = "lab"\nx = [0, 45]\ny = [0, 35]\n'
_WALLS = "".join(f"[[walls]]\nfrom = [{x}.25, 0]\nto = [{x}.25, 35]\n" for x in range(5, 45, 5))
_WALLS += "".join(f"[[walls]]\nfrom = [0, {y}.25]\nto = [45, {y}.25]\n" for y in range(5, 35, 5))
_BASELINE = "by distance"


def _building(text: str) -> Building:
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "floor.toml")).write_text(text)
        return read_floor(file)


def _delivery(dbm: Floats) -> Floats:
    return np.asarray(np.interp(dbm, _GRID_DBM, _DELIVERY))


def _expected(dbm: Floats) -> Floats:
    return np.asarray(_delivery(dbm[..., None] + _SHADOWS_DB).mean(axis=-1))


def _drawn(dbm: Floats, seed: int) -> Floats:
    shadows = np.triu(np.random.default_rng(seed).normal(0, SHADOWING_DB, dbm.shape))
    return _delivery(dbm + shadows + shadows.T)


def _rms(errors: Floats) -> float:
    return round(100 * float(np.sqrt(np.mean(errors**2))), 1)


def _middling(shares: Floats) -> float:
    return round(100 * float(np.mean(shares[shares >= 0.1] <= 0.7)), 1)


def figures(quick: bool) -> Iterator[Figure]:
    layout, links = data_file("radio/mote_locs.txt"), data_file("radio/connectivity.txt")
    if not (layout and links):
        return
    places = {name: place for name, place in read_layout(layout).items() if name != _DEAD_MOTE}
    delivery = read_links(links).delivery
    measured = np.array([[delivery.get((one, other), 0.0) for other in places] for one in places])
    in_half = np.random.default_rng(0).permutation(len(places)) < len(places) / 2
    pairs, among_half = ~np.eye(len(places), dtype=bool), np.outer(in_half, in_half)
    fitted, judged = pairs & among_half, pairs & ~among_half

    def fit(building: Building | None, predict: Callable[[Floats], Floats]) -> tuple[float, Floats]:
        tried = {reach: mean_strengths(list(places.values()), reach, building) for reach in _RANGES[:: 1 + 7 * quick]}
        reach = min(tried, key=lambda each: np.sum((predict(tried[each][fitted]) - measured[fitted]) ** 2))
        return round(float(reach), 1), tried[reach]

    def error(shares: Floats) -> float:
        return _rms((shares - measured)[judged])

    plain_reach, plain_dbm = fit(None, _delivery)
    plain, real = _delivery(plain_dbm), _middling(measured[judged])
    yield Figure("Links judged", int(judged.sum()))
    yield Figure("RMS error of one mean for all links", error(measured[fitted].mean()), "", _BASELINE, error(plain))
    yield Figure("By distance: middling links", _middling(plain[judged]), "%", "the lab's", real)
    for title, text in (("Open room", _OPEN), ("Assumed walls", _OPEN + _WALLS)):
        reach, dbm = fit(_building(text), _expected)
        draws = np.array([_drawn(dbm, seed) for seed in range(5)])
        yield Figure(f"{title}: fitted `range`", reach, "m", _BASELINE, plain_reach)
        yield Figure(f"{title}: RMS error, expected", error(_expected(dbm)), "", _BASELINE, error(plain))
        yield Figure(f"{title}: RMS error, one draw", _rms((draws - measured)[:, judged]), "", _BASELINE, error(plain))
        yield Figure(f"{title}: middling links, one draw", _middling(draws[:, judged]), "%", "the lab's", real)
