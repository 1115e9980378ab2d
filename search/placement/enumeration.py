"""The `enumerate` engine: try all placements at one load, adding one user at a time.

The search goes depth first through a list of all caches, the *candidates*. Three things keep it
small.

- If caches reach a load, so does every subset of them. So a placement that fails is not extended,
  and a candidate that fails beside some caches is not tried beside more of them.
- It extends one placement of each isomorphism class. It tries one candidate, the *leader*, of each
  orbit of that placement's symmetries.
- A demand that breaks one candidate usually breaks many others (traps.py).
"""

from collections.abc import Callable
from functools import partial
from hashlib import sha256
from typing import Any

import numpy as np

from glfr.algebra.arrays import Integers, Matrix, published
from glfr.instances.instance import Instance
from glfr.instances.notation import counted
from glfr.runtime.budgets import Placement as Budgets
from glfr.runtime.scheduler import Rival, first_outcome
from glfr.runtime.steps import OutOfReach, Step, Steps, within
from glfr.schemes.support.plan import Proof
from glfr.search.interval import Reason
from glfr.search.placement.candidates import Candidates, can_enumerate
from glfr.search.placement.enumeration_proof import Recorder, TreeRecorder
from glfr.search.placement.growth import can_grow, has_few_classes
from glfr.search.placement.growth_proof import grown_refutation
from glfr.search.placement.incidence import generators
from glfr.search.placement.line_up import LineUp
from glfr.search.placement.optimum_interval import OptimumInterval, Placement
from glfr.search.placement.partial_placement import can_count
from glfr.search.placement.sparse import sparse_image
from glfr.search.placement.traps import escape
from glfr.search.worst_case.deciders import ByBounds, Decider, exact_decider
from glfr.search.worst_case.outcomes import Breach, Outcome, Undecided


def _decider(instance: Instance, r: int) -> Decider:
    try:
        return exact_decider(instance, r)
    except OutOfReach:
        # Uncoded placements fall into few classes, and bounds alone decide most of those.
        if instance.uncoded and instance.range.unrestricted:
            return ByBounds(instance, r)
        raise


def in_doubt(r: int) -> OutOfReach:
    return OutOfReach(
        f"At {counted(r, 'symbol')}, some caches could be neither proved nor refuted."
    )


class Enumeration:
    """The search at one load. It stops at the first K caches that reach the load.

    With a function to `collect` them, it goes on and passes that one placement of each class.
    classes[j] holds the canonical forms of the placements of j users that it has extended. Those
    normally get only a quick check, since the proof for all K users covers them. With
    `exact_classes` each is proved, so that the counts are those of the classes that reach the load.

    In the methods, `placement` lists the candidates chosen so far, and `users` holds what the
    decider has prepared for each of them.
    """

    def __init__(
        self,
        instance: Instance,
        r: int,
        candidates: Candidates,
        collect: Callable[[list[int]], Steps[None]] | None = None,
        exact_classes: bool = False,
        recorder: Recorder | None = None,
    ) -> None:
        self.K, self.candidates, self.collect = instance.K, candidates, collect
        self.decider, self.recorder = _decider(instance, r), recorder or Recorder()
        self.exact_classes = exact_classes or collect is not None
        # The checker has no rule for traps, nor for skipping orbits that an earlier branch tried.
        self.shortcuts = recorder is None
        self.classes: list[set[bytes]] = [set() for _ in range(instance.K + 1)]
        self.is_in_doubt = False

    def class_counts(self) -> list[int]:
        return [len(found) for found in self.classes[1:] if found]

    def prepare(self) -> Steps[None]:
        yield from self.candidates.prepare()
        yield from self.decider.prepare()

    def run(self) -> Steps[list[Matrix] | None]:
        """Return the kernels of K caches that reach the load, or None if there are none."""
        yield from self.prepare()
        found = yield from self._extend([], [], self._all_for(0))
        if found is None and self.is_in_doubt:
            raise in_doubt(self.decider.r)
        return None if found is None else self.candidates.kernels(found)

    def _hands_over(self, placement: list[int], orbit_of: Integers, leaders: Integers) -> bool:
        """Say whether another job will try these leaders. Only branches.py has other jobs."""
        return False

    @property
    def _doing(self) -> str:
        counts = ", ".join(map(str, self.class_counts())) or "none yet"
        return f"enumerating at {counted(self.decider.r, 'symbol')}; classes by users: {counts}"

    def _all_for(self, user: int) -> Integers:
        return np.arange(len(self.candidates.columns[user]))

    def _inherits(self, user: int) -> bool:
        """Say whether what is ruled out for this user is also ruled out for the next."""
        kinds = self.candidates.symmetry.kinds
        return user + 1 < self.K and kinds[user] == kinds[user + 1]

    def _with(self, users: list[Any], candidate: int) -> list[Any]:
        kernel = self.candidates.columns[len(users)][candidate].T
        return [*users, self.decider.user(kernel, len(users))]

    def _decide(self, placement: list[int], users: list[Any], quickly: bool) -> Steps[Outcome]:
        """Check a placement against all demands, or `quickly` look only for an easy breach."""
        check = self.decider.decide(users, self._doing)
        outcome = (
            yield from within(self.decider.quick_look(users[:-1]), check) if quickly else check
        )
        if isinstance(outcome, Breach):
            self.recorder.broken(placement, outcome)
        return outcome or Undecided()

    def _extend(
        self, placement: list[int], users: list[Any], viable: Integers
    ) -> Steps[list[int] | None]:
        """Complete a placement to K users if possible. Only `viable` candidates may come next."""
        user = len(placement)
        if user > Budgets.MOST_ENUMERATED_USERS:
            raise OutOfReach(f"The enumeration is more than {user - 1} users deep.")
        if user + 1 == self.K and self.shortcuts and not self.exact_classes:
            # A few traps often reject every candidate, and cost less than a canonical form.
            viable = yield from self._try_traps(placement, users, viable)
            if not len(viable):
                return None
        if not (yield from self._is_new(placement, users)):
            return None
        orbit_of, leaders = yield from self._orbits(placement, viable)
        if self._inherits(user):
            leaders = yield from self._sift(placement, users, leaders)
        return (yield from self._try_each(placement, users, orbit_of, leaders))

    def _try_each(
        self, placement: list[int], users: list[Any], orbit_of: Integers, leaders: Integers
    ) -> Steps[list[int] | None]:
        """Complete a placement if possible, with one of the `leaders` as the next cache."""
        user, symmetry, sifted = len(placement), self.candidates.symmetry, leaders
        last, inherits = user + 1 == self.K, self._inherits(user)
        while len(leaders) and not self._hands_over(placement, orbit_of, leaders):
            longer, rest = [*placement, int(leaders[0])], leaders[1:]
            more = self._with(users, longer[-1])
            outcome = yield from self._decide(longer, more, quickly=not last)
            if isinstance(outcome, Breach):
                rest = yield from self._escape(outcome, user, rest)
            elif not last:
                # Earlier branches covered every completion that uses a cache of an earlier orbit.
                untried = np.zeros(len(orbit_of), dtype=np.bool_)
                untried[leaders if self.shortcuts else sifted] = True
                viable = np.flatnonzero(untried[orbit_of]) if inherits else self._all_for(user + 1)
                if found := (yield from self._extend(longer, more, viable)):
                    return found
            elif isinstance(outcome, Undecided):
                self.is_in_doubt = True
            elif not self.collect:
                return longer
            elif (key := symmetry.canonical_form(longer)[0]) not in self.classes[self.K]:
                self.classes[self.K].add(key)
                yield from self.collect(longer)
            leaders = rest
        return None

    def _orbits(self, placement: list[int], viable: Integers) -> Steps[tuple[Integers, Integers]]:
        """Return the leader of each candidate's orbit, and the leaders that are worth trying."""
        symmetry = self.candidates.symmetry
        moves = self.recorder.symmetries(placement, symmetry.generators(placement))
        # In a long list this takes seconds, so it is charged first, and rivals get their turns.
        per_move = 30 * symmetry.incidence.size + 50 * len(viable)
        yield Step(symmetry.work + 200 * len(viable) + len(moves) * per_move, self._doing)
        orbit_of = symmetry.orbits(moves, len(placement), viable)
        # Symmetric caches behave alike, so skip a whole orbit if any cache in it was ruled out.
        inside = np.bincount(orbit_of[viable], minlength=len(orbit_of))
        sizes = np.bincount(orbit_of, minlength=len(orbit_of))
        leaders = np.flatnonzero((inside == sizes) & (sizes > 0))
        # Large orbits come first. Their caches are the most generic, and the likeliest to work.
        return orbit_of, leaders[np.argsort(-sizes[leaders], kind="stable")]

    def _is_new(self, placement: list[int], users: list[Any]) -> Steps[bool]:
        """Say whether a placement should be extended, and if so record its class."""
        if not placement:
            return True
        key, order = self.candidates.symmetry.canonical_form(placement)
        key = sha256(key).digest()  # A form takes kilobytes, and workers send these to each other.
        yield Step(self.candidates.symmetry.work, self._doing)
        if key in self.classes[len(placement)] and self.recorder.mapped(placement, key, order):
            return False
        if self.exact_classes and isinstance(
            (yield from self._decide(placement, users, False)), Breach
        ):
            return False
        self.classes[len(placement)].add(key)
        self.recorder.extended(placement, key, order)
        return True

    def _escape(self, breach: Breach, user: int, among: Integers) -> Steps[Integers]:
        if not self.shortcuts:
            return among
        columns = self.candidates.columns[user]
        return (yield from escape(self.decider, breach, user, columns, among, self._doing))

    def _quick_check(
        self, placement: list[int], users: list[Any], candidate: int
    ) -> Steps[Outcome]:
        return self._decide([*placement, candidate], self._with(users, candidate), quickly=True)

    def _try_traps(
        self, placement: list[int], users: list[Any], viable: Integers
    ) -> Steps[Integers]:
        """Break a few candidates, and return those that escape all of their traps."""
        for _ in range(Budgets.FIRST_TRAPS):
            if not len(viable):
                break
            middle = len(viable) // 2  # The first in the list are far from typical.
            breach = yield from self._quick_check(placement, users, viable[middle])
            if not isinstance(breach, Breach):
                break
            viable = yield from self._escape(breach, len(users), np.delete(viable, middle))
        return viable

    def _sift(self, placement: list[int], users: list[Any], leaders: Integers) -> Steps[Integers]:
        """Drop the leaders that break easily before going deeper, so later users inherit fewer."""
        kept, streak = [], 0
        while len(leaders) and streak < Budgets.SIFTING_PATIENCE:
            leader, leaders = int(leaders[0]), leaders[1:]
            if isinstance(
                breach := (yield from self._quick_check(placement, users, leader)), Breach
            ):
                leaders, streak = (yield from self._escape(breach, len(users), leaders)), 0
            else:
                kept.append(leader)
                streak += self.shortcuts  # For a proof, every leader is sifted.
        return np.concatenate([np.array(kept, dtype=np.int64), leaders])


def enumerate_placements(
    instance: Instance,
    known: OptimumInterval,
    on_workers: Callable[[int], Steps[list[Matrix] | None]] | None = None,
) -> Steps[None]:
    """Run `enumerate` on each load from the lower bound up, here or `on_workers`."""
    candidates = Candidates(instance)

    def decide(r: int) -> Steps[None]:
        search = on_workers(r) if on_workers else Enumeration(instance, r, candidates).run()
        kernels = yield from search
        if kernels is None:
            caches = counted(instance.K, "uncoded cache" if instance.uncoded else "cache")
            text = (
                f"an exhaustive enumeration finds no {caches} that serve "
                f"every demand with {counted(r, 'symbol')}"
            )
            proof = partial(refutation, instance, r)
            known.prove_at_least(r + 1, Reason("enumeration", text, proof))
        else:
            known.accept(instance, r, kernels, "enumeration", "the enumeration")

    yield from known.settle(decide, upward=True)


def refutation(instance: Instance, r: int) -> Steps[Proof]:
    """Write a proof that no caches reach load r, by searching again and recording each step.

    Either exhaustive search can write one. Where `grow` is likely to end, the two race. A growth
    that counts broadcasts nearly always wins, unless the instance is small.
    """
    enumerating = _recorded_enumeration(instance, r)
    counts = can_grow(instance) and can_count(instance, r)
    if not (counts or has_few_classes(instance, r)):
        return enumerating
    delay = Budgets.ENUMERATION_HEAD_START if can_enumerate(instance, r) else 0
    share = Budgets.SHARE_BESIDE_COUNTS if counts else 1
    return first_outcome(
        Rival(enumerating, share), Rival(grown_refutation(instance, r), delay=delay)
    )


def _recorded_enumeration(instance: Instance, r: int) -> Steps[Proof]:
    candidates = Candidates(instance)
    recorder = TreeRecorder(instance, r, candidates)
    if (yield from Enumeration(instance, r, candidates, recorder=recorder).run()) is not None:
        raise OutOfReach(f"The result is wrong: some caches reach a load of {r}.")
    return {"rule": "placements", "refutes": r, "nodes": recorder.nodes}


FoundClass = tuple[tuple[Integers, ...], int, int, int]
"""The caches, their terms, their symmetries, and the orders of the users among those."""


def list_classes(instance: Instance, r: int, found: list[FoundClass], seed: int) -> Steps[bool]:
    """List one placement of each class that reaches load r, and return True at the end.

    They are added to `found` one by one, so that the caller keeps them if time runs out.
    """
    line_up = LineUp(instance)
    instance = line_up.instance
    candidates, field = Candidates(instance), instance.field
    yield from candidates.prepare()
    moves = [] if instance.uncoded or instance.range.unrestricted else generators(instance.range)

    def collect(placement: list[int]) -> Steps[None]:
        if len(found) == Budgets.MOST_CLASSES:
            raise OutOfReach(f"The list stops at {len(found):,} classes.")
        caches: Placement = [field.kernel(kernel) for kernel in candidates.kernels(placement)]
        image = yield from sparse_image(instance, caches, moves, seed)
        caches = line_up.placement(image.placement(instance))
        order, fixing_users = candidates.symmetry.group_orders(placement)
        terms = sum(int(np.count_nonzero(cache)) for cache in caches)
        found.append((tuple(map(published, caches)), terms, order, order // fixing_users))

    if instance.hardest.n:
        yield from Enumeration(instance, r, candidates, collect).run()
    else:  # Everyone caches the whole library, so there is just one placement.
        yield from collect([0] * instance.K)
    return True
