"""Read problems from files."""

import os
import sys
from collections.abc import Iterator
from itertools import islice

from .errors import InputError
from .formats.json_file import json_records, record_problem
from .problem import Problem


def read_all(
    path: str | os.PathLike[str],
    *,
    q: int | None = None,
    F: int | None = None,
    L: int | None = None,
) -> Iterator[Problem]:
    """Yield each problem in a file, in order. `-` is standard input.

    `q`, `F` and `L` supply what the file leaves out, and must agree with what it states.
    """
    name = "standard input" if path == "-" else os.fspath(path)
    try:
        if path == "-":
            data = sys.stdin.buffer.read()
        else:
            with open(path, "rb") as file:
                data = file.read()
        found = False
        for line, record in json_records(data.decode("utf-8-sig")):
            problem, found = record_problem(record, q, F, L), True
            problem.name = f"{name}, line {line}"
            yield problem
        if not found:
            raise InputError("it is empty")
    except OSError as error:
        raise InputError(f"{name}: {error.strerror}") from None
    except (InputError, UnicodeError) as error:
        raise InputError(f"{name}: {error}") from None


def read(
    path: str | os.PathLike[str],
    *,
    q: int | None = None,
    F: int | None = None,
    L: int | None = None,
) -> Problem:
    """Return the one problem in a file; see `read_all`."""
    first, *more = islice(read_all(path, q=q, F=F, L=L), 2)
    if more:
        raise InputError(f"{os.fspath(path)} holds several problems; use glfr.read_all")
    return first
