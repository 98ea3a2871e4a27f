"""The paper's integer program (table 4.1). Interference is stated by cliques, which is tighter than pairs."""

from dataclasses import dataclass

import highspy
import numpy as np
from scipy.sparse import csc_array

from torpor.plan.deadline import SecondsLeft
from torpor.plan.downloads.candidates import Candidates, count_up
from torpor.plan.downloads.interference import Floats, Ints

_MOST_RUNS = 3_000_000
# On small programs these steps of HiGHS take longer than they save.
_QUICK_SETTINGS = {
    "presolve": "off",
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
}


@dataclass(frozen=True)
class Program:
    """Rows that each allow one candidate: first one for each job, then one for each clique and moment.

    A candidate stands in runs of consecutive rows, from `low` up to `high`. Past a limit of size further
    cliques are left out; bounds stay valid, and every solution is checked as it is taken.
    """

    column: Ints
    low: Ints
    high: Ints
    job_row: Ints
    rows: int
    profit: Floats

    @property
    def entries(self) -> int:
        return int((self.high - self.low).sum())

    def steps(self) -> csc_array:
        """The matrix whose running sum down the rows is the program's, at two entries a run."""
        signs = np.repeat([1.0, -1.0], len(self.column))
        where = np.append(self.low, self.high), np.tile(self.column, 2)
        return csc_array((signs, where), shape=(self.rows + 1, len(self.profit)))

    def matrix(self) -> csc_array:
        lengths = self.high - self.low
        where = np.repeat(self.low, lengths) + count_up(lengths), np.repeat(self.column, lengths)
        return csc_array((np.ones(lengths.sum()), where), shape=(self.rows, len(self.profit)))


def build_program(candidates: Candidates) -> Program:
    jobs, job_row = np.unique(candidates.job, return_inverse=True)
    runs = [(np.arange(len(candidates)), job_row, job_row + 1)]
    rows, size = len(jobs), 0
    for clique in candidates.interference.cliques:
        inside = np.zeros(len(candidates.interference.clash), bool)
        inside[clique] = True
        own = np.flatnonzero(inside[candidates.kind])
        if (size := size + len(own)) > _MOST_RUNS:
            break
        start, end = candidates.start[own], candidates.end[own]
        # The air is at its fullest at the last start before each end.
        starts = np.unique(start)
        moments = np.unique(starts[starts.searchsorted(end) - 1])
        runs.append((own, rows + moments.searchsorted(start), rows + moments.searchsorted(end)))
        rows += len(moments)
    column, low, high = map(np.concatenate, zip(*runs, strict=True))
    return Program(column, low, high, job_row, rows, candidates.profit)


@dataclass(frozen=True)
class Solution:
    values: Floats
    bound: float
    pivots: int


def solve(
    program: Program,
    seconds_left: SecondsLeft,
    *,
    whole: bool = True,
    known: Ints | None = None,
    nodes: int | None = None,
) -> Solution:
    """By HiGHS, from a `known` schedule and within so many search `nodes`; unless `whole`, the relaxation."""
    count, scale = len(program.profit), program.profit.max()
    matrix = program.matrix()
    model = highspy.HighsLp()
    model.sense_ = highspy.ObjSense.kMaximize
    model.num_col_, model.num_row_ = count, program.rows
    # HiGHS prunes sooner when profits are whole, so they are scaled only if its tolerances need it.
    scale = 1.0 if 1 <= scale <= 1e6 else scale / 1e3
    model.col_cost_ = program.profit / scale
    model.col_lower_, model.col_upper_ = np.zeros(count), np.ones(count)
    model.row_lower_, model.row_upper_ = np.full(program.rows, -np.inf), np.ones(program.rows)
    model.a_matrix_.start_, model.a_matrix_.index_ = matrix.indptr, matrix.indices
    model.a_matrix_.value_ = matrix.data
    if whole:
        model.integrality_ = [highspy.HighsVarType.kInteger] * count

    solver = highspy.Highs()
    settings: dict[str, object] = {"output_flag": False, "mip_rel_gap": 0.0, "time_limit": float(seconds_left())}
    if nodes is not None:
        settings |= {"mip_max_nodes": nodes, **_QUICK_SETTINGS}
    for name, value in settings.items():
        solver.setOptionValue(name, value)
    solver.passModel(model)
    if known is not None:
        start = highspy.HighsSolution()
        start.col_value = np.bincount(known, minlength=count).astype(float)
        solver.setSolution(start)
    solver.run()

    info, solution, status = solver.getInfo(), solver.getSolution(), solver.getModelStatus()
    if status == highspy.HighsModelStatus.kOptimal:
        bound = info.objective_function_value
    else:
        bound = info.mip_dual_bound if whole and info.mip_dual_bound > 0 else np.inf
    values = np.array(solution.col_value) if solution.value_valid else np.zeros(count)
    return Solution(values, bound * scale, max(info.simplex_iteration_count, 0))


def rounded(candidates: Candidates, values: Floats) -> Ints:
    """The schedule that follows a solution of the program, whole or not, as far as it can."""
    used = np.flatnonzero(values > 1e-6)
    return candidates.complete(used[np.argsort(-values[used], kind="stable")])
