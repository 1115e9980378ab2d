"""The flags and calls through which commands read problem files."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from typing import TYPE_CHECKING

from . import options

if TYPE_CHECKING:
    from ..instances.problem import Problem


def add_reading(parser: ArgumentParser) -> None:
    options.add_field(parser, from_file=True)


def problems(arguments: Namespace, path: str) -> Iterator["Problem"]:
    """Yield the problems in a file, which must agree with the flags."""
    from ..instances.reading import read_all

    return read_all(path, q=arguments.q, F=arguments.F, L=getattr(arguments, "L", None))


def demands(arguments: Namespace, path: str) -> "Problem":
    """Return the one problem in a file, of which only the demands matter."""
    from ..instances.reading import read

    return read(path, q=arguments.q, F=arguments.F, L=arguments.L)
