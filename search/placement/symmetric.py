"""The `symmetric` engine: draw all K caches at once, and prove them against all demands.

The caches come from the families of families.py. They are drawn for the instance itself, and for
smaller instances whose caches carry over by the neighbour rule, since those are cheaper to prove.
The engine only ever lowers the upper bound: finding no caches proves nothing.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from glfr.algebra.arrays import Matrix
from glfr.instances.instance import Instance
from glfr.instances.notation import counted
from glfr.runtime.budgets import Placement as Budgets
from glfr.runtime.scheduler import Rival, first_outcome
from glfr.runtime.steps import OutOfReach, Step, Steps, for_a_while
from glfr.search.bounds.best_bound import lower_bound
from glfr.search.bounds.neighbours import from_source
from glfr.search.interval import Premise
from glfr.search.placement.families import Family, families
from glfr.search.placement.jobs import Runner, first_of_copies, in_this_process
from glfr.search.placement.optimum_interval import OptimumInterval, reached
from glfr.search.worst_case.broadcasts import TOO_BIG
from glfr.search.worst_case.by_decoders import suits_decoders
from glfr.search.worst_case.for_draws import ForDraws

METHOD = "a search of symmetric and random placements"


def can_draw(instance: Instance) -> bool:
    """Say whether the engine can prove caches for this question."""
    plain = instance.range.unrestricted and not (instance.uncoded or instance.unequal)
    return plain and suits_decoders(instance.q, instance.L, [instance.n] * instance.K)


def smaller_goals(instance: Instance, r: int) -> Iterator[tuple[Instance, int]]:
    """Yield smaller instances, each with a load there that gives the load r here.

    They leave out a few symbols. Everyone caches some of those, and the server sends the others.
    """
    for fewer in range(1, Budgets.MOST_SYMBOLS_LEFT_OUT + 1):
        for sent in range(fewer + 1):
            cell = instance._replace(F=instance.F - fewer, M=instance.M - (fewer - sent))
            if cell.M > 0 and cell.n > r - sent > 0 and lower_bound(cell)[0] <= r - sent:
                yield cell, r - sent


class Draw(NamedTuple):
    """The kernels of K caches, and the load that they are to reach at their instance."""

    cell: Instance
    load: int
    kernels: list[Matrix]


@dataclass
class _Source:
    """One family at one instance, its share of the draws, and the work that those have taken."""

    prover: ForDraws
    family: Family
    share: float
    fading: float = 1
    """The factor on its share for each of its draws that fails."""
    spent: int = 0


class _Trial(NamedTuple):
    """A draw, and its check, which may be paused."""

    source: _Source
    kernels: list[Matrix]
    check: Steps[bool]

    @property
    def handicap(self) -> tuple[bool, int, int, int]:
        """Proofs are likelier and shorter over a larger field, and at a smaller library or load."""
        prover, degree = self.source.prover, self.source.family.degree
        return degree == 1, prover.instance.F, prover.r, -degree

    def play(self, rounds: int) -> Steps[bool | None]:
        """Go on with the check, which has played so many rounds. Return None if it does not end."""
        budget = Budgets.FIRST_ROUND_WORK * 2**rounds
        if rounds and not self.source.prover.favours_decoders:
            budget = Budgets.LONG_ROUNDS[:rounds][-1]
        turn = for_a_while(budget, self.check)
        try:
            while True:
                step = next(turn)
                self.source.spent += 0 if rounds else step.work
                yield step
        except StopIteration as end:
            is_proved: bool | None = end.value
            return is_proved


def _knockout(sources: list[_Source], rng: np.random.Generator, doing: str) -> Steps[Draw]:
    """Check one draw after another, until one is proved.

    Some checks end quickly and some never do, so they play a knockout. A check that uses up its
    budget waits. When a second check has played as many rounds, one of the two is dropped, and the
    other goes on with a larger budget.
    """
    waiting: dict[int, _Trial] = {}  # The key is the number of rounds played.
    while sources := [source for source in sources if source.share >= Budgets.LEAST_SHARE]:
        source = min(sources, key=lambda source: source.spent / source.share)
        cell, kernels = source.prover.instance, list(source.family.draw(rng))
        source.spent += Budgets.WORK_PER_DRAW
        yield Step(Budgets.WORK_PER_DRAW, doing)
        if any(cell.field.rank(kernel) < cell.n for kernel in kernels):
            continue
        check, rounds = source.prover.proves(kernels, source.family.symmetry, doing), 0
        trial = _Trial(source, kernels, check)
        while (is_proved := (yield from trial.play(rounds))) is None:
            if (rounds := rounds + 1) not in waiting:
                waiting[rounds] = trial
                break
            favourite, other = sorted([waiting.pop(rounds), trial], key=lambda one: one.handicap)
            trial = other if rng.random() < Budgets.CHANCE_OF_UPSET else favourite
        if is_proved:
            return Draw(trial.source.prover.instance, trial.source.prover.r, trial.kernels)
        trial.source.share *= trial.source.fading
    raise OutOfReach("The draws at smaller instances keep failing.")


def _doing(r: int) -> str:
    return f"trying symmetric and random caches at {counted(r, 'symbol')}"


def _sources(prover: ForDraws, others: int = 0) -> Iterator[_Source]:
    """Yield the families at the instance itself, or at one of so many `others` that are smaller."""
    for family in families(prover.instance):
        share = Budgets.SHARE_BELOW if others else 1
        if family.is_linked and prover.favours_decoders:
            share = Budgets.LINKED_SHARE
        elif family.degree > 1:
            share = Budgets.EXTENSION_SHARE
        yield _Source(prover, family, share / max(others, 1), Budgets.FADING_BELOW if others else 1)


def draw_until_served(instance: Instance, r: int, looks_below: bool, seed: int) -> Steps[Draw]:
    """Return proved caches that give the load r, at this instance or perhaps at a smaller one.

    The two kinds of proof have a knockout each, or one long proof would hold up many short ones.
    """
    below = [ForDraws(*goal) for goal in smaller_goals(instance, r)] if looks_below else []
    own, rng = ForDraws(instance, r), np.random.default_rng(seed)
    sources = [source for prover in reversed(below) for source in _sources(prover, len(below))]
    sources += _sources(own)
    alike = [one for one in sources if one.prover.favours_decoders == own.favours_decoders]
    rivals = [Rival(_knockout(alike, rng, _doing(r)))]
    if others := [one for one in sources if one.prover.favours_decoders != own.favours_decoders]:
        rivals.append(Rival(_knockout(others, rng, _doing(r)), Budgets.OTHER_KIND_SHARE))
    return first_outcome(*rivals)


def symmetric_placements(
    instance: Instance,
    known: OptimumInterval,
    seed: int,
    runner: Runner = in_this_process,
    looks_below: bool = True,
) -> Steps[None]:
    """Run `symmetric` on each load from the upper bound down. It never gives up on a load."""
    if not can_draw(instance):
        raise OutOfReach(TOO_BIG)

    def decide(r: int) -> Steps[None]:
        start = partial(draw_until_served, instance, r, looks_below)
        cell, load, kernels = yield from first_of_copies(runner, start, seed, _doing(r))
        reason, caches = reached(cell, load, kernels, "symmetric", METHOD)
        if cell != instance:
            _, reason, caches = from_source(instance, Premise(cell, load, reason, caches, seed))
        known.prove_at_most(r, reason, caches)

    yield from known.settle(decide, upward=False)
