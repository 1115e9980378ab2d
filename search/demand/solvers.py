"""The `sat` and `cpsat` engines for one demand. Clause learning suits sparse problems."""

from ...algebra.arrays import Matrix
from ...algebra.steps import Steps
from ...instances.notation import counted
from ..cpsat_model import CpSatModel
from ..encoding import Solver, encode_minrank
from ..sat_model import SatModel
from .parts import Part


def _decide(model: Solver, name: str, part: Part, r: int) -> Steps[Matrix | None]:
    broadcast = yield from encode_minrank(model, part.users, r)
    found = yield from model.solve(f"{name} at {counted(r, 'symbol')}")
    return model.values(broadcast) if found else None


def sat(part: Part, r: int) -> Steps[Matrix | None]:
    return _decide(SatModel(), "CaDiCaL", part, r)


def cpsat(part: Part, r: int, seed: int) -> Steps[Matrix | None]:
    return _decide(CpSatModel(seed), "CP-SAT", part, r)
