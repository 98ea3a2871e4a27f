"""Alayev's integer program (his table 3.1), with constraint 3.3.8 so that a turn may take any time."""

from itertools import pairwise

import numpy as np

from torpor.errors import InputError
from torpor.plan.patrol.budget import Budget
from torpor.plan.patrol.scene import Route, Scene, route_of

PAPER_SLOTS = 21
MAX_TURN_ROWS = 20_000
MAX_COST_RATIO = 100_000  # the solver's tolerances would hide smaller costs
_NODE_WORK = 2000


def ip_route(scene: Scene, budget: Budget) -> tuple[Route | None, bool]:
    """The best route that HiGHS finds, and whether it is proved. An endless one is cut from a finite walk."""
    import highspy

    slots = scene.horizon or max(PAPER_SLOTS, 2 * scene.size)
    if scene.size**2 * slots > MAX_TURN_ROWS:
        raise InputError("method", f"ip takes sites² × slots up to {MAX_TURN_ROWS}; try the default")
    costs = np.r_[scene.fixed, scene.gap]
    scale = float(costs.max()) or 1.0
    if (costs[costs > 0] * MAX_COST_RATIO < scale).any():
        raise InputError("method", f"ip takes costs within a factor of {MAX_COST_RATIO:,}; try the default")
    solver = highspy.Highs()
    solver.silent()
    times = range(1, slots + 1)
    looks = [{t: solver.addBinary() for t in times} for _ in scene.sites]
    last_seen = [{t: solver.addVariable(0, t) for t in range(slots + 1)} for _ in scene.sites]
    penalties = []
    for t in times:
        solver.addConstr(solver.qsum(look[t] for look in looks) <= 1)
        for i, (site, look, last) in enumerate(zip(scene.sites, looks, last_seen, strict=True)):
            solver.addConstr(last[t] >= last[t - 1])
            solver.addConstr(last[t] <= last[t - 1] + t * look[t])
            solver.addConstr(last[t] >= t * look[t])
            penalties.append(site.fixed_cost / scale * (1 - look[t]) + site.gap_cost / scale * (t - last[t]))
            for j in np.flatnonzero(scene.turns[:, i]):
                # Time 0 is no real look, so a turn is never asked to have begun before it.
                needed = min(scene.turn_rows[j][i], t - 1)
                solver.addConstr(needed * look[t] + last_seen[j][t - 1] <= t - 1)
    peak = solver.addVariable()
    for penalty in penalties if scene.worst else ():
        solver.addConstr(penalty <= peak)
    solver.setOptionValue("mip_rel_gap", 0.0)
    solver.setOptionValue("mip_abs_gap", 0.0)
    solver.setOptionValue("mip_max_nodes", int(min(1 + budget.left / _NODE_WORK, 2**30)))
    solver.setOptionValue("time_limit", budget.seconds_left())
    solver.minimize(peak if scene.worst else solver.qsum(penalties))
    solution = solver.getSolution()
    if not solution.value_valid:
        return None, False
    values = solution.col_value
    seen = [(t, i) for t in times for i, look in enumerate(looks) if values[look[t].index] > 0.5]
    # Constraint 3.3.8 binds every earlier look, not just the last, so it bars a short cut by a third site.
    exact = bool(scene.horizon) and np.array_equal(scene.turns, scene.quickest_turns())
    proved = exact and solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return (scene.close(_walk(scene, seen, slots)), proved) if seen else (None, False)


def _walk(scene: Scene, seen: list[tuple[int, int]], slots: int) -> Route:
    """From (slot, site) pairs. Where the program idles for longer than a turn takes, the camera stays."""
    looks = [seen[0][1]] * (seen[0][0] - 1)
    for (slot, site), (later, following) in pairwise([*seen, (slots + 1, seen[-1][1])]):
        looks += [site] * (later - slot - scene.turn_rows[site][following])
    return route_of(looks)
