import itertools
import math
import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse

from torpor.cli.plan.topology import METHODS
from torpor.errors import InputError
from torpor.files.layout import read_layout
from torpor.plan.deadline import unlimited
from torpor.plan.graphs import Parts
from torpor.plan.topology import TopologyProblem, plan_topology
from torpor.plan.topology.exact import branch_and_cut
from torpor.plan.topology.flow_model import FlowModel


def field(size, seed):
    points = np.random.default_rng(seed).uniform(0, 10, (size, 2))
    return TopologyProblem.from_positions({f"n{i}": point for i, point in enumerate(points)})


def lopsided(seed, size=6):
    """Powers that differ by direction, with ties, zeros and missing links, on any scale."""
    random = np.random.default_rng(seed)
    powers = random.integers(0, 12, (size, size)) * 10.0 ** random.integers(-9, 9)
    powers[np.triu(random.random((size, size)) < 0.3, 2)] = math.inf
    return TopologyProblem.from_matrix([f"n{i}" for i in range(size)], powers)


def brute_force(problem):
    subsets = map(list, itertools.combinations(range(len(problem.ends)), problem.size - 1))
    trees = (tree for tree in subsets if Parts(problem.size, problem.ends[tree].tolist()).count == 1)
    return min(map(problem.total_power, trees))


def assert_is_priced_tree(problem, plan):
    needs = {}
    for (a, b), (there, back) in zip(problem.ends, problem.powers, strict=True):
        needs[problem.names[a], problem.names[b]], needs[problem.names[b], problem.names[a]] = there, back
    paid = dict.fromkeys(problem.names, 0.0)
    for a, b in plan.edges:
        paid[a], paid[b] = max(paid[a], needs[a, b]), max(paid[b], needs[b, a])
    assert plan.powers == paid
    assert plan.total_power == pytest.approx(sum(paid.values()))
    assert len(plan.edges) == problem.size - 1
    assert Parts(problem.size, [map(problem.names.index, edge) for edge in plan.edges]).count == 1


@pytest.mark.parametrize(("size", "optimum"), [(30, 73.41385), (50, 65.485565)])
def test_reference_fields_are_proved(cases, size, optimum):
    problem = TopologyProblem.from_positions(read_layout(cases / f"topology-{size}.csv")).within(20)
    plan = plan_topology(problem)
    assert plan.optimal
    assert plan.total_power == pytest.approx(optimum, abs=1e-6)
    assert_is_priced_tree(problem, plan)


@pytest.mark.parametrize("problem", [*map(lopsided, range(6)), field(6, 0)])
def test_every_method_gives_a_tree_and_a_true_bound(problem):
    optimum = brute_force(problem)
    for method in METHODS:
        plan = plan_topology(problem, method)
        assert_is_priced_tree(problem, plan)
        assert plan.lower_bound <= optimum * (1 + 1e-7), method
        assert plan.optimal or method not in ("exact", "milp")
        if plan.optimal:
            assert plan.total_power == pytest.approx(optimum, rel=1e-7, abs=0)


@pytest.mark.parametrize("seed", range(12))
def test_branch_and_cut_finds_the_optimum_from_a_poor_tree(seed):
    problem = lopsided(seed + 100)
    found = branch_and_cut(problem, problem.spanning_tree(), math.inf, np.random.default_rng(0), unlimited)
    optimum = pytest.approx(brute_force(problem), rel=1e-7, abs=0)
    assert (problem.total_power(found.tree), found.bound) == (optimum, optimum)


@pytest.mark.parametrize("method", METHODS)
def test_with_no_time_a_tree_still_comes_back_unproved(method):
    problem = field(25, 1)
    plan = plan_topology(problem, method, seconds_left=lambda: 0.0)
    assert_is_priced_tree(problem, plan)
    assert not plan.optimal


@pytest.mark.parametrize("calls", [90, 130, 200, 300])
def test_the_bound_holds_wherever_the_search_is_cut(cases, calls):
    problem = TopologyProblem.from_positions(read_layout(cases / "topology-30.csv")).within(20)
    ticks = itertools.count()
    found = branch_and_cut(
        problem, problem.spanning_tree(), math.inf, np.random.default_rng(0), lambda: 60.0 * (next(ticks) < calls)
    )
    assert found.bound <= 73.41385 + 1e-6


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("points", "total"), [([(1, 1)], 0), ([(1, 1)] * 3, 0), ([(0, 0), (3, 4)], 50), ([(0, 0), (0, 0), (0, 2)], 8)]
)
def test_degenerate_fields(method, points, total):
    problem = TopologyProblem.from_positions({str(i): point for i, point in enumerate(points)})
    plan = plan_topology(problem, method)
    assert_is_priced_tree(problem, plan)
    assert plan.total_power == total


def test_a_large_field_of_far_clusters_stays_connected_and_beats_the_spanning_tree():
    random = np.random.default_rng(0)
    points = random.uniform(0, 10, (450, 2)) + 12 * (np.arange(450) % 3)[:, None]
    problem = TopologyProblem.from_positions({str(i): point for i, point in enumerate(points)})
    plan = plan_topology(problem, "quick")
    assert problem.thinned
    assert_is_priced_tree(problem, plan)
    assert plan.lower_bound < plan.total_power < 0.98 * plan.mst_power


def test_the_same_seed_gives_the_same_tree():
    assert plan_topology(field(40, 2), "quick", seed=5) == plan_topology(field(40, 2), "quick", seed=5)


def test_merging_fragments_finds_the_same_tree_as_the_central_method():
    problem = field(20, 3).within(30)
    assert plan_topology(problem, "distributed-mst").edges == plan_topology(problem, "augmented-mst").edges


def test_the_linear_program_has_the_value_of_the_full_semidefinite_one():
    scs = pytest.importorskip("scs")
    problem = field(5, 4)
    model = FlowModel(problem, degree_rows=True)
    rows, links, columns = model.rows, model.links, len(model.costs)
    entries, new_column = [], itertools.count(columns)
    for j, i in itertools.combinations_with_replacement(range(links + 1), 2):
        if j < links:
            entries.append((len(entries), j if i in (j, links) else next(new_column), 1 if i == j else 2**0.5))
    width = next(new_column)
    row, column, scale = zip(*entries, strict=True)
    matrix = sparse.csr_array((scale, (row, column)), (len(entries) + 1, width))
    linear = sparse.hstack([rows.A, sparse.csr_array((len(rows.lb), width - columns))], format="csr")
    equal = rows.lb == rows.ub
    blocks = [linear[equal], -linear[~equal], -sparse.eye_array(columns - links, width, k=links), -matrix]
    offsets = np.r_[rows.lb[equal], -rows.lb[~equal], np.zeros(columns - links + len(entries)), 1]
    program = {"A": sparse.vstack(blocks, format="csc"), "b": offsets, "c": np.pad(model.costs, (0, width - columns))}
    cones = {"z": int(equal.sum()), "l": int((~equal).sum()) + columns - links, "s": [links + 1]}
    value = scs.solve(program, cones, verbose=False, eps_abs=1e-6, eps_rel=1e-6)["info"]["pobj"] * model.unit
    assert plan_topology(problem, "sdp").method_bound == pytest.approx(value, rel=1e-3)


def test_the_quick_method_loads_no_solver():
    script = """
import sys
from torpor.plan.topology import TopologyProblem, plan_topology
problem = TopologyProblem.from_links("abc", {("a", "b"): 1, ("b", "a"): 2, ("b", "c"): 3, ("c", "b"): 4, ("a", "c"): 1})
print(plan_topology(problem, "quick").total_power, {"scipy", "highspy"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "8.0 set()\n"


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: TopologyProblem.from_matrix("ab", [[0, -1], [1, 0]]), "a power must be"),
        (lambda: TopologyProblem.from_matrix("ab", [[0, math.nan], [1, 0]]), "a power must be"),
        (lambda: TopologyProblem.from_matrix("abc", [[0, 1], [1, 0]]), "3 by 3"),
        (lambda: TopologyProblem.from_links("aa", {}), "same name"),
        (lambda: TopologyProblem.from_links("a", {("a", "z"): 1}), "'z'"),
        (lambda: TopologyProblem.from_positions({}), "1 to 10,000 nodes"),
        (lambda: TopologyProblem.from_positions({"a": (0, math.inf)}), "node 'a'"),
        (lambda: plan_topology(TopologyProblem.from_links("ab", {("a", "b"): 1})), "leads to b"),
        (lambda: plan_topology(field(3, 0), "exakt"), "did you mean 'exact'"),
    ],
)
def test_bad_arguments_are_refused(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
