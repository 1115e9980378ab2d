"""The sieves and broken parts of the rule `growth`, against brute force and against alterations."""

import copy
import random
from functools import cache
from itertools import combinations

import numpy as np
import pytest

from glfr.checker.claim import Claim
from glfr.checker.counting import count_serving, fewest_needed
from glfr.checker.errors import Rejected
from glfr.checker.lower import lower_bound
from glfr.checker.sieve import Sieve, spanning_counts
from glfr.instances.instance import Instance
from glfr.runtime.budgets import Placement as Budgets
from glfr.runtime.steps import OutOfReach, finish
from glfr.search.placement.growth_proof import grown_refutation
from oracles import subspaces
from provers import plain

# Each is K, F, L, M and a load that no caches reach, though K - 1 do.
BY_CACHES, BY_KERNELS, BY_PARTS = (6, 6, 1, 2, 3), (5, 6, 1, 3, 2), (4, 8, 2, 3, 4)


def claim_at(K, F, L, M):
    sizes = {"K": K, "F": F, "L": L, "M": M, "q": 2, "lower": 0, "upper": 0}
    head = {"kind": "certificate", "format": 1, "question": "solve", "placement": "linear"}
    return Claim(head | sizes | {"demand_range": "all", "caches": [[]] * K})


@cache
def proof_at(K, F, L, M, r):
    return plain(finish(grown_refutation(Instance(K, F, L, M, 2, "all", "linear"), r)))


def holds(case, proof):
    try:
        return lower_bound(claim_at(*case[:4]), proof) > case[4]
    except Rejected:
        return False


@cache
def spaces(F, dimension):
    units = 2 ** np.arange(F)
    return [frozenset(int(np.dot(v, units)) for v in V) for V in subspaces(F, dimension, 2)]


def dual(space, F):
    return frozenset(y for y in range(2**F) if not any((x & y).bit_count() % 2 for x in space))


def basis_of(space):
    return [sorted(space)[2**i] for i in range(len(space).bit_length() - 1)]


@pytest.mark.parametrize(("M", "r", "known"), [(2, 2, 0), (2, 2, 1), (1, 3, 0), (1, 2, 2)])
@pytest.mark.parametrize("of_kernels", [False, True])
def test_a_sieve_catches_what_its_sum_says_and_nothing_well_served(M, r, known, of_kernels):
    F, rng, outcomes = 5, random.Random(M + r), set()
    size, claim = F - M if of_kernels else M, claim_at(4, F, 1, M)
    known = min(known, size - 1)
    for least in 1, 2, 3, 5, 8, 13, 30:
        users = [(rng.choice(spaces(F, M)), rng.randrange(2**F)) for _ in range(2)]
        trap = [X for X in spaces(F, r) if all(X & {d ^ c for c in C} for C, d in users)]
        wishes = [(basis_of(dual(C, F)), np.array([d])) for C, d in users]
        vanishing = count_serving(claim, [wishes], r, by_vector=True)
        spanning = spanning_counts(vanishing, r)
        assert spanning[0].tolist() == [sum(x in X for X in trap) for x in range(2**F)]
        last, d = rng.choice(spaces(F, known)), rng.randrange(2**F)
        sieve = Sieve(claim, np.array(basis_of(last), int), size - known)
        if of_kernels:
            sieve.trap_kernels(vanishing[0], np.array([d]), least << size - r)
        else:
            sieve.trap_caches(spanning[0], np.array([d]), least)
        left = {frozenset(sieve.cosets[column].ravel().tolist()) for column in sieve.left.T}
        for space in (V for V in spaces(F, size) if last <= V):
            coset = {d ^ c for c in (dual(space, F) if of_kernels else space)}
            assert (space in left) == (sum(len(X & coset) for X in trap) >= least)
            assert space in left or sum(bool(X & coset) for X in trap) < least
            outcomes.add(space in left)
    assert outcomes == {True, False}


@pytest.mark.parametrize("case", [BY_CACHES, BY_KERNELS, BY_PARTS])
def test_a_refutation_does_not_hold_where_caches_exist(case):
    K, F, L, M, r = case
    proof = proof_at(*case)
    assert holds(case, proof)
    assert not holds((K - 1, F, L, M, r), proof)
    assert not holds((K, F, L, M, r + 1), proof | {"refutes": r + 1})
    with pytest.raises(OutOfReach, match="some caches reach"):
        proof_at(K - 1, F, L, M, r)


def test_a_sieve_for_longer_demands_holds_only_where_no_caches_exist(monkeypatch):
    monkeypatch.setattr(Budgets, "FEWEST_USERS_TO_SIEVE", (2, 2))  # Real cases take minutes.
    case = 5, 8, 2, 4, 3
    proof = proof_at(*case)
    assert holds(case, proof)
    assert not holds((4, *case[1:]), proof)
    nodes = [node | {"sieve": []} if "sieve" in node else node for node in proof["nodes"]]
    with pytest.raises(Rejected, match="leaves out a way"):
        lower_bound(claim_at(*case[:4]), proof | {"nodes": nodes})


@pytest.mark.parametrize(("L", "r"), [(2, 2), (2, 3), (3, 3)])
def test_the_other_rows_of_a_demand_rule_out_too_few_broadcasts(L, r):
    """The last user has no cache in five symbols, and has asked for the row 1."""
    needed, rng = fewest_needed(claim_at(1, 5, L, 0), r, 0, asked_rows=1), random.Random(0)
    giving, demands = ([V for V in spaces(5, size) if 1 in V] for size in (r, L))
    assert needed > 2
    for _ in range(200):
        trap = rng.sample(giving, needed - 1)
        assert not all(any(D <= X for X in trap) for D in demands)
    if (L, r) == (2, 3):  # The bound is met: five lines fill the 15 points of the quotient.
        covers = combinations(giving, needed)
        assert any(len(frozenset().union(*trap)) == 2**5 for trap in covers)


@pytest.mark.parametrize("case", [BY_CACHES, BY_KERNELS])
def test_an_altered_sieve_is_rejected(case):
    proof, F = proof_at(*case), case[1]
    sieved = [i for i, node in enumerate(proof["nodes"]) if "sieve" in node]
    caught = next(
        i for i in sieved if proof["nodes"][i]["sieve"] and not proof["nodes"][i]["children"]
    )
    parent = next(i for i in sieved if len(proof["nodes"][i]["children"]) > 1)
    (trap, rows), *rest = proof["nodes"][caught]["sieve"]
    other = next(
        t for t, one in enumerate(proof["traps"]) if one["rows"] != proof["traps"][trap]["rows"]
    )
    first, *children = proof["nodes"][parent]["children"]
    units = [2**i for i in range(F)]
    for place, change, fault in [
        (caught, {"sieve": []}, "leaves out a way"),
        (caught, {"sieve": [[trap, [0]]]}, "leaves out a way"),
        (caught, {"sieve": [[other, rows], *rest]}, "other users"),
        (caught, {"sieve": [[-1, rows]]}, "a trap's number"),
        (caught, {"sieve": [[trap, [2**F]]]}, "a row of a sieve"),
        (caught, {"symmetries": [[*units[1:], 3 + 2 ** (F - 1)]]}, "a map"),
        (parent, {"children": children}, "leaves out a way"),
        (parent, {"symmetries": []}, "leaves out a way"),
        (parent, {"children": [[*first[: -F - 1], parent, *first[-F:]], *children]}, "not lead"),
        (parent, {"children": [[*first[:-F], *[1] * F], *children]}, "not invertible"),
    ]:
        altered = copy.deepcopy(proof)
        altered["nodes"][place] |= change
        with pytest.raises(Rejected, match=fault):
            lower_bound(claim_at(*case[:4]), altered)
    for demand, fault in ([], "leaves out a way"), ([1, 2], "outside the range"):
        traps = [one | {"demands": [demand] * len(one["demands"])} for one in proof["traps"]]
        with pytest.raises(Rejected, match=fault):
            lower_bound(claim_at(*case[:4]), proof | {"traps": traps})


def test_an_altered_part_is_rejected():
    proof = proof_at(*BY_PARTS)
    place = next(i for i, node in enumerate(proof["nodes"]) if "without" in node)
    user, target, *matrix = proof["nodes"][place]["without"]
    rows, units = proof["nodes"][place]["rows"], [2**i for i in range(8)]
    alive = next(i for i, node in enumerate(proof["nodes"]) if node["rows"] == rows[:9])
    for without, fault in [
        ([3, alive, *units], "a broken node"),  # This would be circular: the map itself is right.
        ([4, target, *matrix], "the user left out"),
        ([3, target, *matrix], "does not lead"),
        ([user, target, *matrix[::-1]], "does not lead"),
    ]:
        altered = copy.deepcopy(proof)
        altered["nodes"][place]["without"] = without
        with pytest.raises(Rejected, match=fault):
            lower_bound(claim_at(*BY_PARTS[:4]), altered)


def test_a_count_by_cases_rejects_an_easier_demand():
    proof = copy.deepcopy(proof_at(*BY_PARTS))
    counted = [n for n in proof["nodes"] if len(n["rows"]) == 12 and set(n) == {"rows", "demands"}]
    counted[0]["cases"] = True
    assert holds(BY_PARTS, proof)
    counted[0]["demands"] = [rows[:1] for rows in counted[0]["demands"]]
    with pytest.raises(Rejected, match="too many broadcasts"):
        lower_bound(claim_at(*BY_PARTS[:4]), proof)
