"""The links that a policy chooses among, and how soon the paper's two trees would connect."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter

from torpor.plan.rollout import RolloutPlan, RolloutProblem, tries
from torpor.plan.rollout.problem import Task
from torpor.text import printable

MOST_FAILURES = 2_000  # that the curves show


def draw_rollout(figure: Figure, problem: RolloutProblem, plan: RolloutPlan) -> None:
    task = problem.task()
    links, chances = figure.subplots(1, 2)
    _draw_links(links, problem, task, plan)
    _draw_chances(chances, problem, task, plan)
    sampled = "" if plan.exact else " (sampled)"
    figure.suptitle(f"Policy: {plan.policy}; expected cost {plan.expected_cost:.6g}{sampled}")


def _draw_links(axes: Axes, problem: RolloutProblem, task: Task, plan: RolloutPlan) -> None:
    x, y, cheapest, fastest = task.mean_tries, task.energy, task.cheapest_tree, task.fastest_tree
    axes.scatter(x, y, s=12, color="0.7", label="link")
    axes.scatter(x[cheapest], y[cheapest], s=30, color="tab:blue", label="in the cheapest tree")
    axes.scatter(x[fastest], y[fastest], s=90, facecolors="none", edgecolors="tab:orange", label="in the fastest tree")
    for index, place in enumerate(task.ids):
        link = problem.links[place]
        if (link.a, link.b) == plan.first_link:
            label = f"try first: {printable(link.a)[:16]} to {printable(link.b)[:16]}"
            axes.scatter(x[index], y[index], s=120, marker="+", color="tab:red", label=label)
    axes.set(xlabel="expected tries", ylabel="expected energy")
    if task.energy.min() > 0:
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter(LogFormatter())  # the usual one needs math text, which is off
        axes.yaxis.set_minor_formatter(LogFormatter())
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.12), ncols=2)


def _draw_chances(axes: Axes, problem: RolloutProblem, task: Task, plan: RolloutPlan) -> None:
    needed = task.parts - 1
    usual = task.mean_tries[task.cheapest_tree].sum() - needed
    failures = int(min(MOST_FAILURES, 2 * usual + 4))
    for tree, label in (task.cheapest_tree, "cheapest tree"), (task.fastest_tree, "fastest tree"):
        table = tries.failure_table(task.delivery[tree], task.tries_left[tree], failures)
        done = tries.running_sums(table)[-1].cumsum()
        axes.step(needed + np.arange(-1, failures + 1), [0, *done], where="post", label=label)
    if problem.slots is not None:
        axes.plot(problem.slots, plan.connect_probability, "o", color="tab:red", label="this policy, at the last slot")
    axes.set(xlabel="slots", ylabel="chance of being connected", ylim=(-0.02, 1.02))
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.12), ncols=2)
