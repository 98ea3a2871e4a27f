"""Which link to try next, so that a network is joined in time for the least energy.

After Binbin Li's dissertation, chapter 3.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from torpor.errors import InputError, suggest
from torpor.plan.deadline import SecondsLeft, unlimited
from torpor.plan.naming import listed
from torpor.plan.rollout import exact
from torpor.plan.rollout.policy import POLICIES, RolloutPolicy
from torpor.plan.rollout.problem import Link, RolloutProblem, Task
from torpor.plan.rollout.rules import RULES
from torpor.plan.rollout.scoring import Score, Scorer, settled
from torpor.plan.rollout.trees import GIVEN_UP, follow_tree

__all__ = ["Link", "RolloutPlan", "RolloutPolicy", "RolloutProblem", "plan_rollout"]

METHODS = ("best", *POLICIES)
EXACT_WORK = 6_000_000
EXACT_NODES = 9  # past this the default does not try the dynamic program
SCORING_WORK = 16_000  # a decision counts about one for each node
USUAL_RUNS = 200
MAX_RUNS = 100_000


@dataclass(frozen=True)
class RolloutPlan:
    policy: str  # the method that makes `RolloutPolicy` follow this plan
    first_link: tuple[str, str] | None  # None gives up at once
    expected_cost: float  # penalty included
    expected_energy: float
    connect_probability: float
    exact: bool  # False where the three figures above are sampled
    runs: int
    standard_error: float | None
    lower_bound: float
    optimal: bool
    penalty: float


class _Scored(NamedTuple):
    policy: str
    link: int | None
    score: Score


def plan_rollout(
    problem: RolloutProblem,
    method: str = "best",
    seed: int = 0,
    seconds_left: SecondsLeft = unlimited,
    runs: int | None = None,
) -> RolloutPlan:
    """Choose a policy and score it. `runs` is used only where the outcomes are too many to list."""
    if method not in METHODS:
        raise InputError("method", f"{method!r} is unknown; {suggest(method, METHODS)}")
    if runs is not None and not 1 <= runs <= MAX_RUNS:
        raise InputError("runs", f"must be from 1 to {MAX_RUNS:,}, not {runs}")
    if cut_off := problem.cut_off():
        raise InputError("links", f"no link that can succeed leads to {listed(cut_off)}")
    task = problem.task()
    if method in ("best", "exact"):
        policy, link, score = _best(task, method == "exact", seed, runs, seconds_left)
    else:
        policy, link, score = _score(task, method, seed, runs, seconds_left)
    cost = score.outlook.cost(task.penalty)
    bound = task.penalty if task.is_hopeless else min(task.penalty, task.least_energy)
    optimal = score.exact and (policy == "exact" or cost <= bound * (1 + 1e-12))
    first = None if link is None else problem.links[task.ids[link]]
    return RolloutPlan(
        policy=policy,
        first_link=None if first is None else (first.a, first.b),
        expected_cost=cost,
        expected_energy=score.outlook.energy,
        connect_probability=1 - score.outlook.risk,
        exact=score.exact,
        runs=score.runs,
        standard_error=score.standard_error,
        lower_bound=cost if optimal else bound,
        optimal=optimal,
        penalty=task.penalty,
    )


def _best(task: Task, insist: bool, seed: int, runs: int | None, seconds_left: SecondsLeft) -> _Scored:
    """The optimum if it is affordable, else the policy that scores best, the paper's among them."""
    if settled(task):
        return _score(task, "exact", seed, runs, seconds_left)
    if task.parts <= EXACT_NODES and (optimum := _optimum(task, EXACT_WORK, seconds_left)):
        return optimum
    scored = [_score(task, policy, seed, runs, seconds_left) for policy in POLICIES if policy != "exact"]
    if insist and (optimum := _optimum(task, math.inf, seconds_left)):
        return optimum
    return min(scored, key=lambda each: each.score.outlook.cost(task.penalty))


def _optimum(task: Task, work: float, seconds_left: SecondsLeft) -> _Scored | None:
    optimum = exact.solve(task, work, seconds_left)
    return None if optimum is None else _Scored("exact", optimum.link, Score(optimum.outlook))


def _score(task: Task, policy: str, seed: int, runs: int | None, seconds_left: SecondsLeft) -> _Scored:
    if policy in ("mst", "fastest"):
        tree = task.cheapest_tree if policy == "mst" else task.fastest_tree
        return _Scored(policy, None if task.is_hopeless else int(tree[0]), Score(follow_tree(task, tree)))
    if end := settled(task):
        return _Scored(policy, None if end == GIVEN_UP else int(task.cheapest_tree[0]), Score(end))
    scorer = Scorer(task, RULES[policy], seconds_left)
    choice = scorer.choice(task)
    if choice is None:
        return _Scored(policy, None, Score(GIVEN_UP))
    decisions = SCORING_WORK / (task.parts + len(task.ids) * (task.spare + task.parts) / 10_000)
    score = scorer.exactly(decisions) or scorer.sample(seed, runs or USUAL_RUNS, math.inf if runs else decisions)
    return _Scored(policy, choice.link, score)
