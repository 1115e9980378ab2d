"""What the graph formats share: a table of who holds what becomes a problem."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, shown
from ..graphs import GraphProblem
from ..parameters import check_size, whole_number
from ..problem import Problem, agreed, as_problem
from .request import Request
from .text import number_in

Holds = NDArray[np.bool_]


@cache
def checked_order(vertices: int) -> int:
    check_size(whole_number("the number of vertices", vertices, 1), vertices)
    return vertices


def vertex(word: str, order: int, request: Request) -> int:
    """Return the position, from 0, of the vertex that a word names."""
    number = number_in(word)
    if not isinstance(number, int) or number < 0:
        raise InputError(f"{shown(word)} is not the number of a vertex")
    position = request.position(number, "vertex")
    if position >= order:
        raise InputError(
            f"there is no vertex {shown(number)}: they run from {request.first} "
            f"to {request.first + order - 1}"
        )
    return position


def keeps_loop(position: int, request: Request) -> bool:
    """Say whether a self-loop counts. Authors differ, and the minrank with them."""
    if request.self_loops is None:
        raise InputError(
            f"user {position + 1} has a self-loop; give --self-loops ignore to drop it, or "
            "--self-loops held if that user holds its own message (self_loops=)"
        )
    return request.self_loops == "held"


def index_problem(holds: Holds, request: Request) -> Problem:
    problem = GraphProblem(holds, request.q or 2)
    agreed("F", problem.F, request.F)
    return problem if request.L is None else as_problem(problem, L=request.L)
