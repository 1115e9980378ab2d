"""The `cpsat` engine for one demand."""

from ...algebra.arrays import Matrix
from ...algebra.steps import Steps
from ...instances.notation import counted
from ..cpsat_model import CpSatModel
from ..encoding import encode_minrank
from .parts import Part


def cpsat(part: Part, r: int, seed: int) -> Steps[Matrix | None]:
    model = CpSatModel(seed)
    broadcast = yield from encode_minrank(model, part.users, r)
    found = yield from model.solve(f"CP-SAT at {counted(r, 'symbol')}")
    return model.values(broadcast) if found else None
