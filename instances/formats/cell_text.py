"""Side information as a MATLAB cell array: `{[2],[3],[1]}` says that user 1 holds message 2."""

import re
from collections.abc import Iterable

import numpy as np

from ..errors import InputError, shown
from ..parameters import MOST_USERS
from .limits import check_text
from .request import Found, LineError, Request, at_line
from .side_information import Holds, checked_order, index_problem, keeps_loop, vertex
from .text import COMMENT_MARKS, filled_lines

_NAME = r"(?:[A-Za-z]\w*+\s*+=\s*+)?"
# P = {...} and D = {...} are matrices, one per user: those belong to pasted MATLAB.
_START = re.compile(rf"(?!(?i:[PZD]|caches?|demands?)\s*=){_NAME}\{{\s*+(?:\[|\d[\d\s.]*+[,;}}])")
_WHOLE = re.compile(_NAME + r"\{([^{}]*+)\}[\s,;]*+")
_CELL = re.compile(r"\s*+(?:\[([^\[\]]*+)\]|([\d.]++))\s*+[,;]?")
_WORD = re.compile(r"[^\s,;]+")
_COMMENT = re.compile("|".join([*COMMENT_MARKS, r"\.\.\."]))


def is_cell_text(text: str) -> bool:
    return _START.match(text) is not None


def _holds(text: str, request: Request) -> Holds:
    if not (whole := _WHOLE.fullmatch(text)):
        raise InputError(f"expected one cell array such as {{[2],[3],[1]}}, not {shown(text)}")
    inside, cells, done = whole[1].rstrip(), list[str](), 0
    while done < len(inside) and len(cells) <= MOST_USERS:
        if not (cell := _CELL.match(inside, done)):
            raise InputError(
                f"user {len(cells) + 1}: expected a list such as [2 3] or [], "
                f"not {shown(inside[done:])}"
            )
        cells.append(cell[1] or cell[2] or "")
        done = cell.end()
    order = checked_order(len(cells))
    holds = np.zeros((order, order), dtype=np.bool_)
    for user, listed in enumerate(cells):
        try:
            for word in _WORD.finditer(listed):
                holds[user, vertex(word[0], order, request)] = True
        except InputError as error:
            raise InputError(f"user {user + 1}: {error}") from None
    # Last, because what looks like a loop may come from counting from 0.
    for user in holds.diagonal().nonzero()[0].tolist():
        holds[user, user] = keeps_loop(user, request)
    return holds


def read_cell_text(blocks: Iterable[str], request: Request) -> Found:
    """Read one problem a line. One may also run on, until its closing brace."""
    parts: list[str] = []
    start = size = 0
    for number, line in filled_lines(blocks):
        code = _COMMENT.split(line, 1)[0]
        if not code.strip(",; \t"):
            continue
        if not parts:
            start, size = number, 0
        parts.append(code)
        size += len(line) + 1
        with at_line(start):
            check_text(size)
            if "}" not in code and "{" in parts[0]:
                continue
            problem = index_problem(_holds(" ".join(parts), request), request)
        parts = []
        yield start, problem
    if parts:
        raise LineError(start, "the { is never closed")
