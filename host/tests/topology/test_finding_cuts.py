import numpy as np

from torpor.plan.topology.cuts import Network


def cuts_of(edges, size):
    tails, heads, capacities = map(np.array, zip(*edges, strict=True))
    network = Network(size, 0, tails, heads, capacities)
    return [np.flatnonzero(cut).tolist() for node in network.order for cut in network.cuts(node)], network.flows


def test_a_chain_of_full_edges_needs_no_flow():
    assert cuts_of([(1, 0, 1.0), (2, 7, 1.0), (7, 1, 1.0)], 3) == ([], 0)


def test_two_halves_make_a_whole():
    assert cuts_of([(1, 0, 1.0), (2, 0, 0.5), (2, 1, 0.5)], 3)[0] == []


def test_a_ring_of_full_edges_is_still_cut_off():
    assert cuts_of([(1, 2, 1.0), (2, 3, 1.0), (3, 1, 1.0), (3, 0, 0.4), (1, 0, 0.0)], 4)[0] == [[3, 4]]


def test_a_node_with_no_way_out_gives_an_empty_cut():
    assert cuts_of([(0, 1, 1.0)], 2)[0] == [[]]
