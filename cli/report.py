"""Write a web page of the findings, with figures and tables for a paper."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from . import options
from .console import show


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--out", required=True, metavar="DIR", help="the folder for index.html and its files"
    )
    options.add_field(parser)
    parser.add_argument(
        "--time-limit",
        type=options.number,
        default=60,
        metavar="SECONDS",
        help="for each instance, of which there are several hundred (default: 60)",
    )
    options.add_seed(parser)


def run(arguments: Namespace) -> None:
    from ..reports.page import check_folder, write_report
    from ..reports.survey import figure_results, small_results

    folder = Path(arguments.out)
    check_folder(folder)
    settings = options.chosen(arguments, "q time_limit seed")
    write_report([*figure_results(**settings), *small_results(**settings)], folder)
    show(str(folder / "index.html"))
