"""torpor's own methods: annealing alone, and annealing followed by branch and cut."""

import math

import numpy as np

from torpor.plan.deadline import SecondsLeft
from torpor.plan.topology.anneal import anneal
from torpor.plan.topology.problem import ALL_PAIRS_UP_TO, Solution, TopologyProblem

QUICK_MOVES = 500  # per node, as is the next
RUN_MOVES = 250
MAX_MOVES = 1_000_000
RUNS = 8
MERGE_WORK = 4_000
PROOF_WORK = 15_000
PROOF_NODES = 150  # past this the default's work would not reach a useful bound


def quick(problem: TopologyProblem, random: np.random.Generator, seconds_left: SecondsLeft) -> Solution:
    """One short run of annealing. It loads no solver."""
    moves = min(QUICK_MOVES * problem.size, MAX_MOVES)
    return Solution(anneal(problem, problem.spanning_tree(), moves, random, seconds_left))


def search(problem: TopologyProblem, random: np.random.Generator, seconds_left: SecondsLeft) -> Solution:
    return _search(problem, PROOF_WORK if problem.size <= PROOF_NODES else 0, random, seconds_left)


def exact(problem: TopologyProblem, random: np.random.Generator, seconds_left: SecondsLeft) -> Solution:
    return _search(problem, math.inf, random, seconds_left)


def _search(problem: TopologyProblem, work: float, random: np.random.Generator, seconds_left: SecondsLeft) -> Solution:
    start = problem.spanning_tree()
    if problem.size > ALL_PAIRS_UP_TO:
        return Solution(anneal(problem, start, MAX_MOVES, random, seconds_left))
    trees = [anneal(problem, start, RUN_MOVES * problem.size, random, seconds_left)]
    while len(trees) < RUNS and seconds_left() > 0:
        trees.append(anneal(problem, start, RUN_MOVES * problem.size, random, seconds_left))
    tree = min(trees, key=problem.total_power)
    if problem.total_power(tree) == 0 or seconds_left() <= 0:
        return Solution(tree)

    from torpor.plan.topology.exact import branch_and_cut

    # Each run gets some regions right, so the best tree among all their links often beats every run.
    links = np.unique(trees)
    merged = branch_and_cut(problem.only(links), links.searchsorted(tree), MERGE_WORK, random, seconds_left)
    tree = links[merged.tree]
    if not work or problem.total_power(tree) == 0:
        return Solution(tree)
    return branch_and_cut(problem, tree, work, random, seconds_left)
