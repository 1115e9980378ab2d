"""Find the shortest broadcast for one demand, and how each user decodes it."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, partial
from itertools import chain, islice
from threading import Timer
from typing import TYPE_CHECKING

from ..instances.errors import InputError, Interrupted
from . import certificates, files, options
from .console import show, warn

if TYPE_CHECKING:
    from ..instances.problem import Problem
    from ..search.minrank import Minrank

PATIENCE = 0.5  # seconds to wait for a second problem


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


def _problems(arguments: Namespace) -> Iterator["Problem"]:
    return (problem for path in arguments.files for problem in files.problems(arguments, path))


def _show_first(name: str | None, result: "Minrank", rest: Iterator["Problem"]) -> list["Problem"]:
    """Show the first result in full if it is the only one. Return the problem that follows it.

    A pipe's writer may be slow, or may wait for this answer, so its one line never waits long.
    """
    from ..reports.text import minrank_line, minrank_text

    @cache
    def show_line() -> None:
        with suppress(BrokenPipeError):  # The next line will meet it too.
            show(minrank_line(name, result))

    following = None
    (timer := Timer(PATIENCE, show_line)).start()
    try:
        following = list(islice(rest, 1))
    finally:
        timer.cancel()
        timer.join()
        if following == []:
            show(minrank_text(result))
        else:
            show_line()
    return following


def _export(arguments: Namespace) -> None:
    from ..instances.saving import write_whole
    from ..search.proofs.dimacs import dimacs

    if arguments.export is None or arguments.rank is None:
        raise InputError("--export FILE.cnf and --rank R go together")
    if arguments.out or arguments.json or arguments.certificate is not None:
        raise InputError("--export solves nothing, so it takes no --json, --out or --certificate")
    certificates.check_apart(arguments, arguments.export)
    problem, *more = islice(_problems(arguments), 2)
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
        problems = iter(certificates.single(arguments, _problems(arguments)))
        if not arguments.json:
            first = next(problems)
            try:
                keep(result := minrank(first, **settings))
            except Interrupted as interrupt:
                keep(interrupt.result)
                show(minrank_text(interrupt.result))
                raise
            problems = chain(_show_first(first.name, result, problems), problems)
        for problem in problems:
            as_text = partial(minrank_line, problem.name)
            options.answer(arguments, partial(minrank, problem, **settings), as_text, keep)
    return None
