"""The proved interval that engines narrow."""

from dataclasses import dataclass
from typing import Generic, TypeVar

Witness = TypeVar("Witness")


@dataclass(frozen=True, slots=True)
class Reason:
    """Why a bound holds: a stable `code` for programs, and a `text` for people."""

    code: str
    text: str


NOT_NEGATIVE = Reason("chain", "no load is negative")


@dataclass
class Interval(Generic[Witness]):
    """The bounds so far, and the object that reaches one of them. It can only shrink."""

    lower: int
    lower_reason: Reason
    upper: int
    upper_reason: Reason
    witness: Witness

    def __post_init__(self) -> None:
        self._check()

    @property
    def is_open(self) -> bool:
        return self.lower < self.upper

    def prove_at_least(self, load: int, reason: Reason, witness: Witness | None = None) -> None:
        if load > self.lower:
            self.lower, self.lower_reason = load, reason
            self._keep(witness)

    def prove_at_most(self, load: int, reason: Reason, witness: Witness | None = None) -> None:
        if load < self.upper:
            self.upper, self.upper_reason = load, reason
            self._keep(witness)

    def _keep(self, witness: Witness | None) -> None:
        if witness is not None:
            self.witness = witness
        self._check()

    def _check(self) -> None:
        if self.lower > self.upper:
            raise ArithmeticError(
                f"bounds contradict each other: at least {self.lower} ({self.lower_reason.code}) "
                f"and at most {self.upper} ({self.upper_reason.code})"
            )
