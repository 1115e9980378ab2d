"""What `sweep` and `atlas` share: ranges of sizes in, and a table of results out."""

import re
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

from ..instances.errors import InputError, shown
from . import options
from .console import show, warn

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
    """Return the sizes that were given. Both ends of 2:8 count."""
    given = options.chosen(arguments, "K F L M q")
    return {letter: _values(letter, text) for letter, text in given.items() if text is not None}


def check_output(arguments: Namespace) -> None:
    from ..instances.saving import check_target
    from ..reports.listing import WRITERS

    for path in arguments.out:
        check_target(path, [arguments.store], WRITERS)


def present(arguments: Namespace, results: Sequence[Any]) -> None:
    from ..instances.saving import suffix_of, write_whole
    from ..reports.listing import WRITERS, listing_text
    from ..reports.records import json_line

    kept = [result for result in results if result.gap or not arguments.gaps]
    if not kept:
        warn(f"no {'gaps' if results else 'results'} to show")
    else:
        show("\n".join(map(json_line, kept)) if arguments.json else listing_text(kept))
    for path in arguments.out:
        write_whole(path, WRITERS[suffix_of(path)](kept).encode())
