"""The algorithms of Alayev's "Scheduling and Resource Allocation in Wireless Sensor Networks", chapter 4.

The paper's admission rules assume that access points never interfere. Here a download counts as
overlapping those that it interferes with, which changes nothing where there are no conflicts.
"""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from torpor.plan.deadline import SecondsLeft
from torpor.plan.downloads.candidates import Candidates, group_indices
from torpor.plan.downloads.interference import Flags, Ints

_CHUNK = 512


def global_admission(candidates: Candidates, seconds_left: SecondsLeft) -> Ints:
    """Algorithm 8: by earliest end, admit what is worth over twice the downloads that it displaces."""
    overlapped = np.zeros(len(candidates))
    admitted = np.zeros(len(candidates), bool)
    served = np.zeros(candidates.job.max(initial=0) + 1, bool)

    def admissible(part: slice) -> Flags:
        return (candidates.profit[part] > 2 * overlapped[part]) & ~served[candidates.job[part]]

    for index in _scan(len(candidates), admissible, seconds_left):
        rivals = candidates.rivals(index)
        for displaced in rivals[admitted[rivals]]:
            admitted[displaced] = served[candidates.job[displaced]] = False
            overlapped[candidates.rivals(displaced)] -= candidates.profit[displaced]
        admitted[index] = served[candidates.job[index]] = True
        overlapped[rivals] += candidates.profit[index]
    return np.flatnonzero(admitted)


def m_admission(candidates: Candidates, seconds_left: SecondsLeft) -> Ints:
    """Algorithm 7: admission on one access point after another."""
    free = np.ones(len(candidates), bool)
    schedule = []
    for own in group_indices(candidates.point).values():
        offered = own[free[own]]
        schedule += candidates.take(offered[global_admission(candidates[offered], seconds_left)], free)
    return np.array(schedule, dtype=np.int64)


def centralized_online(candidates: Candidates, appears: Ints, seconds_left: SecondsLeft) -> Ints:
    """Algorithm 9: whenever a job appears, keep what has begun and plan the rest again by admission."""
    known = appears[candidates.job]
    longest = (candidates.end - candidates.start).max(initial=0)
    free = np.ones(len(candidates), bool)

    def open_between(now: int, latest_end: int) -> Ints:
        near = slice(*candidates.end.searchsorted([now, latest_end]))
        return near.start + np.flatnonzero(free[near] & (known[near] <= now) & (candidates.start[near] >= now))

    schedule = []
    for now, until in itertools.pairwise([*np.unique(known), candidates.end.max(initial=0)]):
        if seconds_left() <= 0:
            break
        # Only what begins before the next arrival is kept, so the plan need go no further than could displace it.
        soon = open_between(now, until + longest)
        if not len(soon := soon[candidates.start[soon] < until]):
            continue
        offered = open_between(now, candidates.end[soon[-1]] + longest)
        planned = offered[global_admission(candidates[offered], seconds_left)]
        schedule += candidates.take(planned[candidates.start[planned] < until], free)
    return np.array(schedule, dtype=np.int64)


def two_phase(candidates: Candidates, seconds_left: SecondsLeft) -> Ints:
    """Algorithm 10: stack what is worth more than the stacked values that it excludes, then unstack."""
    value = candidates.profit.copy()
    negligible = 1e-9 * candidates.profit
    stack = []
    for index in _scan(len(candidates), lambda part: value[part] > negligible[part], seconds_left):
        stack.append(index)
        excluded = np.append(candidates.rivals(index), candidates.of_job[candidates.job[index]])
        value[excluded] -= value[index]  # an index that stands twice is charged once
    return np.array(candidates.take(reversed(stack), np.ones(len(candidates), bool)), dtype=np.int64)


def _scan(count: int, passes: Callable[[slice], Flags], seconds_left: SecondsLeft) -> Iterator[int]:
    """Each index that passes a test when its turn comes; the caller may change the test's outcome between."""
    position = 0
    while position < count and seconds_left() > 0:
        passing = passes(slice(position, position + _CHUNK))
        first = int(passing.argmax())
        if passing[first]:
            yield position + first
        position += first + 1 if passing[first] else _CHUNK
