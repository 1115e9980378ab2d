"""Long work, cut into steps.

Compiled code sees neither the clock nor Ctrl-C. So whatever may take long is a generator that
yields after a few hundredths of a second, and its caller decides whether to go on.
"""

from collections.abc import Generator, Iterator
from typing import NamedTuple, TypeAlias, TypeVar

Outcome = TypeVar("Outcome")

SLICE = 20_000_000
"""The work that a kernel does in one call."""


class Step(NamedTuple):
    work: int
    """Roughly nanoseconds, but counted rather than timed, so that a seed fixes the whole run."""
    doing: str


Steps: TypeAlias = Generator[Step, None, Outcome]


class OutOfReach(Exception):
    """A method cannot go further on this instance. The message says why, for the user."""


def slices(first: int = 200_000) -> Iterator[int]:
    """Yield budgets for a kernel's calls. They start small, so that a quick rival can win."""
    budget = first
    while True:
        yield budget
        budget = min(2 * budget, SLICE)


def finish(steps: Steps[Outcome]) -> Outcome:
    """Take all the steps, and return the outcome."""
    while True:
        try:
            next(steps)
        except StopIteration as end:
            outcome: Outcome = end.value
            return outcome


def within(budget: int, steps: Steps[Outcome]) -> Steps[Outcome | None]:
    """Take steps until the budget of work is spent; then give up and return None."""
    try:
        while budget > 0:
            step = next(steps)
            budget -= step.work
            yield step
    except StopIteration as end:
        outcome: Outcome = end.value
        return outcome
    finally:
        steps.close()
    return None


def after(work: int, steps: Steps[Outcome]) -> Steps[Outcome]:
    """Let rival engines do some work first: an easy problem is then over before this one starts."""
    yield Step(work, "starting")
    return (yield from steps)
