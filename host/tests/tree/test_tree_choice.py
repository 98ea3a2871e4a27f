from collections import Counter
from itertools import product
from random import Random

import pytest

from torpor.plan.live.lifetime import drains_of
from torpor.plan.live.links import Link
from torpor.plan.live.mesh import Mesh, path_up, rooted
from torpor.plan.live.moves import MAX_TRIALS, grant, next_trial
from torpor.plan.live.routes import plan_routes
from torpor.plan.live.trees import Target, choose_tree
from torpor_node.net.router import MAX_SLEEPY_CHILDREN
from torpor_wire.frames import MAX_DEPTH

KINDS = ["lifetime", "least-power", "fewest-hops"]


def tree(kind, mesh, present=None):
    return choose_tree(kind, mesh, present or {}).parents


def worst(mesh, parents):
    return max(drains_of(mesh, parents).values())


@pytest.mark.parametrize("seed", range(6))
def test_the_lifetime_tree_is_near_the_best_of_all_trees(mesh_of, seed):
    random = Random(seed)
    pairs = [(1, 2), (1, 3), (2, 3), *product((2, 3), (4, 5)), (4, 5), *product((4, 5), (6, 7)), (6, 7)]
    mesh = mesh_of({pair: random.uniform(0.3, 1) for pair in pairs})
    choices = product(*(mesh.links[node] for node in range(2, 8)))
    trees = [rooted({1: None} | dict(zip(range(2, 8), choice, strict=True))) for choice in choices]
    assert worst(mesh, tree("lifetime", mesh)) <= 1.05 * min(worst(mesh, each) for each in trees if len(each) == 7)


@pytest.mark.parametrize("seed", range(4))
def test_the_lifetime_tree_outlasts_the_others(field, seed):
    mesh = field(60, seed)
    lifetime, *others = (worst(mesh, tree(kind, mesh)) for kind in KINDS)
    assert 1.1 * lifetime < min(others)


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_reaches_everyone_within_the_limits_of_the_firmware(field, kind):
    mesh = field(150, gateways=(1, 2), mains=(3, 4))
    parents = tree(kind, mesh)
    assert parents.keys() == rooted(parents).keys() == mesh.stations.keys()
    assert [node for node, parent in parents.items() if parent is None] == [1, 2]
    assert max(len(list(path_up(parents, node))) for node in parents) <= MAX_DEPTH
    children = Counter(parent for parent in parents.values() if parent and not mesh.stations[parent].mains)
    assert max(children.values()) <= MAX_SLEEPY_CHILDREN


@pytest.mark.parametrize("kind", KINDS)
def test_those_beyond_the_limits_or_without_a_path_are_left_out(mesh_of, kind):
    line = mesh_of({(node, node + 1): 1.0 for node in range(1, 15)} | {(20, 21): 1.0})
    assert list(tree(kind, line)) == list(range(1, MAX_DEPTH + 1))
    fan = mesh_of({(1, 2): 1.0} | {(2, node): 1.0 for node in range(3, 30)})
    assert len(tree(kind, fan)) == 2 + MAX_SLEEPY_CHILDREN
    assert tree(kind, Mesh({}, {})) == tree(kind, mesh_of({(2, 3): 1.0})) == {}


def test_a_router_on_mains_is_worth_more_hops_and_a_worse_link(mesh_of):
    mesh = mesh_of({(1, 2): 1.0, (2, 5): 1.0, (1, 3): 1.0, (3, 4): 1.0, (4, 5): 0.7}, mains=(3, 4))
    assert (tree("lifetime", mesh)[5], tree("fewest-hops", mesh)[5]) == (4, 2)


def test_least_power_takes_short_hops_and_fewest_hops_the_stronger_parent(mesh_of):
    mesh = mesh_of({(1, 2): (1, -60), (2, 3): (1, -60), (1, 3): (1, -80), (2, 4): (1, -75), (3, 4): (1, -65)})
    assert tree("least-power", mesh) == {1: None, 2: 1, 3: 2, 4: 3}
    assert tree("fewest-hops", mesh) == {1: None, 2: 1, 3: 1, 4: 3}


@pytest.mark.parametrize("kind", KINDS)
def test_noise_on_the_links_moves_hardly_anyone(field, kind):
    mesh, random = field(60), Random(0)
    present = tree(kind, mesh, tree(kind, mesh))
    noisy = {node: {} for node in mesh.links}
    for one, links in mesh.links.items():
        for other, (quality, dbm) in links.items():
            noisy[one][other] = noisy[other][one] = Link(quality * random.uniform(0.98, 1), dbm + random.random())
    after = tree(kind, Mesh(mesh.stations, noisy), present)
    assert sum(after[node] != present[node] for node in present) <= 2


@pytest.mark.parametrize("seed", range(8))
def test_no_order_of_successes_closes_a_loop_and_the_target_is_reached(field, seed):
    mesh, random = field(50, seed), Random(seed)
    actual = told = tree("least-power", mesh)
    target = Target(tree("fewest-hops", mesh), {})
    for _ in range(40):
        told, _ = grant(mesh, actual, told, target, {})
        movers = [node for node in told if told[node] != actual[node]]
        for node in random.sample(movers, (len(movers) + 1) // 2):
            actual = actual | {node: told[node]}
            assert rooted(actual).keys() == actual.keys()
    assert actual == target.parents


def test_the_policy_tries_the_best_parent_then_a_surer_one_and_stops_at_its_deadline(mesh_of):
    mesh, regrets = mesh_of({(4, 2): 0.2, (4, 3): 1.0}), {2: 0.0, 3: 0.02}
    assert next_trial(mesh, 4, regrets, None, {}) == 2
    assert next_trial(mesh, 4, regrets, None, {2: MAX_TRIALS - 1}) == 3
    assert next_trial(mesh, 4, regrets, None, {2: 2, 3: MAX_TRIALS - 2}) is None
    assert next_trial(mesh, 4, regrets, 0.001, {}) is None  # staying costs less than a trial


def test_power_is_a_step_of_the_chip_that_reaches_parent_and_children(mesh_of):
    mesh = mesh_of({(1, 2): (1, -50), (2, 3): (1, -68), (1, 4): (1, -50), (1, 5): (0.5, -50), (1, 6): (1, -85)})
    parents = tree("lifetime", mesh)
    routes = plan_routes(mesh, parents, parents, {}, (), False)
    assert [routes[node].power_dbm for node in range(2, 7)] == [14, 14, 2, 20, 20]
    assert routes[5].patience > routes[4].patience
    assert {route.power_dbm for route in plan_routes(mesh, parents, parents, {}, (), True).values()} == {20}


def test_backups_avoid_the_parents_fate_and_beacon(mesh_of):
    mesh = mesh_of(dict.fromkeys([(1, 2), (1, 3), (1, 7), (2, 4), (2, 5), (4, 5), (3, 6), (4, 6), (4, 7)], 1.0))
    parents = {1: None, 2: 1, 3: 1, 7: 1, 4: 2, 5: 2, 6: 3}
    routes = plan_routes(mesh, parents, parents, {}, (), False)
    assert routes[4].backups == (6, 7) and routes[6].beacon and routes[7].beacon and not routes[1].beacon
