"""What a notebook shows: tables and typeset matrices, with no script and nothing to fetch."""

from typing import Any

from ..search.comparison import Comparison
from .chart import Chart
from .findings import curve_summary
from .markup import html
from .tables import LOADS_HEADER, load_rows, loads_caption
from .text import SCOPE


def html_view(shown: Any) -> str:
    """Return a result, a scheme or a delivery as HTML."""
    return html("result.html", it=shown, scope=SCOPE)


def comparison_view(comparison: Comparison) -> str:
    chart = Chart(comparison)
    return html(
        "comparison.html",
        chart=chart,
        caption=loads_caption(chart),
        header=LOADS_HEADER,
        rows=load_rows(chart),
        summary=curve_summary(chart.results) if chart.results else "",
    )
