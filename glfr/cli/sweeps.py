"""The commands for grids of instances: sweep, atlas and report."""

import re
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import Any

from glfr.cli import files, options
from glfr.cli.console import show, warn
from glfr.errors import ClusterError, InputError, Interrupted, shown
from glfr.runtime.progress import one_clock

_SPAN = re.compile(r"\s*(-?[0-9]{1,30})\s*(?::\s*([0-9]{1,30})\s*)?")


def add_axes(parser: ArgumentParser, required: str) -> None:
    for letter, meaning in {**options.SIZES, "q": "sizes of the field"}.items():
        example = {"K": ", such as 5, 2:8 or 2,4,6:8"}.get(letter, "")
        parser.add_argument(f"-{letter}", required=letter in required, help=meaning + example)


def add_output(parser: ArgumentParser) -> None:
    parser.add_argument("--gaps", action="store_true", help="show only what beats Theorem 1")
    options.add_out(parser, "also write the results to a .csv, .tex or .json file")


def _values(letter: str, text: str) -> Iterator[int]:
    spans = []
    for part in text.split(","):
        if not (match := _SPAN.fullmatch(part)):
            raise InputError(
                f"-{letter} takes whole numbers, as in 5, 2:8 or 2,3; not {shown(text)}"
            )
        spans.append(range(int(match[1]), int(match[2] or match[1]) + 1))
        if not spans[-1]:
            raise InputError(f"-{letter} {part.strip()} is empty: put the smaller end first")
    return chain(*spans)


def axes(arguments: Namespace) -> dict[str, Any]:
    """Return the values of each size flag that was given. A span such as 2:8 includes both ends."""
    given = options.chosen(arguments, "K F L M q")
    return {letter: _values(letter, text) for letter, text in given.items() if text is not None}


def check_output(arguments: Namespace) -> None:
    from glfr.formats.saving import check_target
    from glfr.reports.listing import WRITERS

    for path in arguments.out:
        check_target(path, files.inputs(arguments), WRITERS)


def present(arguments: Namespace, results: Sequence[Any]) -> None:
    from glfr.formats.saving import suffix_of, write_whole
    from glfr.reports.listing import WRITERS, listing_text
    from glfr.reports.records import json_line

    kept = [result for result in results if result.gap or not arguments.gaps]
    if not kept:
        warn(f"no {'gaps' if results else 'results'} to show")
    else:
        show("\n".join(map(json_line, kept)) if arguments.json else listing_text(kept))
    for path in arguments.out:
        write_whole(path, WRITERS[suffix_of(path)](kept).encode())


def _sweep_flags(parser: ArgumentParser) -> None:
    parser.add_argument("store", metavar="STORE", help="an SQLite file, made if it is missing")
    add_axes(parser, required="KF")
    options.add_range(parser, "all")
    parser.add_argument("--placement", default="linear", help="linear (default) or uncoded")
    parser.add_argument(
        "--workers", type=options.number, metavar="N", help="processes (default: one per core)"
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler instead")
    parser.add_argument(
        "--engine",
        default="auto",
        help="for hard cells: auto (default), only grow, or only symmetric",
    )
    parser.add_argument(
        "--max-ram",
        type=options.number,
        default=4,
        metavar="GB",
        help="for each worker (default: 4)",
    )
    parser.add_argument(
        "--recompute", action="store_true", help="replace the stored results of the grid"
    )
    options.add_search(parser)
    add_output(parser)


def _grid(arguments: Namespace) -> dict[str, Any]:
    """Return the axes and the range. A size that the range's file states is the only value."""
    from glfr.formats.reading import range_argument

    grid = axes(arguments)
    # Two values are enough to tell a single one from a span, which may be vast.
    starts = {letter: list(islice(values, 2)) for letter, values in axes(arguments).items()}
    single = {n: starts[n][0] if len(starts.get(n, ())) == 1 else None for n in "FLq"}
    text = "all" if arguments.demand_range is None else arguments.demand_range
    demand_range, stated = range_argument(text, **single)
    for letter, size in stated.items():
        if size is not None and len(starts.get(letter, ())) > 1:
            raise InputError(
                f"{text} states {letter} = {size}, so -{letter} can have no other value"
            )
        if size is not None:
            grid[letter] = size
    return grid | {"demand_range": demand_range}


def _run_sweep(arguments: Namespace) -> None:
    from glfr.sweeps.sweep import sweep

    if arguments.gaps and arguments.demand_range not in (None, "all"):
        raise InputError("--gaps compares with Theorem 1, so it needs --range all")
    check_output(arguments)
    names = "placement engine time_limit seed workers scheduler max_ram recompute"
    try:
        results = sweep(arguments.store, **_grid(arguments), **options.chosen(arguments, names))
    except (Interrupted, ClusterError) as stop:
        present(arguments, stop.result)
        raise
    present(arguments, results)


SWEEP = options.Command(
    "Solve a grid of instances on all cores, into a store that a later run continues.",
    _sweep_flags,
    _run_sweep,
)


def _atlas_flags(parser: ArgumentParser) -> None:
    add_axes(parser, required="")
    parser.add_argument("--placement", default="linear", help="linear (default) or uncoded")
    parser.add_argument("--store", metavar="STORE", help="read this store of a sweep instead")
    options.add_json(parser)
    add_output(parser)


def _run_atlas(arguments: Namespace) -> None:
    from glfr.sweeps.sweep import atlas

    check_output(arguments)
    present(arguments, atlas(**axes(arguments), **options.chosen(arguments, "placement store")))


ATLAS = options.Command(
    "Look up computed optima, in the atlas that ships with glfr or in a store.",
    _atlas_flags,
    _run_atlas,
)


def _report_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "store", nargs="?", metavar="STORE", help="a file from glfr sweep (default: the atlas)"
    )
    parser.add_argument(
        "--out", required=True, metavar="DIR", help="the folder for index.html and its files"
    )
    options.add_field(parser)
    options.add_time_limit(parser, "cache size in each figure")
    options.add_seed(parser)


@one_clock()
def _run_report(arguments: Namespace) -> None:
    from glfr.reports.page import (
        STORE_COPY,
        check_folder,
        check_old_copy,
        figure_results,
        snapshot,
        write_report,
    )
    from glfr.sweeps.sweep import atlas

    folder = Path(arguments.out)
    check_folder(folder)
    settings = options.chosen(arguments, "q time_limit seed")
    stored, copy = (atlas(), None) if arguments.store is None else snapshot(Path(arguments.store))
    if arguments.store is not None:
        check_old_copy(folder / STORE_COPY, Path(arguments.store), stored)
    write_report([*figure_results(**settings), *stored], folder, copy)
    show(str(folder / "index.html"))


REPORT = options.Command(
    "Write a web page of the findings, with figures and tables for a paper.",
    _report_flags,
    _run_report,
)
