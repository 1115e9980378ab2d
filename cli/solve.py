"""Find the best linear load, and caches that reach it."""

from argparse import ArgumentParser, Namespace

from . import options


def add_arguments(parser: ArgumentParser) -> None:
    options.add_sizes(parser, "KFLM", required=True)
    options.add_field(parser)
    parser.add_argument(
        "--range", dest="demand_range", default="all", metavar="R", help="the demands to serve: all"
    )
    parser.add_argument("--placement", default="linear", help="the caches to consider: linear")
    parser.add_argument(
        "--engine", default="auto", help="auto (default), enumerate, cpsat or restarts"
    )
    options.add_search(parser)


def run(arguments: Namespace) -> None:
    from ..reports.text import optimum_text
    from ..search.optimum import solve

    settings = options.chosen(arguments, "K F L M q demand_range placement engine time_limit seed")
    options.answer(arguments, lambda: solve(**settings), optimum_text)
