"""Find the shortest broadcast for one demand, and how each user decodes it."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import TypeVar

from ..instances.errors import InputError
from . import certificates, files, options
from .console import warn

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
    files.add_writing(parser)
    certificates.add_flag(parser)
    parser.add_argument(
        "--export",
        metavar="FILE.cnf",
        help="do not solve, but write in DIMACS the question whether --rank symbols are enough",
    )
    parser.add_argument("--rank", type=options.number, metavar="R", help="for --export")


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


def _export(arguments: Namespace) -> None:
    from ..instances.saving import write_whole
    from ..search.proofs.dimacs import dimacs

    if arguments.export is None or arguments.rank is None:
        raise InputError("--export FILE.cnf and --rank R go together")
    if arguments.out or arguments.json or arguments.certificate is not None:
        raise InputError("--export solves nothing, so it takes no --json, --out or --certificate")
    certificates.check_apart(arguments, arguments.export)
    problems = (p for path in arguments.files for p in files.problems(arguments, path))
    problem, *more = islice(problems, 2)
    if more:
        raise InputError(f"{more[0].name}: --export takes one problem, and this is a second")
    write_whole(arguments.export, dimacs(problem, arguments.rank))
    warn(
        f"wrote {arguments.export}: satisfiable exactly if the minrank is at most {arguments.rank}"
    )


def run(arguments: Namespace) -> None:
    if arguments.export is not None or arguments.rank is not None:
        return _export(arguments)

    from ..reports.text import minrank_line, minrank_text
    from ..search.minrank import minrank

    settings = options.chosen(arguments, "engine time_limit seed workers")
    with files.saved(arguments) as save, certificates.certified(arguments, save) as keep:
        read = (p for path in arguments.files for p in files.problems(arguments, path))
        problems = iter(certificates.single(arguments, read))
        # JSON looks the same for one problem or many, so it need not wait for a second.
        marked = ((p, False) for p in problems) if arguments.json else _marked_if_alone(problems)
        for problem, alone in marked:
            as_text = minrank_text if alone else partial(minrank_line, problem.name)
            options.answer(arguments, partial(minrank, problem, **settings), as_text, keep)
    return None
