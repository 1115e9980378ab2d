"""Compare the baseline, Theorem 1, the best scheme and the best bound, for each cache size."""

from argparse import ArgumentParser, Namespace

from . import options
from .console import show


def add_arguments(parser: ArgumentParser) -> None:
    options.add_sizes(parser, "KFL", required=True)
    options.add_sizes(parser, "M", required=False)
    options.add_field(parser)
    options.add_search(parser)


def run(arguments: Namespace) -> None:
    from ..reports.records import json_line
    from ..reports.text import table
    from ..search.comparison import compare

    points = compare(**options.chosen(arguments, "K F L M q time_limit seed")).values()
    if arguments.json:
        show("\n".join(map(json_line, points)))
        return
    rows = [
        (p.M, p.baseline, p.paper, p.upper, p.best_scheme.name, p.lower, p.lower_reason.code)
        for p in points
    ]
    show(
        table(
            [("M", "baseline", "Theorem 1", "upper", "scheme", "lower", "bound"), *rows], ">>>><><"
        )
    )
