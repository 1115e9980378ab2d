"""Find the shortest broadcast for one demand, and how each user decodes it."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from functools import partial
from typing import TypeVar

from ..instances.errors import InputError
from . import files, options

Item = TypeVar("Item")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="files of problems, or - for standard input"
    )
    options.add_sizes(parser, "F", required=False)
    files.add_reading(parser)
    parser.add_argument(
        "--engine", default="auto", help="auto (default), backtrack, cpsat, sat or restarts"
    )
    parser.add_argument(
        "--workers",
        type=options.number,
        default=1,
        metavar="N",
        help="cores that share one problem (default: 1)",
    )
    options.add_search(parser)


def _marked_if_alone(items: Iterator[Item]) -> Iterator[tuple[Item, bool]]:
    """Say of each item whether it is the only one. A faulty second one lets the first out."""
    first = next(items)
    try:
        second = next(items, None)
    except InputError:
        yield first, False
        raise
    yield first, second is None
    if second is not None:
        yield second, False
        yield from ((item, False) for item in items)


def run(arguments: Namespace) -> None:
    from ..reports.text import minrank_line, minrank_text
    from ..search.minrank import minrank

    settings = options.chosen(arguments, "engine time_limit seed workers")
    problems = (p for path in arguments.files for p in files.problems(arguments, path))
    # JSON looks the same for one problem or many, so it need not wait for a second.
    marked = ((p, False) for p in problems) if arguments.json else _marked_if_alone(problems)
    for problem, alone in marked:
        as_text = minrank_text if alone else partial(minrank_line, problem.name)
        options.answer(arguments, partial(minrank, problem, **settings), as_text)
