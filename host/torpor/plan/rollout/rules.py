"""Rules that choose the next link by looking one try ahead, and then sticking to a tree."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from torpor.plan.graphs import Floats, Indices, last_on_path, lightest_forest
from torpor.plan.rollout import tries
from torpor.plan.rollout.problem import Task
from torpor.plan.rollout.trees import Outlook, Tree

SLOT_PRICES = (0.25, 1.0, 4.0)  # in mean costs of a try; each gives a tree between cheapest and fastest
EXCHANGES = 4
TIE = 1e-10


class Choice(NamedTuple):
    """A link of the task, and what the rule expects after either outcome."""

    link: int
    success: Outlook
    failure: Outlook


Rule = Callable[[Task], Choice | None]  # None gives up


class _Outlooks:
    """For each link, the best outlook found so far after one outcome of trying it."""

    def __init__(self, task: Task) -> None:
        self.penalty = task.penalty
        self.energy, self.risk = np.zeros(len(task.ids)), np.ones(len(task.ids))
        self.cost = np.full(len(task.ids), np.inf)

    def offer(self, links: Indices, energy: Floats | float, in_time: Floats | float) -> None:
        """A link may be offered several outlooks at once."""
        energies, risks, _ = np.broadcast_arrays(energy, tries.shortfall(in_time), links)
        cost = energies + self.penalty * risks
        np.minimum.at(self.cost, links, cost)
        won = np.flatnonzero(cost == self.cost[links])
        self.energy[links[won]], self.risk[links[won]] = energies[won], risks[won]

    def __getitem__(self, link: int) -> Outlook:
        return Outlook(float(self.energy[link]), float(self.risk[link]))


class _Lookahead:
    def __init__(self, task: Task) -> None:
        self.task = task
        self.table = tries.failure_table(task.delivery, task.tries_left, int(task.spare))
        self.tries_after_failure = tries.mean(task.delivery, np.maximum(task.tries_left - 1, 1))
        self.success, self.failure = _Outlooks(task), _Outlooks(task)

    def tree(self, links: Indices) -> Tree:
        return Tree(self.task, self.table, links)

    def exchange_on_success(self, tree: Tree, links: Indices, places: Indices) -> None:
        self.success.offer(links, tree.energy_without(places), tree.others_in_time[places, 0])

    def exchange_on_failure(self, tree: Tree, links: Indices, places: Indices) -> None:
        chance = self.task.chance[links]
        after_failing = tree.in_time_with(links, places) - chance * tree.others_in_time[places, 0]
        energy = tree.energy_without(places) + (self.task.cost * self.tries_after_failure)[links]
        self.failure.offer(links, energy, after_failing / np.maximum(1 - chance, 1e-12))

    def keep_on_failure(self, tree: Tree, links: Indices) -> None:
        self.failure.offer(links, tree.energy, tree.in_time(slots_lost=1))

    def costs(self) -> Floats:
        chance = self.task.chance
        return self.task.cost + chance * self.success.cost + (1 - chance) * self.failure.cost

    def choose(self, link: int) -> Choice:
        return Choice(link, self.success[link], self.failure[link])


def paper_rollout(task: Task) -> Choice | None:
    """Algorithm 3.2, with ties going to the first link.

    One try changes a minimum spanning tree by at most one link, so none is built again.
    """
    ahead = _Lookahead(task)
    every = np.arange(len(task.ids))
    for links, price in (task.cheapest_tree, task.cost), (task.fastest_tree, np.ones(len(every))):
        tree = ahead.tree(links)
        heaviest = last_on_path(task.parts, task.ends[links])[*task.ends.T]
        ahead.exchange_on_success(tree, every, heaviest)
        lighter = price * ahead.tries_after_failure < (price * task.mean_tries)[links[heaviest]]
        lighter[links] = True
        ahead.exchange_on_failure(tree, every[lighter], heaviest[lighter])
        ahead.keep_on_failure(tree, every[~lighter])
    costs = ahead.costs()
    return ahead.choose(int(_tied(costs)[0])) if costs.min() < task.penalty else None


def lookahead(task: Task) -> Choice | None:
    """The paper's rule with more to fall back on: a tree that weighs energy against risk, every tree one
    exchange away from it or from the paper's two, and giving up.
    """
    ahead = _Lookahead(task)
    every = np.arange(len(task.ids))
    cheapest, fastest = ahead.tree(task.cheapest_tree), ahead.tree(task.fastest_tree)
    balanced = _balanced_tree(ahead, cheapest, fastest)
    for tree in dict.fromkeys([cheapest, fastest, balanced]):
        ahead.exchange_on_success(tree, *tree.exchanges)
        ahead.exchange_on_failure(tree, *tree.exchanges)
        ahead.keep_on_failure(tree, np.delete(every, tree.links))
    ahead.success.offer(every, energy=0, in_time=0)
    ahead.failure.offer(every, energy=0, in_time=0)
    costs = ahead.costs()
    if costs.min() >= task.penalty:
        return None
    tied = _tied(costs)
    # Many links tie. A certain one is kept for last, as a way out, and a dear one may yet be avoided.
    return ahead.choose(int(tied[np.lexsort((task.energy[tied], task.chance[tied] == 1))[0]]))


def _balanced_tree(ahead: _Lookahead, cheapest: Tree, fastest: Tree) -> Tree:
    task = ahead.task
    usual_cost = task.cost[np.r_[cheapest.links, fastest.links]].mean()
    mixed = [
        ahead.tree(lightest_forest(task.parts, task.ends, (task.cost + price * usual_cost) * task.mean_tries))
        for price in SLOT_PRICES
    ]
    tree = min([cheapest, fastest, *mixed], key=lambda tree: tree.cost)
    for _ in range(EXCHANGES):
        neighbour = tree.best_neighbour()
        if neighbour.cost >= tree.cost * (1 - TIE):
            break
        tree = neighbour
    return tree


def _tied(costs: Floats) -> Indices:
    return np.flatnonzero(costs <= costs.min() + abs(costs.min()) * TIE)


RULES: dict[str, Rule] = {"lookahead": lookahead, "rollout": paper_rollout}
