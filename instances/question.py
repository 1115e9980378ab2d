"""An instance together with the demands to serve and the caches to consider."""

from dataclasses import dataclass
from typing import Any

from .parameters import PLACEMENTS, Parameters, one_of
from .range_data import range_data
from .ranges import DemandRange, Files, Listed, Scalar, Sparse


@dataclass(frozen=True, slots=True)
class Question(Parameters):
    range: DemandRange
    placement: str

    @property
    def uncoded(self) -> bool:
        return self.placement == "uncoded"


def as_range(instance: Parameters, value: Any) -> DemandRange:
    """Return the range that a user's value describes, or say why it does not fit."""
    data = range_data(value, instance.K, instance.F, instance.L, instance.q)
    if not isinstance(data, str):
        return Listed(instance, data)
    name, _, S = data.partition(":")
    if name == "sparse":
        return Sparse(instance, int(S))
    return {"all": DemandRange, "files": Files, "scalar": Scalar}[name](instance)


def asked(instance: Parameters, demand_range: Any = "all", placement: Any = "linear") -> Question:
    sizes = instance.K, instance.F, instance.L, instance.M, instance.q
    return Question(
        *sizes, as_range(instance, demand_range), one_of("the placement", placement, PLACEMENTS)
    )
