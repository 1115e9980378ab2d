"""Rewrite caches with few terms, so that a person can read them. The load stays as it is."""

import numpy as np

from ...algebra.arrays import Integers, Matrix, identity
from ...algebra.field import Field
from ...algebra.jit import kernel
from ...algebra.steps import OutOfReach, Step, Steps, within
from ...algebra.subspaces import all_subspaces
from ...algebra.tabled import ADD, INVERSE, MULTIPLY, UNARY
from ...instances.question import Question
from .broadcasts import listable
from .diagrams import generators
from .found import Placement
from .referee import referee_at
from .restarts import first_to_fit

MOST_ENTRIES = 2000  # Nobody reads larger caches term by term.
MOST_MOVED = 40  # symbols; a range has up to F^2 generators of F^2 entries
MOVES = 100_000
ROUNDS = 12
MOST_CANDIDATES = 12_000
SWAP_BUDGET = 300_000_000
WALK = 300  # moves without progress, within the symmetries of a restricted range


@kernel
def _anneal(rows: Matrix, M: int, moves: Integers, allowances: Integers, tables: Matrix) -> None:
    """Apply each move that adds no more terms than its allowance.

    A move adds a multiple of one column to another, or of one row to another of the same cache.
    The last F rows are no cache: they record the change of basis.
    """
    F = rows.shape[1]
    held = len(rows) - F
    for step in range(len(moves)):
        target, offset, factor = moves[step, 0], moves[step, 1], moves[step, 2]
        if target < F:
            lines, counted, source = rows.T[:, :], held, (target + 1 + offset % (F - 1)) % F
        else:
            target -= F
            lines, counted = rows[:, :], F
            source = target - target % M + (target + 1 + offset % (M - 1)) % M
        added = 0
        for i in range(counted):
            entry = tables[ADD, lines[target, i], tables[MULTIPLY, factor, lines[source, i]]]
            added += int(entry != 0) - int(lines[target, i] != 0)
        if added <= allowances[step]:
            for i in range(lines.shape[1]):
                term = tables[MULTIPLY, factor, lines[source, i]]
                lines[target, i] = tables[ADD, lines[target, i], term]


def _in_sparser_basis(
    field: Field, caches: Matrix, rng: np.random.Generator, rounds: int
) -> Steps[Matrix]:
    K, M, F = caches.shape
    start = caches.reshape(K * M, F)
    best = rows = np.concatenate([start, identity(F)])
    for _ in range(rounds):
        rows = rows.copy()
        ranges = [F + K * M * (M > 1), 2**30, field.q]
        moves = rng.integers([0, 0, 1], ranges, size=(MOVES, 3))
        heat = np.linspace(0.9, 0, MOVES)
        _anneal(rows, M, moves, (heat * rng.exponential(size=MOVES)).astype(np.int64), field.tables)
        best = min(best, rows, key=lambda option: np.count_nonzero(option[:-F]))
        yield Step(MOVES * (50 + 2 * F), "making the caches sparse")
    change, sparse = best[-F:], best[:-F].reshape(K, M, F)
    moved = field.product(start, change).reshape(K, M, F)
    same = all(
        np.array_equal(field.basis(P), field.basis(Q)) for P, Q in zip(moved, sparse, strict=True)
    )
    if not same or field.rank(change) < F:
        raise ArithmeticError("the sparse caches are not the proved ones in another basis")
    return sparse


def _with_sparser_cache(instance: Question, r: int, caches: Matrix) -> Steps[Matrix | None]:
    """Swap one cache for any with fewer terms that still reaches the load, if there is one."""
    field, F, M = instance.field, instance.F, instance.M
    if listable(F, M, field.q) > MOST_CANDIDATES:
        return None
    try:
        referee = referee_at(instance, r)
    except OutOfReach:
        return None
    yield from referee.prepare()
    options = all_subspaces(F, M, field.q)
    terms, now = np.count_nonzero(options, axis=(1, 2)), np.count_nonzero(caches, axis=(1, 2))
    order = np.argsort(terms, kind="stable")[: min(np.count_nonzero(terms < now.max()), 1000)]
    columns = np.array([field.kernel(options[i]).T for i in order], order="C")
    for k in np.argsort(-now, kind="stable"):
        others = [field.kernel(cache) for cache in np.delete(caches, k, axis=0)]
        sparser = columns[: np.count_nonzero(terms[order] < now[k])]
        fitting = yield from first_to_fit(
            field, referee, others, sparser, "making the caches sparse"
        )
        if fitting is not None:
            swapped = caches.copy()
            swapped[k] = options[order[fitting]]
            return swapped
    return None


def _tidied(field: Field, caches: Matrix) -> Placement:
    """Put simple caches and rows first, and number the symbols in the order that they appear."""
    by_terms = [
        cache[np.argsort(np.count_nonzero(cache, axis=1), kind="stable")] for cache in caches
    ]
    rows = np.concatenate(sorted(by_terms, key=np.count_nonzero))
    plain = rows[np.argsort(np.count_nonzero(rows, axis=1) > 1, kind="stable")] != 0
    rows = rows[
        :, np.argsort(np.where(plain.any(axis=0), plain.argmax(axis=0), len(rows)), kind="stable")
    ]
    leading = rows[np.arange(len(rows)), np.argmax(rows != 0, axis=1)]
    return list(
        field.scale(field.tables[UNARY, INVERSE][leading][:, None], rows).reshape(caches.shape)
    )


def _sparse_rows(field: Field, cache: Matrix) -> Matrix:
    """Return the sparser of the two reduced bases that lead from the left and from the right."""
    return min(field.basis(cache), field.basis(cache[:, ::-1])[::-1, ::-1], key=np.count_nonzero)


def _walk(field: Field, caches: Matrix, moves: list[Matrix], seed: int) -> Steps[Placement]:
    """Apply random symmetries of the range, and keep each that adds no terms."""
    rng, best, idle = np.random.default_rng(seed), [_sparse_rows(field, P) for P in caches], 0
    while moves and idle < WALK and np.count_nonzero(best) > caches[:, :, 0].size:
        move = moves[rng.integers(len(moves))]
        moved = [_sparse_rows(field, field.product(cache, move)) for cache in best]
        saved = np.count_nonzero(best) - np.count_nonzero(moved)
        best, idle = moved if saved >= 0 else best, 0 if saved > 0 else idle + 1
        yield Step(30_000 * len(caches), "making the caches sparse")
    before = None
    while best is not before:  # Early users get early symbols, so that patterns line up.
        before = best
        for move in moves:
            moved = [_sparse_rows(field, field.product(cache, move)) for cache in best]
            best = min(best, moved, key=lambda P: (np.count_nonzero(P), np.flatnonzero(P).tolist()))
            yield Step(30_000 * len(caches), "making the caches sparse")
    return best


def _is_settled(caches: Matrix) -> bool:
    return bool(np.count_nonzero(caches) == caches[:, :, 0].size or caches.size > MOST_ENTRIES)


def sparse_image(
    question: Question, caches: Placement, moves: list[Matrix], seed: int
) -> Steps[Placement]:
    """Return an isomorphic placement with few terms. `moves` generate the range's symmetries."""
    field, stack = question.field, np.array(caches)
    if _is_settled(stack):
        return caches
    if not question.range.unrestricted:
        return (yield from _walk(field, stack, moves, seed))
    rng = np.random.default_rng(seed)
    return _tidied(field, (yield from _in_sparser_basis(field, stack, rng, ROUNDS // 4)))


def sparsified(question: Question, r: int, caches: Placement, seed: int) -> Steps[Placement]:
    """Return caches of M independent rows that reach load r, as `caches` do, with fewer terms."""
    field, stack, rng = question.field, np.array(caches), np.random.default_rng(seed)
    if _is_settled(stack):
        return caches
    if not question.range.unrestricted:
        moves = generators(question.range) if question.F <= MOST_MOVED else []
        return (yield from _walk(field, stack, moves, seed))
    while True:
        stack = yield from _in_sparser_basis(field, stack, rng, ROUNDS)
        swapped = yield from within(SWAP_BUDGET, _with_sparser_cache(question, r, stack))
        if swapped is None:
            return _tidied(field, stack)
        stack = swapped
