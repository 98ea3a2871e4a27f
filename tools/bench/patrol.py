"""Camera patrols against Alayev's methods and a plain tour.

e1 to e7 are the paper's experiments, at a sweep of 45 degrees; e3 mirrors e2. The paper's best is the cheapest
of its five greedy rules and its chained program, run here on the same input. Random scenes draw fixed costs
from 0 to 20, gap costs from 1 to 16 and angles from 180 by 90 degrees, at a sweep of 30.
"""

from collections.abc import Iterator
from functools import partial
from random import Random

from bench.figure import ROOT, Figure, timed
from torpor.files.patrol import read_patrol
from torpor.plan.patrol import (
    DEFAULT_WORK,
    QUICK_WORK,
    Camera,
    PatrolPlan,
    PatrolProblem,
    Site,
    plan_patrol,
    sweep_turns,
)
from torpor.plan.patrol.greedy import RULES

_OPTIMA = {
    "e1": (61.048, 69.2941),
    "e2": (68.048, 73.6429),
    "e4": (53.905, 58.6429),
    "e5": (57.619, 61.8333),
    "e6": (77.429, 84.0),
    "e7": (75.667, 82.375),
}
_BEST_KNOWN = {"8": 506.688, "16": 1442.857}
_ROUNDING = 5e-4


def figures(quick: bool) -> Iterator[Figure]:
    work = QUICK_WORK if quick else DEFAULT_WORK
    yield from _experiments(work)
    yield from _best_known(work)
    scenes = {
        "30 random sites": _random_scene(30),
        "100 random sites": _random_scene(100),
        "30 random sites, 3 cameras": _random_scene(30, cameras=3),
        "30 random sites, worst site": _random_scene(30, objective="worst"),
    }
    for what, problem in scenes.items():
        plan = plan_patrol(problem, work=work)
        yield _against_paper(what, problem, plan, work)
        yield Figure(what, plan.cost, "", "plain tour", plan.tour_cost)
        yield Figure(what, plan.cost, "", "lower bound", plan.lower_bound)


def _experiments(work: int) -> Iterator[Figure]:
    for name, optima in _OPTIMA.items():
        for horizon, optimum in zip((21, None), optima, strict=True):
            problem, what = _case(name, 45, horizon), f"{name}, {'21 slots' if horizon else 'endless'}"
            plan = plan_patrol(problem)
            yield Figure(what, plan.cost, "", "optimum", optimum)
            yield Figure(what, plan.cost, "", "plain tour", plan.tour_cost)
            yield _against_paper(what, problem, plan, work)


def _best_known(work: int) -> Iterator[Figure]:
    for name, known in _BEST_KNOWN.items():
        problem, what = _case(name, 30), f"patrol-{name}.csv, sweep 30"
        plan, seconds = timed(partial(plan_patrol, problem, work=work))
        yield Figure(what, plan.cost, "", "best known", known)
        yield Figure(what, plan.cost, "", "plain tour", plan.tour_cost)
        yield _against_paper(what, problem, plan, work)
        yield Figure(what, plan.cost, "", "lower bound", plan.lower_bound)
        yield Figure(f"{what}: CPU time", seconds, "s", kind="measured")
        replan, seconds = timed(partial(plan_patrol, problem, work=QUICK_WORK))
        yield Figure(f"{what}, quick replan", replan.cost, "", "full search", plan.cost)
        yield Figure(f"{what}, quick replan: CPU time", seconds, "s", kind="measured")


def _against_paper(what: str, problem: PatrolProblem, plan: PatrolPlan, work: int) -> Figure:
    cost, method = min((plan_patrol(problem, method, work=work).cost, method) for method in (*RULES, "chained-ip"))
    return Figure(what, plan.cost, "", f"the paper's best ({method})", cost)


def _case(name: str, sweep: float, horizon: int | None = None) -> PatrolProblem:
    table = read_patrol(ROOT / "examples" / "plans" / f"patrol-{name}.csv")
    return PatrolProblem(table.sites, table.cameras(1, sweep), horizon)


def _random_scene(size: int, cameras: int = 1, objective: str = "mean") -> PatrolProblem:
    random = Random(size)
    sites = [Site(f"s{i}", random.randint(0, 20), random.randint(1, 16)) for i in range(size)]
    turns = sweep_turns([(random.uniform(0, 180), random.uniform(0, 90)) for _ in sites], 30)
    return PatrolProblem(sites, [Camera(turns)] * cameras, objective=objective)
