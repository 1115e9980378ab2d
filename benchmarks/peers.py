"""SAT solvers on the bilinear encoding with the echelon rule, one thread each.

A peer tries each load from 1 upward. It is charged for loading the equations and searching, but
not for the Python that writes them. `ASSISTED` is no peer but a yardstick: CaDiCaL when glfr first
hands it a largest acyclic set free, as its first users and its first load.
"""

import time

from pycryptosat import Solver as CryptoMiniSat
from pysat.solvers import Cadical195

from glfr.algebra.field import field_of
from glfr.algebra.steps import finish
from glfr.instances.graphs import GraphProblem
from glfr.instances.problem import compact
from glfr.search.cpsat_model import CpSatModel
from glfr.search.demand.engines import ACYCLIC_BUDGET
from glfr.search.demand.graph_bounds import largest_acyclic
from glfr.search.demand.parts import GraphPart
from glfr.search.demand.receivers import receivers
from glfr.search.encoding import encode_minrank
from glfr.search.sat_model import Clauses


class ClausesAndXors(Clauses):
    def __init__(self):
        super().__init__()
        self.xors = []

    def require_parity(self, bits, parity):
        self.xors.append((list(bits), bool(parity)))


def cadical(users, r):
    finish(encode_minrank(model := Clauses(), users, r))
    return lambda: Cadical195(bootstrap_with=model.clauses).solve()


def cryptominisat(users, r):
    finish(encode_minrank(model := ClausesAndXors(), users, r))

    def solve():
        solver = CryptoMiniSat(threads=1)
        solver.add_clauses(model.clauses)
        for bits, parity in model.xors:
            solver.add_xor_clause(bits, parity)
        return solver.solve()[0]

    return solve


def cpsat(users, r):
    finish(encode_minrank(model := CpSatModel(seed=0), users, r))
    return lambda: finish(model.solve(""))


PEERS = {"CaDiCaL": cadical, "CryptoMiniSat": cryptominisat, "CP-SAT": cpsat}
ASSISTED = "assisted CaDiCaL"


def questions(problem):
    """Return, for each solver, the users in the order to encode them and the first load."""
    field = field_of(2)
    users = receivers(field, compact(problem.caches), compact(problem.demands))
    asked = dict.fromkeys(PEERS, (users, 1))
    if isinstance(problem, GraphProblem):
        part = GraphPart(field, list(range(problem.F)), problem.holds)
        part.chain = finish(largest_acyclic(part.holds, ACYCLIC_BUDGET))
        asked[ASSISTED] = part.users, len(part.chain)
    return asked


def run_peer(name, users, r, report):
    """Raise r until the solver finds a broadcast; report the processor time and the minrank."""
    seconds = 0
    while True:
        solve = PEERS.get(name, cadical)(users, r)
        started = time.process_time()
        found = solve()
        seconds += time.process_time() - started
        if found:
            return report.send((seconds, r))
        r += 1
