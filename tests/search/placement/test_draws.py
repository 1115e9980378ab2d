import json

import numpy as np
import pytest

import glfr
from glfr.instances.instance import Instance
from glfr.reports.records import json_line
from glfr.runtime.steps import finish
from glfr.search.placement.families import families
from glfr.search.placement.symmetric import smaller_goals
from glfr.search.worst_case.deciders import exact_decider, judge
from glfr.search.worst_case.for_draws import ForDraws
from glfr.search.worst_case.outcomes import Served
from oracles import span


def full_rank_draws(instance, family, count):
    rng = np.random.default_rng(0)
    draws = (list(family.draw(rng)) for _ in range(count))
    return [draw for draw in draws if all(instance.field.rank(N) == instance.n for N in draw)]


@pytest.mark.parametrize(
    "sizes", [(4, 6, 1, 2, 2), (3, 6, 1, 3, 2), (3, 4, 1, 2, 3), (3, 4, 1, 2, 4)]
)
def test_draws_over_a_larger_field_have_its_symmetry(sizes):
    instance = Instance(*sizes)
    field, F, q = instance.field, instance.F, instance.q
    extended = [family for family in families(instance) if family.degree > 1]
    assert extended
    for family in extended:
        vector, orbit = np.ones((1, F), np.uint8), set()
        while vector.tobytes() not in orbit:
            orbit.add(vector.tobytes())
            vector = field.product(vector, family.symmetry)
        assert len(orbit) == q**family.degree - 1
        for N in full_rank_draws(instance, family, 5)[0]:
            assert span(field.product(N, family.symmetry), F, q) == span(N, F, q)


@pytest.mark.parametrize(
    ("sizes", "r"),
    [
        ((4, 8, 2, 4, 2), 3),
        ((5, 6, 1, 2, 2), 3),
        ((4, 6, 1, 3, 2), 2),
        ((4, 6, 1, 4, 2), 1),
        ((4, 4, 1, 2, 3), 1),
    ],
)
def test_checks_that_use_a_symmetry_agree_with_the_whole_table(sizes, r):
    instance = Instance(*sizes)
    table, prover = exact_decider(instance, r), ForDraws(instance, r)
    finish(table.prepare())
    prover.favours_decoders = False
    verdicts = set()
    for family in families(instance)[:2]:
        for kernels in full_rank_draws(instance, family, 10):
            expected = finish(judge(table, kernels, "")) == Served()
            verdicts.add(expected)
            assert finish(prover.proves(kernels, family.symmetry, "")) == expected
            # Counting breaks most draws before this is reached.
            assert finish(prover._exhaustively(kernels, family.symmetry, "")) == expected
    assert verdicts == ({True, False} if r > 1 else {False})


def test_a_false_symmetry_is_refused():
    instance = Instance(4, 4, 1, 2, 3)
    spread, *_, sparse = families(instance)
    kernels = full_rank_draws(instance, sparse, 10)[0]
    with pytest.raises(ArithmeticError, match="symmetry"):
        finish(ForDraws(instance, 1)._exhaustively(kernels, spread.symmetry, ""))


def test_smaller_goals_include_both_ways_to_leave_a_symbol_out():
    goals = {(cell[:4], load) for cell, load in smaller_goals(Instance(4, 12, 3, 6, 2), 5)}
    assert {((4, 11, 3, 5), 5), ((4, 11, 3, 6), 4), ((4, 10, 3, 5), 4)} <= goals
    assert all(F - M - load == 1 for (_, F, _, M), load in goals)


@pytest.mark.parametrize(("F", "M", "load"), [(9, 4, 4), (9, 5, 3)])
def test_caches_from_a_smaller_instance_are_certified_and_deliver(F, M, load):
    question = {"K": 4, "F": F, "L": 2, "M": M, "load": load, "time_limit": 60}
    results = (glfr.solve(**question, seed=seed) for seed in range(10))
    best = next(result for result in results if result.upper_reason.code == "neighbour")
    assert best.upper == load
    assert best.upper_reason.premises[0].cell[:4] == (4, 8, 2, 4)
    assert [cache.shape for cache in best.caches] == [(M, F)] * 4
    for result in best, json.loads(json_line(best)):
        certificate = glfr.certify(result)
        assert certificate["upper"] == load and glfr.check(certificate)
        assert np.array_equal(certificate["caches"], best.caches)
    demands = np.random.default_rng(0).integers(2, size=(4, 2, F))
    assert len(best.deliver(demands).broadcast) <= load
    again = glfr.solve(**question, seed=best.seed, workers=1)
    assert np.array_equal(again.caches, best.caches)


def test_the_tree_of_decoders_certifies_caches_with_shared_vectors():
    best = glfr.solve(K=4, F=9, L=2, M=3, load=5, engine="symmetric", time_limit=60, seed=7)
    certificate = glfr.certify(best)
    assert (certificate["upper"], certificate["upper_proof"]["rule"]) == (5, "demand_tree")
    assert glfr.check(certificate)
