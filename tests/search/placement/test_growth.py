import copy
import signal
import sqlite3
import subprocess
import sys
import time
from collections import Counter
from contextlib import closing, suppress
from dataclasses import replace
from shutil import copyfile

import numpy as np
import pytest

import glfr
from folders import TESTS
from glfr.algebra.field import field_of
from glfr.instances.instance import Instance
from glfr.runtime.budgets import Placement as Budgets
from glfr.runtime.steps import finish
from glfr.search.placement.arrangement import Arrangement
from glfr.search.placement.candidates import Candidates
from glfr.search.placement.enumeration import Enumeration
from glfr.search.placement.growth import Levels
from glfr.search.placement.growth_proof import grown_refutation
from glfr.search.placement.jobs import in_this_process
from glfr.search.placement.partial_placement import PartialPlacement
from glfr.search.placement.sieve import Traps
from glfr.sweeps.growths import Growths
from glfr.sweeps.store import Store, stored_entries
from oracles import span
from provers import plain


def cell_of(K, F, L, M, q=2):
    return Instance(K, F, L, M, q, "all", "linear")


def grown(cell, r, **settings):
    levels = Levels(cell, r, {}, **settings)
    finish(in_this_process(levels))
    return levels


@pytest.mark.parametrize("q", [2, 3, 4])
def test_a_placement_in_another_basis_and_order_is_carried_back(q):
    rng, field = np.random.default_rng(q), field_of(q)
    for _ in range(20):
        size, users, F = int(rng.integers(1, 3)), int(rng.integers(2, 6)), int(rng.integers(2, 5))
        bases = [field.random_full_rank(rng, size, F) for _ in range(users)]
        rows = np.concatenate(bases)
        if field.rank(rows) == F:
            mixed = [field.product(field.random_full_rank(rng, size, size), B) for B in bases[::-1]]
            moved = field.product(np.concatenate(mixed), field.random_full_rank(rng, F, F))
            first, second = Arrangement(field, size, rows), Arrangement(field, size, moved)
            assert first.fingerprint == second.fingerprint
            carried = np.split(field.product(moved, first.map_from(second)), users)
            assert Counter(span(B, F, q) for B in carried) == Counter(span(B, F, q) for B in bases)


def assert_same_classes(cell, r):
    """Both searches refute r, and keep as many classes for each number of users."""
    old = Enumeration(cell, r, Candidates(cell), exact_classes=True)
    assert finish(old.run()) is None
    levels, size = grown(cell, r, exact_classes=True), min(cell.M, cell.F - cell.M)
    assert levels.served is None
    assert [count for count in levels.kept[size::size] if count] == old.class_counts(), cell


@pytest.mark.parametrize(
    ("cell", "r"),
    [
        (cell_of(4, 5, 1, 2), 2),
        (cell_of(5, 5, 1, 3), 1),
        (cell_of(4, 5, 2, 2), 2),
        (cell_of(4, 4, 1, 1, 3), 2),
    ],
)
def test_it_keeps_the_classes_that_the_enumeration_does(cell, r):
    assert_same_classes(cell, r)


@pytest.mark.slow
@pytest.mark.parametrize(("q", "symbols"), [(2, 6), (3, 4)])
def test_it_agrees_with_the_atlas(q, symbols):
    """benchmarks/agreement.py does this up to F = 7 over GF(2), and F = 5 over GF(3)."""
    for row in glfr.atlas(F=range(3, symbols + 1), q=q):
        cell = cell_of(row.K, row.F, row.L, row.M, q)
        if row.upper > row.L:
            assert_same_classes(cell, row.upper - 1)
            assert grown(cell, row.upper - 1).served is None
        if row.upper < row.baseline:
            assert grown(cell, row.upper).served is not None


def test_solve_finds_and_certifies_by_growth():
    best = glfr.solve(K=5, F=6, L=1, M=2, engine="grow")
    assert (best.upper, best.upper_reason.code) == (3, "growth")
    assert glfr.worst_case(best).upper == glfr.certify(best)["upper"] == 3
    refuted = glfr.solve(K=4, F=5, L=1, M=2, engine="grow")
    assert (refuted.lower, refuted.lower_reason.code) == (3, "growth")
    assert glfr.certify(refuted)["lower_proof"]["rule"] == "growth"


@pytest.mark.parametrize("cell", [cell_of(4, 5, 1, 2), cell_of(4, 5, 1, 3), cell_of(4, 4, 1, 1, 3)])
def test_a_growth_with_anything_left_out_is_rejected(cell):
    best = glfr.solve(**{name: getattr(cell, name) for name in "KFLMq"})
    proof = plain(finish(grown_refutation(cell, best.lower - 1)))
    certificate = glfr.certify(best) | {"lower_proof": proof}
    assert glfr.check(certificate)
    assert not glfr.check(certificate | {"K": cell.K - 2, "caches": certificate["caches"][2:]})
    for place, node in enumerate(proof["nodes"][:25]):
        altered = copy.deepcopy(proof)
        own = altered["nodes"][place]
        if "children" in node:
            own["children"].pop(0)
        else:
            own["demands"] = [[] for _ in node["demands"]]
        assert not glfr.check(certificate | {"lower_proof": altered}), place
    altered = copy.deepcopy(proof)
    child = altered["nodes"][1]["children"][0]
    child[1] += 1
    assert not glfr.check(certificate | {"lower_proof": altered})


def test_counts_refute_many_users_by_growing_few():
    best = glfr.solve(K=8, F=9, L=2, M=5, engine="grow")
    assert (best.lower, best.upper, best.lower_reason.code) == (4, 4, "growth")
    certificate = glfr.certify(best)
    assert max(len(node["rows"]) for node in certificate["lower_proof"]["nodes"]) <= 4 * 4
    fewer = glfr.check(certificate | {"K": 5, "caches": certificate["caches"][:5]})
    assert not fewer and "too many broadcasts" in str(fewer)


def test_symmetric_caches_close_a_cell_beyond_the_lists():
    best = glfr.solve(K=7, F=9, L=1, M=6, engine="symmetric", time_limit=120)
    assert (best.lower, best.upper, best.upper_reason.code) == (2, 2, "symmetric")
    certificate = glfr.certify(best)
    assert (certificate["upper"], certificate["notes"]) == (2, [])
    demands = np.random.default_rng(0).integers(2, size=(7, 1, 9))
    assert len(best.deliver(demands).broadcast) <= 2


def test_workers_share_one_cell():
    best = glfr.solve(K=6, F=6, L=1, M=2, engine="grow", workers=2)
    assert (best.lower, best.upper, best.lower_reason.code) == (4, 4, "growth")
    with pytest.raises(glfr.InputError, match="not both"):
        glfr.solve(K=6, F=6, L=1, M=2, workers=2, scheduler="tcp://127.0.0.1:1")


@pytest.mark.slow
def test_a_cluster_shares_one_cell():
    from distributed import LocalCluster

    quiet = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", **quiet) as cluster:
        best = glfr.solve(K=6, F=6, L=1, M=2, engine="grow", scheduler=cluster.scheduler_address)
    assert (best.lower, best.lower_reason.code) == (4, "growth")


def test_stored_pieces_are_not_done_again_in_a_store_of_format_one(tmp_path):
    path = copyfile(TESTS / "stores" / "version1.sqlite", tmp_path / "store")
    before, cell, digests = stored_entries(path), cell_of(6, 6, 1, 2), []
    glfr.sweep(path, K=6, F=6, L=1, M=2, time_limit=0, workers=1, recompute=True)
    while (entry := stored_entries(path)[cell]).is_open:
        with Store(path) as store:  # Each turn stands for a run that is killed after 15 pieces.
            growths = Growths(store, 3600)
            for _ in range(15):
                if not hasattr(step := growths.take(entry), "digest"):
                    store.save(step)
                    break
                digests.append(step.digest)
                growths.accept(step, *step.perform())
    assert (entry.lower, entry.lower_reason.code) == (4, "growth")
    assert len(set(digests)) == len(digests) > 30
    after = stored_entries(path)
    assert all(
        (after[c].lower, after[c].upper) == (e.lower, e.upper)
        for c, e in before.items()
        if c != cell
    )
    assert pieces(path) == {}


def pieces(path):
    with suppress(sqlite3.OperationalError), closing(sqlite3.connect(path)) as db:
        return dict(db.execute("SELECT digest, seconds FROM pieces"))
    return {}


@pytest.mark.slow
def test_a_killed_sweep_keeps_its_pieces_and_goes_on(tmp_path):
    path, kept = tmp_path / "store", {}
    glfr.sweep(path, K=5, F=9, L=1, M=5, time_limit=0, workers=1)
    sizes = ["-K", "5", "-F", "9", "-L", "1", "-M", "5", "--time-limit", "600", "--workers", "2"]
    for _ in range(2):
        with subprocess.Popen([sys.executable, "-m", "glfr", "sweep", str(path), *sizes]) as sweep:
            while len(pieces(path)) < len(kept) + 20 and sweep.poll() is None:
                time.sleep(0.1)
            sweep.send_signal(signal.SIGKILL)
        assert pieces(path).items() > kept.items()  # A piece done again would have another time.
        kept = pieces(path)


@pytest.mark.parametrize(("cell", "r"), [(cell_of(7, 7, 1, 2), 4), (cell_of(5, 9, 1, 3), 3)])
@pytest.mark.slow
def test_a_sieved_growth_refutes_what_the_enumeration_did(cell, r):
    """Release 3e73f7e refuted both by enumeration."""
    assert grown(cell, r).served is None


@pytest.mark.parametrize(
    ("cell", "r"), [(cell_of(5, 6, 1, 2), 3), (cell_of(5, 7, 1, 4), 2), (cell_of(4, 6, 1, 3), 2)]
)
def test_the_sieve_keeps_the_few_caches_that_reach_the_load(cell, r):
    levels = grown(cell, r)
    assert 0 in levels.kept[1:], "the sieve should have skipped a level"
    caches = [cell.field.kernel(N) for N in levels.served]
    assert glfr.worst_case(caches, L=1, q=2).upper == r


@pytest.mark.parametrize(
    ("cell", "optimum"),
    [(cell_of(4, 6, 2, 3), 3), (cell_of(3, 8, 2, 4), 3), (cell_of(4, 8, 2, 4), 3)],
)
def test_the_sieve_keeps_good_caches_for_demands_of_two_rows(monkeypatch, cell, optimum):
    monkeypatch.setattr(Budgets, "FEWEST_USERS_TO_SIEVE", (2, 2))
    assert grown(cell, optimum - 1).served is None
    caches = [cell.field.kernel(N) for N in grown(cell, optimum).served]
    assert glfr.worst_case(caches, L=2, q=2).upper == optimum


def test_a_trap_with_too_many_broadcasts_to_count_is_not_listed():
    """Listing this one would take hours, in a kernel that no time limit can stop."""
    cell, rng = cell_of(8, 12, 1, 2), np.random.default_rng(0)
    rows = np.vstack([np.eye(6, dtype=np.uint8), rng.integers(2, size=(1, 6), dtype=np.uint8)])
    traps = Traps(cell, 6)
    traps.turn_to(PartialPlacement(cell, Arrangement(cell.field, 2, rows)))
    assert finish(traps.make(Budgets.TRAP_WORK, "")) is None


def test_a_piece_that_is_cut_short_proves_nothing_and_is_done_again(tmp_path):
    path, cell = tmp_path / "store", cell_of(6, 6, 1, 2)
    glfr.sweep(path, K=6, F=6, L=1, M=2, time_limit=0, workers=1)
    entry = stored_entries(path)[cell]
    with Store(path) as store:
        growths = Growths(store, 10)
        first = growths.take(entry)
        assert 10 <= first.time_limit < 20
        assert replace(first, time_limit=0).perform()[0] is None
        growths.accept(first, None, first.time_limit)
        assert growths.take(entry) is None
        assert Growths(store, 10).take(entry) is None
        assert Growths(store, 100).take(entry).digest == first.digest


@pytest.mark.parametrize(
    ("engine", "sizes", "codes"),
    [
        ("grow", (7, 7, 1, 2), ("growth", "scheme")),
        ("symmetric", (6, 12, 2, 8), ("counting", "symmetric")),
    ],
)
def test_a_sweep_can_give_its_hard_cells_to_one_engine(tmp_path, engine, sizes, codes):
    path, cell = tmp_path / "store", dict(zip("KFLM", sizes, strict=True))
    glfr.sweep(path, **cell, time_limit=0, workers=1)
    with closing(sqlite3.connect(path)) as db, db:  # A longer search by `auto` is no obstacle.
        db.execute("UPDATE results SET tried_for = 1000")
    (best,) = glfr.sweep(path, **cell, engine=engine, time_limit=300, workers=1)
    assert (best.status, best.lower_reason.code, best.upper_reason.code) == ("optimal", *codes)
    with pytest.raises(glfr.InputError, match="auto, grow"):
        glfr.sweep(path, **cell, engine="sat")
