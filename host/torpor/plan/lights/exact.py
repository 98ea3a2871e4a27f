"""Branch and bound over on/off settings, thousands of nodes at a time.

A node has decided the first few lamps. The others can only add light, which bounds the violation. For the
spread, each zone's deviations are rotated (by QR) so that every lamp decided settles one more of them.
"""

from typing import NamedTuple

import numpy as np

from torpor.plan.lights.budget import Budget
from torpor.plan.lights.room import Found, Room

MOST_LAMPS = 62  # a setting is the bits of an int64
_BATCH_CELLS = 60_000  # stays in the processor's cache


class _Nodes(NamedTuple):
    depth: int
    settings: np.ndarray
    state: np.ndarray  # a column per node; the rows are those of `_Tree`
    bounds: np.ndarray

    def pick(self, which: np.ndarray) -> "_Nodes":
        return _Nodes(self.depth, self.settings[which], self.state.take(which, axis=1), self.bounds[which])


def branch_and_bound(room: Room, start: np.ndarray, budget: Budget) -> Found:
    tree = _Tree(room)
    budget.spend(room.lux.size * (20 + room.lamps), 60 + 25 * len(room.members))
    best, best_score = start, float(room.score(start))
    batch = max(16, _BATCH_CELLS // len(tree.steps))
    stack = [tree.root]
    while stack and not budget.spent:
        nodes = tree.children(stack.pop())
        budget.spend(5 * nodes.state.size, 20)
        alive = np.flatnonzero(nodes.bounds < best_score - room.precision(best_score))
        if not len(alive):
            continue
        if nodes.depth == room.lamps:
            leaf = nodes.bounds.argmin()
            best, best_score = tree.levels(nodes.settings[leaf]), nodes.bounds[leaf]
        elif len(alive) <= batch:
            stack.append(nodes.pick(alive))
        else:
            worst_first = alive[np.argsort(-nodes.bounds[alive])]
            stack += map(nodes.pick, np.array_split(worst_first, 2))
    open_bounds = [nodes.bounds.min() for nodes in stack]
    return Found(best, min([float(room.score(best)), *open_bounds]))


class _Tree:
    """The rows of a node are readings, then rotated deviations, then the cost of its switchings."""

    def __init__(self, room: Room) -> None:
        self.room = room
        self.order = np.argsort(-room.lux.sum(axis=0), kind="stable")
        light = np.column_stack([room.lux[:, self.order], room.background])
        ranged, low, high = _ranges_at_risk(room, light)
        rotated = [_rotated(rows) for rows in _by_zone(room, light)]
        switching = room.switch_cost * np.append(1 - 2 * room.current[self.order], room.current.sum())
        rows = np.vstack([ranged, *rotated, switching])
        self.steps, origin = rows[:, :-1], rows[:, -1:]
        self.readings = len(ranged)
        self.zone_rows = np.repeat(np.eye(len(rotated)), [len(block) for block in rotated], axis=1)
        # Per depth, the values of each row from which the undecided lamps can still reach its goal.
        zeros = np.zeros(len(rows) - self.readings)
        self.least = np.append(low, zeros)[:, None] - _still_to_come(np.maximum(self.steps, 0))
        self.most = np.append(high, zeros)[:, None] - _still_to_come(np.minimum(self.steps, 0))
        self.root = _Nodes(0, np.zeros(1, np.int64), origin, self._bounds(origin, 0))

    def children(self, nodes: _Nodes) -> _Nodes:
        depth = nodes.depth
        state = np.concatenate([nodes.state, nodes.state + self.steps[:, depth, None]], axis=1)
        settings = np.concatenate([nodes.settings, nodes.settings | 1 << depth])
        return _Nodes(depth + 1, settings, state, self._bounds(state, depth + 1))

    def levels(self, setting: int) -> np.ndarray:
        levels = np.zeros(self.room.lamps)
        levels[self.order] = setting >> np.arange(self.room.lamps) & 1
        return levels

    def _bounds(self, state: np.ndarray, depth: int) -> np.ndarray:
        missed = state.clip(self.least[:, depth, None], self.most[:, depth, None])
        missed -= state
        np.abs(missed, out=missed)
        spread = np.sqrt(self.zone_rows @ missed[self.readings : -1] ** 2).sum(axis=0)
        return self.room.penalty * missed[: self.readings].sum(axis=0) + spread + missed[-1]


def _ranges_at_risk(room: Room, light: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rows of light with their ranges. Sensors that are always too dark, or too bright, add up to one row."""
    always = np.array([room.brightest <= room.low, room.background > room.high])
    sometimes = ((room.background < room.low) | (room.brightest > room.high)) & ~always.any(axis=0)
    rows, low, high = (np.concatenate([values[sometimes], always @ values]) for values in (light, room.low, room.high))
    return rows, low, high


def _by_zone(room: Room, light: np.ndarray) -> list[np.ndarray]:
    deviations = room.deviations(light.T).T
    return [deviations[members > 0] for members in room.members]


def _rotated(deviations: np.ndarray) -> np.ndarray:
    """Triangular, with the last lamp in the fewest rows. The background stays the last column."""
    lamps = deviations.shape[1] - 1
    backwards = [*reversed(range(lamps)), lamps]
    return np.asarray(np.linalg.qr(deviations[:, backwards], mode="r"))[:, backwards]


def _still_to_come(steps: np.ndarray) -> np.ndarray:
    """Column d is the sum of the columns from d on; the last is 0."""
    return np.column_stack([steps[:, ::-1].cumsum(axis=1)[:, ::-1], np.zeros(len(steps))])
