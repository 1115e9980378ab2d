"""Problem files in JSON. Every result that `--json` prints is one too."""

import json
import re
from collections.abc import Iterable, Iterator
from itertools import accumulate
from typing import Any

from ..errors import InputError, shown
from .contents import FORMAT as FORMAT
from .contents import Contents, meaning
from .limits import MOST_NESTING, MOST_ROWS, TOO_DEEP, check_bytes, check_rows
from .request import Found, LineError, Request, at_line
from .text import number_in

_GAP = re.compile(r"(?:[\s,]++|(?:#|//).*+)*+")
_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?')
_LAST_COMMA = re.compile(rf"({_STRING.pattern})|,(?=\s*+[\]}}])")
_STEPS = {ord("["): 1, ord("{"): 1, ord("]"): -1, ord("}"): -1}
_NOT_BRACKETS = bytes(set(range(256)) - set(_STEPS))
_HINTS = {
    "'": "JSON needs straight double quotes",
    "\u201c": "JSON needs straight double quotes",
    "/": "JSON has no comments",
    "#": "JSON has no comments",
}


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record: dict[str, Any] = {}
    for key, value in pairs:
        if key in record:
            raise InputError(f"the key {shown(key)} appears twice")
        record[key] = value
    return record


_DECODER = json.JSONDecoder(object_pairs_hook=_without_repeats)


def _decoded(text: str, start: int) -> tuple[Any, int]:
    try:
        return _DECODER.raw_decode(text, start)
    except json.JSONDecodeError as error:
        if not text[error.pos :].startswith((",", "]", "}")):
            raise
    # People leave a comma after the last item. A space in its place keeps every position.
    tidy = _LAST_COMMA.sub(lambda match: match[1] or " ", text[start:])
    return _DECODER.raw_decode(text[:start] + tidy, start)


def _unquoted(value: Any) -> Any:
    """Read rows whose numbers were exported as text."""
    if not isinstance(value, list) or not value or len(value) > MOST_ROWS:
        return value
    if isinstance(value[0], list):
        return [_unquoted(item) for item in value]
    if isinstance(value[0], str):
        return [number_in(item) if isinstance(item, str) else item for item in value]
    return value


def _value_at(text: str, start: int, line: int) -> tuple[Any, int] | None:
    """Return the value that begins at `start` and its end, or None if the text ends too soon."""
    if len(text) - start > MOST_ROWS:
        check_rows(text.count("[", start) + text.count("{", start))
    try:
        value, end = _decoded(text, start)
    except json.JSONDecodeError as error:
        if error.pos >= len(text):
            return None
        hint = _HINTS.get(text[error.pos])
        raise LineError(
            line + text.count("\n", start, error.pos),
            f"not valid JSON at column {error.colno}: {error.msg}{f' ({hint})' if hint else ''}",
        ) from None
    except RecursionError:
        raise InputError(TOO_DEEP) from None
    except InputError:
        raise
    except ValueError:
        raise InputError("a number has thousands of digits") from None
    if max(_depths(text[start:end])) > MOST_NESTING:
        raise InputError(TOO_DEEP)
    return value, end


def _depths(text: str, start: int = 0) -> list[int]:
    """Return how deep the nesting is at first, and after each bracket."""
    brackets = _STRING.sub("", text).encode().translate(None, _NOT_BRACKETS)
    check_rows(len(brackets) // 2)
    return list(accumulate(map(_STEPS.__getitem__, brackets), initial=start))


def _extended(text: str, blocks: Iterator[str]) -> str | None:
    """Read on until the value in `text` may have ended. Return None if there is nothing more."""
    parts, size, depths = [text], len(text), _depths(text)
    brackets = 0
    for block in blocks:
        parts.append(block)
        if not text:
            break
        size, depths = size + len(block), _depths(block, depths[-1])
        brackets += len(depths) - 1
        check_bytes(size)
        check_rows(brackets // 2)
        # Parse now and then in any case, or a missing bracket would hold up a whole stream.
        if min(depths) <= 0 or 16 * len(text) < size < 2**22:
            break
    return "".join(parts) if len(parts) > 1 else None


def json_records(source: str | Iterable[str]) -> Iterator[tuple[int, Any]]:
    """Yield each JSON value as soon as it is whole, with the line on which it starts.

    `source` is a text, or runs of whole lines. A list at the top level yields its items.
    """
    blocks = iter([source] if isinstance(source, str) else source)
    text, start, line, in_list = "", 0, 1, False
    while True:
        gap = _GAP.match(text, start)
        assert gap is not None
        line, start = line + gap[0].count("\n"), gap.end()
        if text.startswith("]" if in_list else "[", start):
            start, in_list = start + 1, not in_list
            continue
        with at_line(line):
            found = _value_at(text, start, line) if start < len(text) else None
            more = None if found else _extended(text[start:], blocks)
        if found:
            yield line, found[0]
            line, start = line + text.count("\n", start, found[1]), found[1]
        elif more is not None:
            text, start = more, 0
        elif in_list or start < len(text):
            raise LineError(line, "not valid JSON: it is cut short, or a bracket is never closed")
        else:
            return


def read_json(blocks: Iterable[str], request: Request) -> Found:
    for line, record in json_records(blocks):
        with at_line(line):
            if not isinstance(record, dict):
                raise InputError('expected a JSON object with the key "caches"')
            contents = Contents(request)
            for key, value in record.items():
                if found := meaning(key):
                    contents.assign(key, _unquoted(value) if found[0] in contents.users else value)
                elif "kind" not in record:  # Our own results have many more keys.
                    request.warn(line, f"the key {shown(key)} is ignored")
            problem = contents.problem()
        yield line, problem
