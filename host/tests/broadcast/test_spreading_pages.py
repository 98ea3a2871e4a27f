import itertools
import random

import pytest

from torpor.errors import InputError
from torpor.plan.broadcast.spread import place_evenly, share_slots


def gaps(slots, length):
    return [b - a for a, b in zip(slots, [*slots[1:], slots[0] + length], strict=True)]


def staleness_over_even(slots, length):
    return sum(gap * gap for gap in gaps(slots, length)) * len(slots) / length**2


def test_slots_follow_the_square_root_of_popularity():
    assert share_slots([16, 4, 1], [1] * 3, [99] * 3, 70) == [40, 20, 10]


def test_fewest_outranks_most_and_capacity():
    assert share_slots([1, 9], [5, 3], [2, 9], 6) == [5, 3]
    assert share_slots([1, 9, 0], [1, 1, 1], [2, 3, 9], 10**9) == [2, 3, 1]


@pytest.mark.parametrize("seed", range(20))
def test_shares_match_brute_force(seed):
    rng = random.Random(seed)
    popularity = [rng.uniform(0.1, 9) for _ in range(4)]
    fewest = [rng.randint(1, 3) for _ in range(4)]
    most = [low + rng.randint(0, 4) for low in fewest]
    capacity = sum(fewest) + rng.randint(0, 8)

    def staleness(counts):
        return sum(p / c for p, c in zip(popularity, counts, strict=True))

    every = itertools.product(*(range(low, high + 1) for low, high in zip(fewest, most, strict=True)))
    best = min((counts for counts in every if sum(counts) <= capacity), key=staleness)
    assert share_slots(popularity, fewest, most, capacity) == list(best)


@pytest.mark.parametrize(
    ("counts", "length"), [([10] * 1000, 12_000), ([4, 2, 1, 1], 8), ([8, 4, 4, 2], 32), ([3, 3, 6], 12)]
)
def test_gaps_are_equal_where_they_can_be(counts, length):
    for count, slots in zip(counts, place_evenly(counts, length, {}), strict=True):
        assert gaps(slots, length) == [length // count] * count


def test_a_full_cycle_of_mixed_counts_is_nearly_even():
    counts = [1 + node % 17 for node in range(200)]
    placed = place_evenly(counts, sum(counts), {})
    assert max(staleness_over_even(slots, sum(counts)) for slots in placed) < 1.001


def test_newcomers_take_the_places_of_nodes_that_left():
    before = place_evenly([5] * 40, 200, {})
    keep = {node: slots for node, slots in enumerate(before) if node not in (3, 4, 30)}
    assert sorted(place_evenly([5] * 40, 200, keep)) == sorted(before)


def test_further_pages_split_the_longest_kept_gaps():
    assert place_evenly([4], 40, {0: [5, 15]}) == [[5, 15, 25, 35]]


@pytest.mark.parametrize("seed", range(60))
def test_kept_slots_stay_and_no_slot_is_used_twice(seed):
    rng = random.Random(seed)
    counts = [rng.randint(0, 6) for _ in range(rng.randint(1, 9))]
    length = max(1, sum(counts) + rng.choice([0, 0, 1, 20]))
    pool = rng.sample(range(length), length)
    keep = {n: [pool.pop() for _ in range(rng.randint(0, c))] for n, c in enumerate(counts) if n % 2}
    placed = place_evenly(counts, length, keep)
    used = [slot for slots in placed for slot in slots]
    assert len(set(used)) == len(used) and set(used) <= set(range(length))
    assert [len(slots) for slots in placed] == counts
    assert all(slots == sorted(slots) and set(keep.get(n, [])) <= set(slots) for n, slots in enumerate(placed))
    assert placed == place_evenly(counts, length, keep)


@pytest.mark.parametrize(
    ("counts", "keep", "cause"),
    [([3, 2], {}, "do not fit"), ([1, 1], {0: [2], 1: [2]}, "kept twice"), ([1], {0: [4]}, "outside")],
)
def test_impossible_placements_are_refused(counts, keep, cause):
    with pytest.raises(InputError, match=cause):
        place_evenly(counts, 4, keep)
