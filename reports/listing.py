"""Many results of `solve` as one table: for the terminal, CSV, LaTeX and JSON."""

from collections import Counter
from collections.abc import Sequence
from textwrap import fill

from ..instances.notation import counted
from ..search.results import Optimum
from .findings import BEATS_ALL, BEATS_PAPER, finding, interval, range_label
from .latex import ROWS_PER_TABLE, tabular
from .records import json_line
from .tables import csv_file
from .text import WIDTH, table

COLUMNS = ("placement", "lower", "upper", "status", "paper", "baseline", "gap")


def results_csv(results: Sequence[Optimum]) -> str:
    header = (*"KFLMq", "demand_range", *COLUMNS, "best_scheme", "best_scheme_load", "finding")
    rows = [
        (
            *(r.K, r.F, r.L, r.M, r.q, range_label(r.demand_range)),
            *(getattr(r, name) for name in COLUMNS),
            *r.best_scheme,
            finding(r).code,
        )
        for r in results
    ]
    return csv_file([header, *rows])


def results_json(results: Sequence[Optimum]) -> str:
    return "".join(json_line(result) + "\n" for result in results)


def _cells(results: Sequence[Optimum]) -> tuple[list[list[object]], str]:
    """Return the header and the rows, and how the columns align."""
    header: list[object] = [*"KFLMq", "load", "status", "Theorem 1", "best scheme", "setting"]
    rows: list[list[object]] = [
        [
            *(r.K, r.F, r.L, r.M, r.q, interval(r.lower, r.upper), r.status, r.paper),
            *(r.best_scheme.load, f"{range_label(r.demand_range)}, {r.placement}"),
        ]
        for r in results
    ]
    width = len(header) - all(row[-1] == "all, linear" for row in rows)
    return [row[:width] for row in (header, *rows)], ">>>>>><>><"[:width]


def listing_text(results: Sequence[Optimum]) -> str:
    (header, *rows), align = _cells(results)
    found = [finding(result) for result in results]
    notes = [f.label if f in (BEATS_ALL, BEATS_PAPER) else "" for f in found]
    exact, counts = sum(result.status == "optimal" for result in results), Counter(found)
    summary = f"{counted(len(results), 'cell')}: {exact:,} exact and {len(results) - exact:,} open."
    if any(notes):
        summary += (
            f" Theorem 1 is beaten at {counts[BEATS_ALL] + counts[BEATS_PAPER]:,}, "
            f"and every scheme in glfr at {counts[BEATS_ALL]:,}."
        )
    if exact < len(results):
        summary += " --json says what would help each open cell."
    lines = [[*header, ""], *([*row, note] for row, note in zip(rows, notes, strict=True))]
    return f"{table(lines, align + '<')}\n\n{fill(summary, WIDTH)}"


def listing_tex(results: Sequence[Optimum]) -> str:
    (header, *rows), align = _cells(results)
    columns, names = align.translate(str.maketrans("<>", "lr")), list(map(str, header))
    tables = [
        tabular(
            "Best linear loads, in symbols", columns, names, rows[start : start + ROWS_PER_TABLE]
        )
        for start in range(0, len(rows), ROWS_PER_TABLE)
    ]
    return "\n\n".join([r"% Needs \usepackage{booktabs}.", *tables]) + "\n"


WRITERS = {".csv": results_csv, ".tex": listing_tex, ".json": results_json}
