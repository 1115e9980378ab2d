"""The table of engines that search for caches.

A named engine runs alone. Under `auto`, every row that applies takes turns. An engine has several
rows where its share of the work depends on its rivals.
"""

from dataclasses import dataclass
from functools import partial

from glfr.instances.instance import Instance
from glfr.runtime.budgets import Placement as Budgets
from glfr.runtime.scheduler import Engine
from glfr.runtime.steps import OutOfReach, Step, Steps, for_a_while, within
from glfr.search.placement.branches import divided_enumeration
from glfr.search.placement.candidates import can_enumerate
from glfr.search.placement.enumeration import enumerate_placements
from glfr.search.placement.growth import can_grow, grow_placements, has_few_classes, outruns_lists
from glfr.search.placement.jobs import Runner, in_this_process
from glfr.search.placement.optimum_interval import OptimumInterval
from glfr.search.placement.proposals import propose_placements
from glfr.search.placement.random_caches import restart_placements
from glfr.search.placement.symmetric import can_draw, symmetric_placements
from glfr.search.worst_case.broadcasts import capped_subspace_count


@dataclass(frozen=True, slots=True)
class PlacementTask:
    instance: Instance
    known: OptimumInterval
    seed: int
    has_time_limit: bool
    runner: Runner | None
    """What works off the engines' jobs. It is None in a sweep, which hands out those of `grow`."""

    @property
    def has_workers(self) -> bool:
        return self.runner not in (None, in_this_process)

    @property
    def is_small(self) -> bool:
        """Whether `enumerate` does the main work, because caches and broadcasts can be listed."""
        return can_enumerate(self.instance, self.known.lower)

    @property
    def draws_first(self) -> bool:
        """Whether `symmetric` can often finish before `enumerate` has sorted its long lists."""
        # A sweep, which has no runner, gives `symmetric` tasks of its own.
        if self.runner is None or not can_draw(self.instance):
            return False
        instance, sizes = self.instance, (self.instance.n, self.known.lower)
        count = max(capped_subspace_count(instance.F, size, instance.q) for size in sizes)
        return self.is_small and count > Budgets.SHORT_LIST


def _with_an_end(task: PlacementTask, steps: Steps[None]) -> Steps[None]:
    """Stop a search that might never end, unless the user gave a time limit or workers."""
    if task.has_time_limit or task.has_workers:
        return (yield from steps)
    yield from within(Budgets.UNTIMED_WORK, steps)
    raise OutOfReach("Without a time limit, the searches at this size stop early.")


def _fading(task: PlacementTask, steps: Steps[None]) -> Steps[None]:
    """Lower an engine's share after a while, by counting its work as more."""
    yield from for_a_while(Budgets.FULL_SHARE_WORK[task.draws_first], steps)
    for step in steps:
        yield Step(int(step.work / Budgets.MINOR_SHARE), step.doing)


def _enumerate(task: PlacementTask) -> Steps[None]:
    if task.runner and task.has_workers:
        on_workers = partial(divided_enumeration, task.instance, task.runner)
        return enumerate_placements(task.instance, task.known, on_workers)
    return enumerate_placements(task.instance, task.known)


def _grow(task: PlacementTask) -> Steps[None]:
    return grow_placements(task.instance, task.known, task.runner or in_this_process)


def _share_of_grow(task: PlacementTask) -> float:
    is_likely_to_end = has_few_classes(task.instance, task.known.undecided[0])
    return 1 if is_likely_to_end else Budgets.MINOR_SHARE


def _symmetric(task: PlacementTask) -> Steps[None]:
    # A store cannot name a smaller instance that it does not hold, so a sweep does not look below.
    runner, looks_below = task.runner or in_this_process, task.runner is not None
    return symmetric_placements(task.instance, task.known, task.seed, runner, looks_below)


def _restarts(task: PlacementTask) -> Steps[None]:
    return restart_placements(task.instance, task.known, task.seed, task.runner or in_this_process)


def _propose(engine: str, task: PlacementTask) -> Steps[None]:
    runner = task.runner or in_this_process
    return propose_placements(task.instance, task.known, engine, task.seed, runner)


ENGINES: tuple[Engine[PlacementTask], ...] = (
    Engine(
        "enumerate",
        _enumerate,
        delay=lambda task: Budgets.DRAWS_HEAD_START if task.draws_first else 0,
        can_be_named=True,
    ),
    # A restricted range has few symmetries to help the enumeration, so its rivals get more work.
    Engine(
        "restarts",
        _restarts,
        applies=lambda task: not task.instance.range.unrestricted,
        can_be_named=True,
    ),
    # Uncoded caches are left out here, since they fall into few enough classes to enumerate.
    Engine(
        "restarts for unrestricted demands",
        _restarts,
        applies=lambda task: task.instance.range.unrestricted and not task.instance.uncoded,
        share=Budgets.MINOR_SHARE,
        delay=lambda task: Budgets.RESTARTS_DELAY if can_draw(task.instance) else 0,
    ),
    Engine("grow", _grow, can_be_named=True, runs_with=()),
    Engine(
        "grow beyond the lists",
        lambda task: _with_an_end(task, _grow(task)),
        applies=lambda task: (
            task.runner is not None and can_grow(task.instance) and not task.is_small
        ),
        share=_share_of_grow,
        delay=Budgets.DRAWS_HEAD_START,
    ),
    Engine(
        "grow beside the enumeration",
        _grow,
        applies=lambda task: (
            task.runner is not None
            and task.is_small
            and outruns_lists(task.instance, task.known.lower)
        ),
        delay=Budgets.ENUMERATION_HEAD_START,
    ),
    Engine(
        "symmetric",
        lambda task: _with_an_end(task, _symmetric(task)),
        applies=lambda task: can_draw(task.instance) and not task.is_small,
        can_be_named=True,
    ),
    Engine(
        "symmetric beside the enumeration",
        lambda task: _fading(task, _symmetric(task)),
        applies=lambda task: can_draw(task.instance) and task.is_small,
        delay=lambda task: 0 if task.draws_first else Budgets.DRAWS_DELAY,
    ),
    # A solver learns one demand at a time, so it suits a restricted range, which has few.
    Engine(
        "sat",
        partial(_propose, "sat"),
        applies=lambda task: task.instance.q == 2 and not task.instance.range.unrestricted,
        share=Budgets.SAT_SHARE,
        can_be_named=True,
    ),
    Engine("cpsat", partial(_propose, "cpsat"), can_be_named=True, runs_with=()),
)

FOR_UNEQUAL_USERS = ("enumerate", "restarts", "sat", "cpsat")
"""The engines that take each user's own M and L, by the first word of their rows' names."""


def engines_for(instance: Instance) -> list[Engine[PlacementTask]]:
    """Return the rows that may run on an instance. Any other would take its users to be equal."""
    return [e for e in ENGINES if not instance.unequal or e.name.split()[0] in FOR_UNEQUAL_USERS]
