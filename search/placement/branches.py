"""Runs the enumeration on several workers.

A job searches one *branch* depth first. When its work is used up, it returns what is left at each
depth as new branches. Each branch has a *place*, and places sort in the order in which one process
would reach them. Workers always take the earliest branch, so they stay close to that order.

A job may skip a placement only if a job at an earlier place has extended its class. A later job
leaves out caches that it trusts earlier ones to try, so two jobs must never rely on each other.
"""

import threading
from dataclasses import dataclass
from heapq import heappop, heappush
from typing import Any, NamedTuple

import numpy as np

from glfr.algebra.arrays import Integers, Matrix
from glfr.instances.instance import Instance
from glfr.instances.notation import counted
from glfr.runtime.budgets import Placement as Budgets
from glfr.runtime.steps import Steps, for_a_while
from glfr.search.placement.candidates import Candidates
from glfr.search.placement.enumeration import Enumeration, in_doubt
from glfr.search.placement.jobs import Runner, boxed

Place = tuple[int, ...]
Classes = list[set[bytes]]
"""For each number of users, the canonical forms of some placements that have been extended."""


class Untried(NamedTuple):
    """The orbits of caches that are still to be tried next. Finding them again would take long."""

    leaders: Integers
    members: Integers
    leader_of: Integers
    """For each of the `members`."""


class Branch(NamedTuple):
    place: Place
    placement: list[int]
    untried: Untried | None
    """It is None at the root."""


class Report(NamedTuple):
    """The outcome of a job."""

    place: Place
    classes: Classes
    """Those that this job has extended."""
    rest: list[Branch]
    kernels: list[Matrix] | None
    """Those of caches that reach the load, if it found some."""
    is_in_doubt: bool


class _Resumable(Enumeration):
    """An enumeration that can start at any branch, and hand over what it has no time for."""

    def search(self, branch: Branch, earlier: Classes) -> Steps[Report]:
        self.classes, self.is_in_doubt = [set(known) for known in earlier], False
        self._branch, self._rest, self._is_tired = branch, list[Branch](), False
        users: list[Any] = []
        for candidate in branch.placement:
            users = self._with(users, candidate)
        everything = self._all_for(len(users))
        if branch.untried is None:
            steps = boxed(self._extend([], [], everything))
        else:
            leaders, members, leader_of = branch.untried
            everything[members] = leader_of  # Any other cache counts as an orbit by itself.
            steps = boxed(self._try_each(branch.placement, users, everything, leaders))
        outcome = yield from for_a_while(Budgets.JOB_WORK, steps)
        self._is_tired = True
        (found,) = outcome or (yield from steps)
        new = [now - known for now, known in zip(self.classes, earlier, strict=True)]
        kernels = None if found is None else self.candidates.kernels(found)
        return Report(branch.place, new, self._rest, kernels, self.is_in_doubt)

    def _hands_over(self, placement: list[int], orbit_of: Integers, leaders: Integers) -> bool:
        if self._is_tired:  # The deepest branches come first, as they would in one process.
            place = (*self._branch.place, len(self._rest))
            members = np.flatnonzero(np.isin(orbit_of, leaders))
            untried = Untried(leaders, members, orbit_of[members])
            self._rest.append(Branch(place, placement, untried))
        return self._is_tired


class _Prepared(threading.local):
    """A worker keeps its lists of caches and broadcasts from one job to the next."""

    search: _Resumable | None = None


_prepared = _Prepared()


@dataclass(frozen=True, eq=False)
class _Job:
    instance: Instance
    r: int
    branch: Branch
    earlier: Classes

    def work(self, doing: str = "") -> Steps[Report]:
        search = _prepared.search
        if not search or (search.candidates.instance, search.decider.r) != (self.instance, self.r):
            search = _Resumable(self.instance, self.r, Candidates(self.instance))
            yield from search.prepare()
            _prepared.search = search
        return (yield from search.search(self.branch, self.earlier))


class Branches:
    """The `Divided` enumeration at one load."""

    def __init__(self, instance: Instance, r: int) -> None:
        self.instance, self.r = instance, r
        self.kernels: list[Matrix] | None = None
        self.is_in_doubt, self._is_starting = False, True
        self._waiting, self._running = [Branch((), [], None)], set[Place]()
        # The classes of a finished job are settled once every branch that is left comes after it.
        self._settled: Classes = [set() for _ in range(instance.K + 1)]
        self._ahead: dict[Place, Classes] = {}

    @property
    def is_over(self) -> bool:
        return self.kernels is not None or not (self._waiting or self._running)

    @property
    def doing(self) -> str:
        counts = ", ".join(str(len(known)) for known in self._settled if known) or "none yet"
        return f"enumerating at {counted(self.r, 'symbol')}; classes by users: {counts}"

    def take(self) -> _Job | None:
        if not self._waiting and self._is_starting:
            # Until the root is split, an empty branch lets each idle worker make its lists.
            nothing = Untried(*np.empty((3, 0), np.int64))
            self._waiting.append(Branch((-len(self._running),), [], nothing))
        if self.kernels is not None or not self._waiting:
            return None
        branch = heappop(self._waiting)
        self._running.add(branch.place)
        before = [classes for place, classes in self._ahead.items() if place < branch.place]
        earlier = [set[bytes]().union(*parts) for parts in zip(self._settled, *before, strict=True)]
        return _Job(self.instance, self.r, branch, earlier)

    def put_back(self, job: _Job) -> None:
        self._running.remove(job.branch.place)
        heappush(self._waiting, job.branch)

    def accept(self, report: Report) -> None:
        self._running.remove(report.place)
        self._is_starting = False
        self.kernels = self.kernels or report.kernels
        self.is_in_doubt |= report.is_in_doubt
        self._ahead[report.place] = report.classes
        for branch in report.rest:
            heappush(self._waiting, branch)
        left = [*self._running, *(branch.place for branch in self._waiting[:1])]
        for place in [place for place in self._ahead if all(place < other for other in left)]:
            for settled, classes in zip(self._settled, self._ahead.pop(place), strict=True):
                settled |= classes


def divided_enumeration(instance: Instance, runner: Runner, r: int) -> Steps[list[Matrix] | None]:
    """As `Enumeration.run`, with the branches shared out by `runner`."""
    branches = Branches(instance, r)
    try:
        yield from runner(branches)
    finally:
        _prepared.search = None
    if branches.kernels is None and branches.is_in_doubt:
        raise in_doubt(r)
    return branches.kernels
