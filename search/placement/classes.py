"""List the placements that reach a load: one of each isomorphism class."""

from typing import NamedTuple

import numpy as np

from ...algebra.arrays import Integers, published
from ...algebra.steps import OutOfReach, Steps
from ...instances.question import Question
from .diagrams import generators
from .enumeration import Candidates, Growth
from .found import Placement
from .sparse import sparse_image

MOST_CLASSES = 10_000


class PlacementClass(NamedTuple):
    """One placement, standing for all that a symmetry of the question maps it to."""

    caches: tuple[Integers, ...]
    terms: int
    """The non-zero entries of `caches`."""
    symmetries: int
    """The pairs of a map of the library and a reordering of the users that keep the placement."""
    user_permutations: int
    """The reorderings that occur in those pairs."""


def list_classes(question: Question, r: int, found: list[PlacementClass], seed: int) -> Steps[bool]:
    """Add each class to `found`, which stays useful if time runs out. Return True at the end."""
    candidates, field = Candidates(question), question.field
    yield from candidates.prepare()
    moves = [] if question.uncoded or question.range.unrestricted else generators(question.range)

    def collect(placement: list[int]) -> Steps[None]:
        if len(found) == MOST_CLASSES:
            raise OutOfReach(f"The list stops at {MOST_CLASSES:,} classes.")
        caches: Placement = [field.kernel(kernel) for kernel in candidates.kernels(placement)]
        caches = yield from sparse_image(question, caches, moves, seed)
        order, fixing_users = candidates.symmetry.group_orders(placement)
        terms = int(np.count_nonzero(caches))
        found.append(
            PlacementClass(tuple(map(published, caches)), terms, order, order // fixing_users)
        )

    if question.n:
        yield from Growth(question, r, candidates, collect).run()
    else:  # Everyone holds everything, and there is no demand left to table.
        yield from collect([0] * question.K)
    return True
