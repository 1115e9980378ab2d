"""Find the best linear load, and caches that reach it."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from functools import partial
from typing import Any

from ..instances.errors import Interrupted
from . import files, options


def add_range(parser: ArgumentParser, default: str) -> None:
    parser.add_argument(
        "--range",
        dest="demand_range",
        metavar="R",
        help="the demands to serve: all, files, scalar, sparse:S, or a JSON file that lists "
        f"matrices (default: {default})",
    )


def add_arguments(parser: ArgumentParser) -> None:
    options.add_sizes(parser, "KFLM", required=True)
    options.add_field(parser, from_file=True)
    add_range(parser, "all")
    parser.add_argument(
        "--placement", default="linear", help="the caches to consider: linear (default) or uncoded"
    )
    parser.add_argument(
        "--load", type=options.number, metavar="R", help="ask only whether R symbols are enough"
    )
    parser.add_argument(
        "--all",
        dest="all_placements",
        action="store_true",
        help="list the placements that reach the optimum (or --load), one per isomorphism class",
    )
    parser.add_argument(
        "--engine", default="auto", help="auto (default), enumerate, cpsat, sat or restarts"
    )
    options.add_search(parser)
    files.add_writing(parser)


def answer_and_save(
    arguments: Namespace,
    search: Callable[[], Any],
    as_text: Callable[[Any], str],
    save: Callable[[Any], None],
) -> None:
    """Print a search's result and keep it for `--out`, even if Ctrl-C cuts it short."""
    try:
        save(options.answer(arguments, search, as_text))
    except Interrupted as interrupt:
        save(interrupt.result)
        raise


def run(arguments: Namespace) -> None:
    from ..instances.range_file import range_argument
    from ..reports.text import optimum_text
    from ..search.optimum import solve

    name = "all" if arguments.demand_range is None else arguments.demand_range
    demand_range, sizes = range_argument(name, **options.chosen(arguments, "K F L q"))
    settings = options.chosen(arguments, "M placement load all_placements engine time_limit seed")
    settings |= {name: size for name, size in sizes.items() if size is not None}
    with files.saved(arguments) as save:
        search = partial(solve, demand_range=demand_range, **settings)
        answer_and_save(arguments, search, optimum_text, save)
