"""DIMACS graphs: `p edge 7 4`, then `e 1 2` for an edge or `a 1 2` for an arc."""

import re
from collections.abc import Iterable

import numpy as np

from ..errors import InputError, shown
from ..parameters import MOST_USERS, whole_number
from ..problem import Problem
from .limits import check_text
from .request import Found, Request, at_line
from .side_information import checked_order, index_problem, keeps_loop, vertex
from .text import COMMENT_MARKS, filled_lines, number_in

_START = re.compile(r"p[\s,;]+[a-z]+[\s,;]+\d|[ea][\s,;]+[\d.]+[\s,;]+\d", re.IGNORECASE)
_WORD = re.compile(r"[^\s,;]+")
_COMMENT = re.compile("|".join(COMMENT_MARKS))
_KINDS = ("edge", "edges", "col", "clq", "graph", "arc", "arcs", "sp")


def is_dimacs(line: str) -> bool:
    return _START.match(line) is not None


class _Graph:
    """A graph whose lines are still coming in."""

    def __init__(self, line: int, header: list[str] | None, request: Request) -> None:
        self.line, self.request = line, request
        self.order, self.declared_edges = request.F, None
        if header is not None:
            if len(header) not in (2, 3) or header[0].lower() not in _KINDS:
                raise InputError("expected a graph's header: p edge VERTICES EDGES")
            self.order = whole_number("the number of vertices", number_in(header[1]), 1)
            if len(header) == 3:
                self.declared_edges = whole_number("the number of edges", number_in(header[2]), 0)
        room = MOST_USERS if self.order is None else checked_order(self.order)
        self.holds = np.zeros((room, room), dtype=np.bool_)
        self.edges: set[tuple[int, int]] = set()
        self.listed = 0

    def add(self, words: list[str], line: int, *, directed: bool) -> None:
        if len(words) not in (2, 3):
            raise InputError(f"an edge needs two vertices, not {shown(' '.join(words))}")
        if len(words) == 3:
            self.request.warn(line, "weights are ignored")
        u, v = (vertex(word, len(self.holds), self.request) for word in words[:2])
        self.listed += 1
        self.edges.add((u, v) if directed or u < v else (v, u))
        if u != v or keeps_loop(u, self.request):
            self.holds[u, v] = True
            self.holds[v, u] |= not directed

    def problem(self) -> Problem:
        order, distinct = self.order, len(self.edges)
        if order is None:
            order = 1 + max(map(max, self.edges))
            self.request.warn(
                self.line,
                f"there is no p line, so the highest vertex gives their number, {order}; "
                "give -F if isolated vertices follow it",
            )
        if self.declared_edges not in (None, self.listed, distinct):
            self.request.warn(
                self.line,
                f"the header declares {shown(self.declared_edges)} edges, but {self.listed} are "
                f"listed, {distinct} of them distinct; reading those",
            )
        with at_line(self.line):
            return index_problem(self.holds[: checked_order(order), :order], self.request)


def _problem(lines: list[tuple[int, str]], request: Request) -> Found:
    graph = None
    for number, line in lines:
        kind, *words = _WORD.findall(_COMMENT.split(line, 1)[0]) or ["c"]
        kind = kind.lower()
        with at_line(number):
            if kind == "p":
                if graph is not None:
                    raise InputError("expected one p line, above the edges: p edge VERTICES EDGES")
                graph = _Graph(number, words, request)
            elif kind in ("e", "a"):
                graph = graph or _Graph(number, None, request)
                graph.add(words, number, directed=kind == "a")
            elif kind == "n":
                request.warn(number, "weights are ignored")
            elif not kind.startswith("c"):
                if graph is not None:
                    raise InputError(f"expected an edge such as 'e 1 2', not {shown(line)}")
                request.warn(number, "the text above the graph is ignored")
    if graph is not None:
        yield graph.line, graph.problem()


def read_dimacs(blocks: Iterable[str], request: Request) -> Found:
    """Yield each graph when the next header, or the end of the file, shows that it is whole."""
    lines: list[tuple[int, str]] = []
    size, has_header = 0, False
    for number, line in filled_lines(blocks):
        if line[0] in "pP" and is_dimacs(line):
            if has_header:
                yield from _problem(lines, request)
                lines, size = [], 0
            has_header = True
        lines.append((number, line))
        size += len(line) + 1
        check_text(size)
    yield from _problem(lines, request)
