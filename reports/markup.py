"""Fill the HTML templates. Whatever goes into one is escaped."""

from fractions import Fraction
from functools import cache
from typing import Any

import jinja2

from ..algebra.arrays import Integers
from ..instances.notation import combinations, counted
from .findings import finding, interval, range_label, verdict


def _grid(matrix: Integers) -> str:
    """Set the entries in columns; the style sheet adds the brackets."""
    width = len(str(matrix.max(initial=0)))
    return "\n".join(" ".join(f"{entry:>{width}}" for entry in row) for row in matrix.tolist())


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("glfr.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(
        Fraction=Fraction,
        combinations=combinations,
        counted=counted,
        finding=finding,
        grid=_grid,
        interval=interval,
        range_label=range_label,
        verdict=verdict,
    )
    return environment


def html(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(values)
