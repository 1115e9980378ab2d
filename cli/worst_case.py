"""Find the load of given caches over all demands, and a demand that needs it."""

from argparse import ArgumentParser, Namespace
from functools import partial

from . import files, options


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="a file with the caches, or - for standard input"
    )
    options.add_sizes(parser, "LF", required=False)
    files.add_reading(parser)
    parser.add_argument(
        "--range", dest="demand_range", metavar="R", help="the demands to serve: all"
    )
    options.add_search(parser)


def run(arguments: Namespace) -> None:
    from ..reports.text import worst_case_text
    from ..search.worstcase import worst_case

    settings = options.chosen(arguments, "demand_range time_limit seed")
    for problem in files.problems(arguments, arguments.file):
        options.answer(arguments, partial(worst_case, problem, **settings), worst_case_text)
