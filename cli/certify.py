"""Write a certificate for each saved result."""

import json
import os
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Iterator
from contextlib import suppress
from hashlib import sha256
from typing import Any

from ..instances.errors import InputError, Interrupted
from . import options
from .console import show, warn

BAD_INPUT = 2


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "results",
        metavar="RESULTS",
        help="a file of JSON results, a sweep's store, or - for standard input",
    )
    parser.add_argument("--out", required=True, metavar="DIR", help="the folder to write to")
    options.add_time_limit(parser, "search for a proof")


def _text(path: str, name: str) -> str:
    from ..checker.verdict import MOST_BYTES

    try:
        with open(sys.stdin.fileno() if path == "-" else path, "rb", closefd=path != "-") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror or error}") from None
    if len(data) > MOST_BYTES:
        raise InputError(f"{name} has more than {MOST_BYTES:,} bytes; split it up")
    return data.decode(json.detect_encoding(data), "replace")


def _results(text: str, name: str) -> Iterator[Any]:
    """Yield the objects in a text that holds one or more of them, or lists of them."""
    decoder, end = json.JSONDecoder(), 0
    while start := next((i + 1 for i in range(end, len(text)) if not text[i].isspace()), 0):
        try:
            value, end = decoder.raw_decode(text, start - 1)
        except (ValueError, RecursionError):
            line = text.count("\n", 0, start) + 1
            raise InputError(
                f"{name}, line {line}: this is not JSON, or is cut off; save results with --json"
            ) from None
        yield from value if isinstance(value, list) else [value]


def _saved(path: str, name: str) -> Iterable[Any]:
    is_store = False
    if os.path.isfile(path) and path != "-":
        with suppress(OSError), open(path, "rb") as file:
            is_store = file.read(15) == b"SQLite format 3"
    if not is_store:
        return _results(_text(path, name), name)
    from ..search.sweeps.store import Store

    with Store(path) as store:
        return [entry.result() for entry in store.entries().values()]


def _save(certificate: dict[str, Any], folder: str) -> None:
    """The name ends in a digest of the claim, so that a different claim is never overwritten."""
    from ..checker.verdict import statement
    from ..search.proofs.certify import write

    claim = json.dumps([value for key, value in certificate.items() if "_proof" not in key])
    words = [certificate["question"], *(f"{letter}{certificate[letter]}" for letter in "KFLMq")]
    path = os.path.join(folder, f"{'-'.join(words)}-{sha256(claim.encode()).hexdigest()[:10]}.json")
    write(certificate, path)
    show(f"{path}: {statement(certificate)}")


def run(arguments: Namespace) -> int:
    from ..search.proofs.certify import certify
    from ..search.run import checked_time_limit

    settings = options.chosen(arguments, "time_limit")
    checked_time_limit(arguments.time_limit)
    name = "standard input" if arguments.results == "-" else arguments.results
    status = count = 0
    for count, result in enumerate(_saved(arguments.results, name), 1):
        try:
            os.makedirs(arguments.out, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make the folder {arguments.out}: {error.strerror}") from None
        try:
            _save(certify(result, **settings), arguments.out)
        except Interrupted as interrupt:
            _save(interrupt.result, arguments.out)
            raise
        except InputError as error:
            warn(f"error: {name}, result {count}: {error}")
            status = BAD_INPUT
    if not count:
        raise InputError(f"{name} holds no result")
    return status
