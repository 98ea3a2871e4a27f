"""Which transmissions exclude each other."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from torpor.plan.downloads.problem import DownloadProblem, Mode

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

_MOST_SHARED_CLIQUES = 1_500


@dataclass(frozen=True)
class Interference:
    """Modes of one access point that disturb the same others are one kind."""

    kind_of_option: Ints
    point_of_kind: Ints
    clash: Flags  # kind by kind; true throughout an access point

    @cached_property
    def quieter(self) -> Flags:
        """Whether the row's kind disturbs nothing that the column's does not."""
        clash = self.clash.astype(np.float32)
        result = np.zeros_like(self.clash)
        for point in np.unique(self.point_of_kind):
            own = np.flatnonzero(self.point_of_kind == point)
            result[np.ix_(own, own)] = clash[own] @ (1 - clash[own]).T == 0
        return result

    @cached_property
    def neighbours(self) -> list[list[int]]:
        """For each kind, the access points that it can disturb, its own included."""
        return [np.unique(self.point_of_kind[row]).tolist() for row in self.clash]

    @cached_property
    def cliques(self) -> list[Ints]:
        """Sets of kinds of which one at most may be on the air, which together cover the clashes."""
        return list(self._cover())

    def _cover(self) -> Iterator[Ints]:
        uncovered = self.clash.copy()
        for point in np.unique(self.point_of_kind):
            own = np.flatnonzero(self.point_of_kind == point)
            if uncovered[np.ix_(own, own)].any():
                yield self._grow(own.tolist(), uncovered)
        open_clashes = uncovered.sum(axis=1)
        for _ in range(_MOST_SHARED_CLIQUES):
            if not open_clashes.any():
                return
            kind = int(open_clashes.argmax())
            clique = self._grow([kind, int((uncovered[kind] * open_clashes).argmax())], uncovered)
            open_clashes[clique] = uncovered[clique].sum(axis=1)
            yield clique

    def _grow(self, members: list[int], uncovered: Flags) -> Ints:
        """Extend a clique as far as it goes, by whatever covers most, and mark its clashes covered."""
        fits = np.logical_and.reduce(self.clash[members])
        fits[members] = False
        gain = 1 + uncovered[members].sum(axis=0)
        while fits.any():
            kind = int((gain * fits).argmax())
            members.append(kind)
            fits &= self.clash[kind]
            fits[kind] = False
            gain += uncovered[kind]
        uncovered[np.ix_(members, members)] = False
        return np.array(members)


def find_interference(problem: DownloadProblem) -> Interference:
    modes = problem.modes()
    points: dict[str, int] = {}
    point = np.array([points.setdefault(mode.access_point, len(points)) for mode in modes])
    matching = defaultdict(list)
    for index, (name, power, rate) in enumerate(modes):
        for pattern in {Mode(name, p, r) for p in (power, None) for r in (rate, None)}:
            matching[pattern].append(index)
    disturbed = defaultdict(set)
    for first, second in set(problem.conflicts):
        disturbed[first].update(matching[second])
    clash = point[:, None] == point
    for pattern, others in disturbed.items():
        clash[np.ix_(matching[pattern], list(others))] = True
    clash |= clash.T

    kinds: dict[tuple[int, bytes], int] = {}
    kind = [kinds.setdefault((own, row.tobytes()), len(kinds)) for own, row in zip(point, clash, strict=True)]
    kind_of_option = np.empty(len(problem.options), dtype=np.int64)
    for index, options in enumerate(modes.values()):
        kind_of_option[options] = kind[index]
    sample = np.unique(kind, return_index=True)[1]
    return Interference(kind_of_option, point[sample], clash[np.ix_(sample, sample)])
