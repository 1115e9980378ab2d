"""An interpreted kernel does exactly what the compiled one does, so a seed fixes the answer."""

import ast
import operator
import os
import subprocess
import sys
from copy import deepcopy
from functools import partial
from importlib import import_module
from itertools import product

import networkx as nx
import numba
import numpy as np
import pytest

import glfr
from folders import ROOT
from glfr.algebra.field import field_of
from glfr.algebra.subspaces import images
from glfr.algebra.tabled import reduce_columns
from glfr.instances.problem import as_problem
from glfr.runtime.interpreter import Interpreter, TooLong, Unsigned
from glfr.search.minrank.backtrack import _general_search, _recordable_search
from glfr.search.minrank.graphs.bitset_search import GraphSearch
from glfr.search.minrank.parts import parts_of
from glfr.search.minrank.trees.common import FOUND, RUNNING
from glfr.search.worst_case.broadcasts import _hardest

READS = 30_000  # for one call; those that need more are not compared


def marked_kernels():
    for top in "glfr", "instances", "schemes", "search":
        for path in (ROOT / top).rglob("[!_]*.py"):
            if "@interpretable" not in (text := path.read_text(encoding="utf-8")):
                continue
            parts = path.relative_to(ROOT).with_suffix("").parts[top == "glfr" :]
            for node in ast.parse(text).body:
                if "interpretable" in map(ast.unparse, getattr(node, "decorator_list", [])):
                    yield getattr(import_module(".".join(["glfr", *parts])), node.name)


def assert_same(plain, compiled):
    if isinstance(compiled, tuple):
        assert type(plain) is type(compiled)
        for pair in zip(plain, compiled, strict=True):
            assert_same(*pair)
    elif isinstance(compiled, np.ndarray):
        np.testing.assert_array_equal(plain, compiled, strict=True)
    else:
        assert (type(plain), plain) == (type(compiled), compiled)


def restore(value, saved):
    if isinstance(value, tuple):
        for pair in zip(value, saved, strict=True):
            restore(*pair)
    elif isinstance(value, np.ndarray) and value.flags.writeable:
        value[...] = saved


class BothWays:
    """Watches the calls of all marked kernels, and repeats the small ones in the interpreter."""

    def __init__(self):
        self.compared, self.calls, self.most_calls = set(), {}, 0

    def call(self, kernel, compiled_call, arguments):
        self.calls[kernel] = self.calls.get(kernel, 0) + 1
        if self.calls[kernel] > self.most_calls:
            return compiled_call(kernel, *arguments)
        before = deepcopy(arguments)
        try:
            plain = deepcopy(Interpreter(kernel.py_func, READS)(*arguments))
        except TooLong:
            assert_same(before, arguments)
            return compiled_call(kernel, *arguments)
        # Both runs get the arguments themselves, since a copy would part an array from its views.
        after = deepcopy(arguments)
        restore(arguments, before)
        compiled = compiled_call(kernel, *arguments)
        assert_same(after, arguments)
        self.compared.add(kernel)
        if kernel.__name__ not in ("begin_acyclic", "new_tree"):
            assert_same(plain, compiled)
            return compiled
        # These return arrays that are partly unwritten. Go on with the interpreter's state instead,
        # so that a fault in it shows in the answer.
        return plain


@pytest.fixture
def both_ways(monkeypatch):
    watcher = BothWays()
    for kernel in marked_kernels():
        usual = type(kernel)

        class Watched(usual):
            def __call__(self, *arguments, compiled_call=usual.__call__):
                return watcher.call(self, compiled_call, arguments)

        monkeypatch.setattr(kernel._compile_for_args, "_is_worth_compiling", True)
        monkeypatch.setattr(kernel, "__class__", Watched)
    return watcher


def first_nodes(start, *arguments):
    """Explore in calls so short that they are compared, even on a problem that is not small."""
    search = start(*arguments)
    for _ in range(40):
        if (outcome := search.explore(1500))[0] != RUNNING:
            break
    return outcome, search.broadcast().tolist() if outcome[0] == FOUND else None


def searches(rng):
    for r, reverse in (3, False), (6, True), (9, False):
        holds = (rng.random((12, 12)) < 0.5).astype(np.uint8) * (1 - np.eye(12, dtype=np.uint8))
        yield partial(first_nodes, GraphSearch, holds, [0], r, reverse)
    for q, K, F, M in (2, 14, 12, 6), (2, 16, 20, 14), (3, 7, 7, 3), (4, 6, 6, 3), (9, 5, 5, 2):
        caches, demands = rng.integers(q, size=(K, M, F)), rng.integers(q, size=(K, 1, F))
        part = max(parts_of(as_problem(caches, demands, q=q)), key=lambda one: len(one.users))
        for start in _general_search, _recordable_search:
            yield partial(first_nodes, start, part, 4 if q == 2 else 2)


def questions(seed):
    """Yield small questions that between them call every marked kernel."""
    rng = np.random.default_rng(seed)
    yield from searches(rng)
    graphs = [nx.petersen_graph(), nx.disjoint_union(nx.cycle_graph(5), nx.petersen_graph())]
    graphs += [nx.gnp_random_graph(n, 0.45, seed + n, directed=True) for n in range(6, 13)]
    for graph in graphs:
        yield lambda g=graph: glfr.minrank(glfr.index_coding(g)).upper
    for q, (K, F, L, M) in product((2, 3, 4), ((4, 5, 1, 2), (6, 7, 1, 3), (5, 8, 2, 4))):
        caches, demands = rng.integers(q, size=(K, M, F)), rng.integers(q, size=(K, L, F))
        yield lambda P=caches, D=demands, q=q: glfr.minrank(P, D, q=q).upper
    dense = rng.integers(2, size=(5, 7, 12))
    yield lambda: glfr.minrank(dense[:, 1:], dense[:, :1], q=2).upper
    for q in 2, 3, 9, 251:
        field, matrix = field_of(q), field_of(q).random(rng, 5, 8)
        yield lambda f=field, m=matrix: f.product(m, f.kernel(m).T).tolist()
    wide = field_of(2).random(rng, 12, 64)  # Its rows use a word's sign bit.
    yield lambda: field_of(2).independent(np.concatenate([wide, wide ^ wide[0]])).tolist()
    yield lambda: glfr.minrank(wide.reshape(4, 3, 64), wide[::-3, None], q=2).upper
    for q in 2, 3:
        bases = field_of(q).random(rng, 6, 3, 4)
        yield lambda q=q, bases=bases: images(field_of(q), bases).tolist()
    files = {"K": 3, "F": 3, "L": 1, "M": 1, "demand_range": "files", "all_placements": True}
    yield lambda: len(glfr.solve(**files).placements)
    yield lambda: len(glfr.solve(K=3, F=4, L=1, M=2, all_placements=True).placements)
    table = rng.integers(2**64, size=(2, 12, 2), dtype=np.uint64)
    yield lambda: _hardest(np.concatenate([table[0] | table[1], table[0]])).tolist()


@pytest.mark.parametrize(("seed", "calls"), [(0, 3), pytest.param(1, 40, marks=pytest.mark.slow)])
def test_every_marked_kernel_does_the_same_both_ways(both_ways, seed, calls):
    for question in questions(seed):
        both_ways.calls, both_ways.most_calls = {}, calls  # of each kernel
        answer = question()
        both_ways.most_calls = 0  # Now only compiled code runs.
        assert question() == answer
    missed = set(marked_kernels()) - both_ways.compared
    assert not missed, [(kernel.__module__, kernel.__name__) for kernel in missed]


OPERATORS = [getattr(operator, name) for name in ("add", "sub", "mul", "and_", "or_", "xor")]


@pytest.mark.slow
@pytest.mark.parametrize("operation", [*OPERATORS, operator.lshift, operator.rshift])
def test_integers_widen_and_wrap_as_in_numba(operation):
    compiled = numba.njit(lambda left, right: operation(left, right))
    unsigned = [np.uint8(3), np.uint8(200), np.uint64(5), np.uint64(2**64 - 9)]
    for left, right in product([*unsigned, -7, 6], repeat=2):
        if operation in OPERATORS or 0 <= right < 64:
            plain = [v if isinstance(v, int) else Unsigned(v) for v in (left, right)]
            assert operation(*plain) == compiled(left, right), (left, right)


def test_a_call_that_is_given_up_leaves_its_arguments_as_they_were():
    field = field_of(5)
    rows = field.random(np.random.default_rng(0), 8, 8)
    before, pivots = rows.copy(), np.full(8, -1)
    interpreter = Interpreter(reduce_columns.py_func, 600)
    with pytest.raises(TooLong):
        interpreter(field.tables, rows, pivots, 0, 0, 8)
    assert interpreter.reads_left < 0, "it should have begun"
    assert (rows.tolist(), pivots.tolist()) == (before.tolist(), [-1] * 8)


def output(folder, *arguments):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder)}
    done = subprocess.run(
        [sys.executable, *arguments], env=environment, capture_output=True, text=True, check=True
    )
    return done.stdout


def test_a_small_graph_compiles_nothing(tmp_path):
    nx.write_graph6(nx.petersen_graph(), path := tmp_path / "petersen.g6")
    assert "The minrank is 5 (optimal)" in output(tmp_path, "-m", "glfr", "minrank", path)
    assert not list(tmp_path.rglob("*.kernel"))


@pytest.mark.slow
def test_the_answers_do_not_change_when_kernels_are_compiled_on_the_way(tmp_path):
    script = (
        "import glfr, networkx as nx\n"
        "for seed in range(300):\n"
        "    graph = nx.gnp_random_graph(11, 0.5, seed, directed=True)\n"
        "    code = glfr.minrank(glfr.index_coding(graph))\n"
        "    print(code.lower, code.broadcast.tolist())\n"
    )
    first = output(tmp_path, "-c", script)
    assert list(tmp_path.rglob("_try_loads*.kernel"))
    assert output(tmp_path, "-c", script) == first


@pytest.mark.slow
def test_a_program_can_still_use_numba_for_itself(tmp_path):
    script = (
        "import numba, numpy as np; from glfr.algebra.field import field_of\n"
        "print(field_of(3).rank(np.eye(500, dtype=np.uint8)))\n"
        "print(numba.njit(lambda n: np.empty(n, np.uint8).size + np.ones(n) @ np.ones(n))(4))\n"
    )
    assert output(tmp_path, "-c", script) == output(tmp_path, "-c", script) == "500\n8.0\n"
