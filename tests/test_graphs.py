from itertools import combinations, product

import networkx as nx
import numpy as np
import pytest

import glfr
from glfr.algebra.field import field_of
from glfr.algebra.steps import finish
from glfr.search.demand.backtrack import decide, decide_graph
from glfr.search.demand.graph_bounds import largest_acyclic
from glfr.search.demand.parts import GraphPart
from glfr.search.demand.solvers import sat
from oracles import assert_serves, minrank_over_T


def part_of(graph):
    holds = nx.to_numpy_array(graph, dtype=np.uint8)
    part = GraphPart(field_of(2), list(range(len(holds))), holds)
    part.chain = finish(largest_acyclic(holds, 10**9))
    return part


@pytest.mark.parametrize(
    ("graph", "minrank"),
    [
        (nx.cycle_graph("abcde"), 3),
        (nx.petersen_graph(), 5),
        (nx.mycielski_graph(4), 6),
        (nx.paley_graph(13), 5),
        (nx.paley_graph(17), 6),
        (nx.kneser_graph(7, 2), 7),
        (nx.mycielski_graph(5), 12),
        (nx.cycle_graph(41), 21),
        (nx.cycle_graph(100, nx.DiGraph), 99),
        (nx.complete_graph(70), 1),
        (nx.empty_graph(70), 70),
    ],
)
def test_known_minranks(graph, minrank):
    code = glfr.minrank(glfr.index_coding(graph))
    assert (code.lower, code.upper) == (minrank, minrank)
    assert_serves(code)


def test_an_arc_means_that_its_tail_holds_its_head():
    problem = glfr.index_coding(nx.DiGraph([("a", (0, 1)), ((0, 1), 7)]), q=3)
    assert [cache.tolist() for cache in problem.caches] == [[[0, 1, 0]], [[0, 0, 1]], []]
    assert problem.q == 3
    with pytest.raises(glfr.InputError, match="networkx graph"):
        glfr.index_coding([[0, 1], [1, 0]])


@pytest.mark.parametrize(("q", "n", "count"), [(2, 5, 120), (3, 4, 40)])
def test_small_digraphs_agree_with_brute_force(q, n, count):
    rng = np.random.default_rng(q)
    for _ in range(count):
        holds = rng.random((n, n)) < rng.uniform(0.2, 0.7) * np.where(np.eye(n), 0.2, 1)
        problem = glfr.index_coding(nx.DiGraph(holds), q=q)
        expected = minrank_over_T(problem.caches, problem.demands, n, q)
        for code in glfr.minrank(problem), glfr.minrank(problem.caches, problem.demands, q=q):
            assert code.lower == code.upper == expected
            assert_serves(code)


def test_the_acyclic_set_is_a_largest_one():
    for seed, p in product(range(10), (0.2, 0.5)):
        graph = nx.gnp_random_graph(9, p, seed=seed, directed=True)
        chain = part_of(graph).chain
        assert not any(graph.has_edge(u, v) for u, v in combinations(chain, 2))
        larger = map(graph.subgraph, combinations(graph, len(chain) + 1))
        assert not any(map(nx.is_directed_acyclic_graph, larger))


@pytest.mark.parametrize("directed", [False, True])
def test_the_graph_kernel_agrees_with_cadical_and_the_general_kernel(directed):
    verdicts = set()
    for seed, p in product(range(8), (0.25, 0.5, 0.7)):
        part = part_of(nx.gnp_random_graph(15, p, seed=seed, directed=directed))
        r = len(part.chain)
        reachable = finish(sat(part, r)) is not None
        verdicts.add(reachable)
        searches = [decide_graph(part, r, reverse) for reverse in (False, True)]
        searches += [decide_graph(part, r, False, workers=2), decide(part.field, part.users, r)]
        assert [finish(search) is not None for search in searches] == [reachable] * 4
    assert verdicts == {False, True}
