"""The fewest routers, as an implicit hitting set.

Each choice that fails yields cuts: sets of candidates of which every good choice holds one. The least set that meets
all cuts so far is a lower bound. Mending it gives a plan and further cuts, until the two meet or the work runs out.
Between the rounds, as much work goes to moving the routers of the best plan, which is what helps on a large site.
"""

import math
from collections.abc import Iterable
from itertools import islice
from random import Random

from torpor.plan.deadline import SecondsLeft
from torpor.plan.routers.reach import Reach, Work, mask_of, members

_CUTS_A_ROUND, _CUTS_A_STEP = 150, 3  # unserved nodes
_EXACT_CANDIDATES = 600  # beyond which only the relaxation is solved
_HIGHS_OPTIONS = {"output_flag": False, "mip_max_nodes": 500, "mip_pscost_minreliable": 0, "mip_allow_restart": False}
_WORK_PER_ENTRY = 20
_WORK_PER_PIVOT = 200
_WORK_PER_SOLVE = 20_000


class Search:
    def __init__(self, reach: Reach, work: Work, seconds_left: SecondsLeft) -> None:
        self._reach = reach
        self._work = work
        self._seconds_left = seconds_left
        self._cuts: dict[int, None] = {}
        self._random = Random(0)

    @property
    def _exhausted(self) -> bool:
        return self._work.left <= 0 or self._seconds_left() <= 0

    def fewest(self, known: int | None = None, goal: int | None = None) -> tuple[int, int]:
        """The best choice found, and a lower bound on its size.

        `known` is a good choice. With a `goal`, the search ends once that size is met or ruled out.
        """
        reach = self._reach
        if reach.suffices(reach.hungry):
            return reach.hungry, reach.hungry.bit_count()
        bound = reach.hungry.bit_count() + 1
        best = self._pruned(min(known or reach.candidates, self._mended(reach.hungry), key=int.bit_count))
        while bound < best.bit_count() and (goal is None or bound <= goal < best.bit_count()) and not self._exhausted:
            before = self._work.left
            chosen, least = self._hitting_set(bound - reach.hungry.bit_count())
            bound = max(bound, reach.hungry.bit_count() + least)
            if bound < best.bit_count():
                best = min(best, self._pruned(self._mended(reach.hungry | chosen, learn=True)), key=int.bit_count)
                best = self._moved(best, max(bound, goal or 0), before - self._work.left)
        return best, min(bound, best.bit_count())

    def _mended(self, chosen: int, learn: bool = False) -> int:
        """Adds routers until the choice is good. With `learn` an overload yields a cut too, which takes much work."""
        reach = self._reach
        left_out = list(members(reach.unserved(chosen)))
        for node in self._random.sample(left_out, min(len(left_out), _CUTS_A_ROUND)):
            if not self._exhausted:
                self._cuts |= dict.fromkeys(reach.cuts_for(node, chosen))
        while unserved := reach.unserved(chosen):
            cuts = [reach.cuts_for(node, chosen) for node in islice(members(unserved), _CUTS_A_STEP)]
            self._cuts |= dict.fromkeys(cut for pair in cuts for cut in pair)
            chosen = self._with_best_of({node for by_host, *_ in cuts for node in members(by_host)}, chosen)
        while overloaded := reach.overloaded(chosen):
            if self._exhausted:
                return reach.candidates
            if learn:
                self._cuts[self._cut_from_overload(chosen)] = None
                learn = False
            chosen |= 1 << overloaded[0]
        return chosen

    def _with_best_of(self, options: Iterable[int], chosen: int) -> int:
        grown = [chosen | 1 << node for node in sorted(options)]
        self._random.shuffle(grown)
        return min(grown, key=lambda each: self._reach.unserved(each).bit_count())

    def _moved(self, best: int, enough: int, work: float) -> int:
        """Takes out a router, at times with a neighbour, and fills the hole anew. What is no worse is kept."""
        reach, random, stop_at = self._reach, self._random, self._work.left - work
        while best.bit_count() > enough and self._work.left > stop_at and not self._exhausted:
            first = random.choice(list(members(best & ~reach.hungry)))
            second = random.choice([first, *members(reach.around(1 << first) & best & ~reach.hungry)])
            chosen = best & ~mask_of((first, second))
            while unserved := reach.unserved(chosen):
                by_host, *_ = reach.cuts_for(random.choice(list(members(unserved))), chosen)
                chosen = self._with_best_of(members(by_host), chosen)
            if chosen != best and chosen.bit_count() <= best.bit_count() and reach.suffices(chosen):
                best = self._pruned(chosen)
        return best

    def _cut_from_overload(self, failing: int) -> int:
        """What is left out once the choice has grown as far as it can without becoming good."""
        groups = [list(members(self._reach.candidates & ~failing))]
        while groups and not self._exhausted:
            group = groups.pop()
            grown = failing | mask_of(group)
            if not self._reach.suffices(grown):
                failing = grown
            elif len(group) > 1:
                groups += [group[: len(group) // 2], group[len(group) // 2 :]]
        return self._reach.candidates & ~failing

    def _pruned(self, chosen: int) -> int:
        for node in members(chosen & ~self._reach.hungry):
            if not (self._reach.relays and self._exhausted) and self._reach.suffices(chosen ^ 1 << node):
                chosen ^= 1 << node
        return chosen

    def _hitting_set(self, known_least: int) -> tuple[int, int]:
        """Nodes that meet the cuts, or most of them, and a lower bound on how many it takes."""
        import highspy
        import numpy as np

        rows = [list(members(cut)) for cut in self._cuts]
        if not rows:
            return 0, 0
        nodes, columns = np.unique([node for row in rows for node in row], return_inverse=True)
        count, everything = len(nodes), np.arange(len(nodes))
        highs = highspy.Highs()
        options = _HIGHS_OPTIONS | {"objective_target": known_least + 0.5, "time_limit": self._seconds_left()}
        for name, setting in options.items():
            highs.setOptionValue(name, setting)
        highs.addVars(count, np.zeros(count), np.ones(count))
        highs.changeColsCost(count, everything, np.ones(count))
        starts = np.cumsum([0, *map(len, rows[:-1])])
        limits = np.ones(len(rows)), np.full(len(rows), math.inf)
        highs.addRows(len(rows), *limits, len(columns), starts, columns, np.ones(len(columns)))
        if exact := count <= _EXACT_CANDIDATES:
            highs.changeColsIntegrality(count, everything, np.full(count, highspy.HighsVarType.kInteger))
        solved = highs.run() == highspy.HighsStatus.kOk
        info = highs.getInfo()
        pivots = max(0, info.simplex_iteration_count)
        self._work.left -= _WORK_PER_SOLVE + _WORK_PER_ENTRY * len(columns) + _WORK_PER_PIVOT * pivots
        bound = info.mip_dual_bound if exact else info.objective_function_value * solved
        chosen = mask_of(nodes[np.array(highs.getSolution().col_value) > 0.5].tolist())
        return chosen, math.ceil(max(0.0, bound) - 1e-6)
