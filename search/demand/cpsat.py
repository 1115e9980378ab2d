"""The `cpsat` engine for one demand."""

from collections.abc import Sequence

from ...algebra.arrays import Matrix
from ...algebra.field import Field
from ...algebra.steps import Steps
from ...instances.notation import counted
from ..cpsat_model import CpSatModel
from ..encoding import encode_minrank
from ..interval import Interval
from .backtrack import ascend
from .receivers import Receiver


def cpsat(
    field: Field, users: Sequence[Receiver], known: Interval[Matrix], seed: int
) -> Steps[None]:
    def decide(field: Field, users: Sequence[Receiver], r: int) -> Steps[Matrix | None]:
        model = CpSatModel(seed)
        broadcast = yield from encode_minrank(model, users, r)
        if (yield from model.solve(f"CP-SAT at {counted(r, 'symbol')}")):
            return field.basis(model.values(broadcast))
        return None

    return ascend("cpsat", "CP-SAT", decide, field, users, known)
