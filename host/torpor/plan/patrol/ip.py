"""Alayev's integer program (his table 3.1), with constraint 3.3.8 so that a turn may take any time."""

import numpy as np

from torpor.errors import InputError
from torpor.plan.patrol.budget import Budget
from torpor.plan.patrol.scene import Route, Scene, route_of

PAPER_SLOTS = 21
MAX_TURN_ROWS = 20_000
_NODE_WORK = 2000


def ip_route(scene: Scene, budget: Budget) -> tuple[Route | None, bool]:
    """The best route that HiGHS finds, and whether it is proved. An endless one is cut from a finite walk."""
    import highspy

    slots = scene.horizon or max(PAPER_SLOTS, 2 * scene.size)
    if scene.size**2 * slots > MAX_TURN_ROWS:
        raise InputError("method", f"ip takes sites² × slots up to {MAX_TURN_ROWS}; try the default")
    solver = highspy.Highs()
    solver.silent()
    scale = float((scene.fixed + scene.gap).max()) or 1.0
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
    walk = route_of(i for t in times for i, look in enumerate(looks) if values[look[t].index] > 0.5)
    proved = bool(scene.horizon) and solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return (scene.close(walk), proved) if walk else (None, False)
