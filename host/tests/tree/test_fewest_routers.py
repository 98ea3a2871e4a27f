"""The router planner, on meshes."""

from dataclasses import replace
from itertools import combinations
from random import Random

import pytest

from torpor.plan.live.energy import budget_ma
from torpor.plan.live.lifetime import longest_lived
from torpor.plan.live.mesh import Mesh
from torpor.plan.routers import RouterProblem, plan_routers
from torpor.plan.routers.forecast import forecast

CHAIN = {(1, 2): 1.0, (2, 3): 1.0, (3, 4): 1.0}


def with_batteries(mesh, mah, nodes):
    changed = {node: replace(mesh.stations[node], budget_ma=budget_ma(mah, 365)) for node in nodes}
    return Mesh({**mesh.stations, **changed}, mesh.links)


def all_is_well(problem, routers):
    mesh = problem.mesh_with(routers)
    outcome = forecast(mesh)
    return (
        outcome.parents.keys() >= problem.mesh.stations.keys() - problem.spots
        and all(outcome.drain(mesh, node) <= 1 for node in outcome.currents)
        and not any(map(outcome.sleepers_above, problem.urgent))
    )


@pytest.mark.parametrize("seed", range(12))
def test_no_smaller_choice_would_do(mesh_of, seed):
    random = Random(seed)
    pairs = {(node, random.randrange(max(1, node - 3), node)): 1.0 for node in range(2, 11)}
    mesh = mesh_of(pairs | {tuple(random.sample(range(1, 11), 2)): 0.9 for _ in range(4)})
    large, urgent = (frozenset(random.sample(range(2, 9), count)) for count in (3 * (seed % 2), 2))
    mesh = with_batteries(with_batteries(mesh, 6000, range(2, 11)), 20_000, large)
    problem = RouterProblem(mesh, urgent, spots=frozenset((9,)) if seed % 3 == 0 else frozenset())
    plan = plan_routers(problem)
    assert plan.optimal and all_is_well(problem, plan.routers)
    smaller = (choice for size in range(len(plan.routers)) for choice in combinations(range(2, 11), size))
    assert not any(all_is_well(problem, choice) for choice in smaller)


def test_a_large_battery_may_route_but_not_for_an_alarm(mesh_of):
    mesh = with_batteries(mesh_of(CHAIN), 20_000, (2, 3, 4))
    assert plan_routers(RouterProblem(mesh)).routers == ()
    assert plan_routers(RouterProblem(mesh, urgent=frozenset((3,)))).routers == (2,)


def test_a_battery_that_lasts_on_no_link_goes_on_mains_and_routes_there(mesh_of):
    mesh = with_batteries(mesh_of({(1, 2): 1.0, (1, 3): 1.0, (2, 4): 1.0, (3, 4): 1.0}), 6000, (2, 4))
    plan = plan_routers(RouterProblem(with_batteries(mesh, 100, (3,))))
    assert (plan.routers, plan.hungry, plan.optimal) == ((3,), {3}, True)


def test_of_equally_few_an_existing_node_comes_first_and_then_the_stronger_link(mesh_of):
    pairs = {(end, middle): (1.0, dbm) for end in (1, 5) for middle, dbm in ((2, -60), (3, -86), (4, -75))}
    mesh = with_batteries(mesh_of(pairs), 6000, (3, 4, 5))
    assert plan_routers(RouterProblem(mesh, frozenset((5,)), spots=frozenset((2,)))).routers == (4,)


def test_poor_links_serve_where_good_ones_would_take_too_many_hops(mesh_of):
    pairs = {(node, node + 1): 1.0 for node in range(1, 12)}
    assert plan_routers(RouterProblem(mesh_of(pairs))).unreached == {11, 12}
    assert plan_routers(RouterProblem(mesh_of(pairs | {(2, 6): 0.2}))).unreached == set()


def test_little_work_still_gives_a_plan_that_holds_and_a_bound(field):
    mesh = field(120)
    problem = RouterProblem(mesh, urgent=frozenset(mesh.stations))
    hasty, careful = plan_routers(problem, work=1), plan_routers(problem, work=1_000_000)
    assert hasty.lower_bound < careful.lower_bound <= len(careful.routers) <= len(hasty.routers)
    assert all_is_well(problem, hasty.routers) and all_is_well(problem, careful.routers)


def test_the_tree_goes_round_by_mains_to_spare_a_battery_router(mesh_of):
    by_mains = {(1, 3): 1.0, (3, 4): 1.0, (4, 5): 1.0}
    leaves = {(leaf, router): 1.0 for leaf in range(6, 12) for router in (2, 5)}
    parents, _ = longest_lived(mesh_of({(1, 2): 1.0} | by_mains | leaves, mains=(3, 4, 5)), {})
    assert {parents[leaf] for leaf in range(6, 12)} == {5}
